"""vi's modes and changes. The dot runs the last command again, and inserts the text that it was given."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import wraps

from rlserver.dialects.readline.commands import completing, history
from rlserver.dialects.readline.commands.changing import tilde_expand
from rlserver.dialects.readline.commands.killing import UNIX_WORDS, Overstruck, keep, kill_to, yank
from rlserver.dialects.readline.commands.moving import chars_away, line_end, line_start
from rlserver.dialects.readline.commands.table import command
from rlserver.dialects.readline.commands.undoing import commit, forget_steps, last_run, one_step, rewrite
from rlserver.dialects.readline.commands.vi_moving import Marks, Sought, last_key
from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import WORD
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine, Reach
from rlserver.editor.keys import ESC
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.rewriting import recased

Edit = Callable[[Engine], Awaitable[None]]

_MOTIONS = frozenset(
    {
        "backward-char", "forward-char", "beginning-of-line", "end-of-line", "emacs-backward-word",
        "emacs-forward-word", "vi-forward-word", "vi-backward-word", "vi-forward-word-end", "vi-char-search",
        "vi-first-non-blank", "vi-goto-column", "vi-match-bracket", "vi-goto-mark",
    }
)  # fmt: skip
_INCLUSIVE = frozenset({"end-of-line", "vi-forward-word-end", "vi-char-search", "vi-match-bracket"})
_WHOLE_LINE = ("", "")


@dataclass(slots=True)
class LastChange:
    edit: Edit | None = None
    key: str = "i"
    count: int = 1
    motion: tuple[str, str] = _WHOLE_LINE
    """A command's name, and the key that ran it."""
    text: str = ""
    replacement: str = ""
    repeating: bool = False
    fresh: bool = True
    """The line has not been in command mode yet."""


def start_line(engine: Engine) -> None:
    last = engine.memory(LastChange)
    last.edit, last.key, last.count, last.fresh = vi_insertion_mode, "i", 1, True
    engine.memory(Marks).positions.clear()
    engine.memory(Overstruck).text = None


def repeatable(edit: Edit) -> Edit:
    """Make it what the dot repeats, even if it fails."""

    @wraps(edit)
    async def remembered(engine: Engine) -> None:
        last, key, commanding = engine.memory(LastChange), last_key(engine), engine.commanding
        try:
            await edit(engine)
        finally:
            if commanding:
                last.edit, last.key, last.count = remembered, key, engine.count

    return remembered


@command("vi-redo")
async def vi_redo(engine: Engine) -> None:
    """Make the last change again. A count replaces the one that it had."""
    last, sought = engine.memory(LastChange), engine.memory(Sought)
    if last.edit is None:
        raise Failed
    if not engine.argument.given:
        engine.argument = NO_ARGUMENT.with_count(last.count if last.count != 1 else None)
    engine.reader.sequence = last.key
    last.repeating = sought.repeating = True
    try:
        await last.edit(engine)
    finally:
        last.repeating = sought.repeating = False


@command("vi-editing-mode")
def vi_editing_mode(engine: Engine) -> None:
    engine.keymaps.link("viins", "main")
    engine.start_insertion()


@command("vi-movement-mode", role="vi-cmd-mode")
def vi_movement_mode(engine: Engine) -> None:
    """Enter command mode. What was typed before the first time cannot be undone."""
    buffer, last = engine.buffer, engine.memory(LastChange)
    if not engine.commanding:
        commit(engine)
        last.text = buffer.text[engine.insertion_start : buffer.cursor]
        engine.undo.close_group()
    if last.fresh:
        last.text, last.fresh = last_run(last.text), False
        forget_steps(engine)
    engine.select_keymap("vicmd")
    engine.overwriting, engine.memory(Overstruck).text = False, None
    buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)


def _insert_at(engine: Engine, position: int, *, overwrite: bool = False) -> None:
    buffer, last = engine.buffer, engine.memory(LastChange)
    buffer.cursor = position
    if not (last.repeating and last.text):
        engine.start_insertion(overwrite=overwrite)
        engine.argument = NO_ARGUMENT
        return
    engine.overwriting = overwrite
    try:
        type_text(engine, last.text, max(0, engine.count))
    finally:
        engine.overwriting = False
    engine.argument = NO_ARGUMENT
    buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)


@command("vi-insertion-mode")
@repeatable
async def vi_insertion_mode(engine: Engine) -> None:
    """Insert before the cursor."""
    _insert_at(engine, engine.buffer.cursor)


@command("vi-insert-beg")
@repeatable
async def vi_insert_beg(engine: Engine) -> None:
    """Insert at the start of the line."""
    _insert_at(engine, line_start(engine))


@command("vi-append-mode")
@repeatable
async def vi_append_mode(engine: Engine) -> None:
    """Insert after the cursor."""
    _insert_at(engine, motions.next_char(engine.buffer.text, engine.buffer.cursor))


@command("vi-append-eol")
@repeatable
async def vi_append_eol(engine: Engine) -> None:
    """Insert at the end of the line."""
    _insert_at(engine, line_end(engine))


@command("vi-replace")
@repeatable
async def vi_replace(engine: Engine) -> None:
    """Type over the text."""
    _insert_at(engine, engine.buffer.cursor, overwrite=True)
    if engine.overwriting:
        overstruck = engine.memory(Overstruck)
        overstruck.text, overstruck.start = engine.buffer.text, engine.buffer.cursor


@command("vi-overstrike")
def vi_overstrike(engine: Engine) -> None:
    """Put the key in place of the character under the cursor."""
    buffer = engine.buffer
    buffer.rewrite(buffer.cursor, motions.next_char(buffer.text, buffer.cursor), last_key(engine))


async def _read_motion(engine: Engine, operator: str) -> tuple[str, str]:
    """The motion's count multiplies the operator's."""
    outer, engine.argument = engine.argument, NO_ARGUMENT
    name, _ = await dispatch.read_command(engine)
    if dispatch.role_of(engine, name) == "digit-argument":
        await dispatch.call(engine, name)
        engine.command.carried = False
        name, _ = await dispatch.read_command(engine)
    inner = engine.argument
    engine.argument = inner.with_count(outer.count * inner.count) if inner.given else outer
    if last_key(engine) == operator:
        return _WHOLE_LINE
    if dispatch.role_of(engine, name) not in _MOTIONS:
        raise Failed
    return name, last_key(engine)


async def _range(
    engine: Engine, motion: tuple[str, str] | None, *, changing: bool = False
) -> tuple[int, int]:
    """What an operator takes: as far as a motion gets, even one that fails. A capital takes the rest."""
    buffer, last, key = engine.buffer, engine.memory(LastChange), last_key(engine)
    if motion or key.isupper():
        last.motion = motion or ("end-of-line", "$")
    elif not last.repeating:
        last.motion = await _read_motion(engine, key)
    if last.motion == _WHOLE_LINE:
        return line_start(engine), line_end(engine)
    origin = buffer.mark = buffer.cursor
    name, engine.reader.sequence = last.motion
    engine.reach = Reach(changing)
    try:
        await dispatch.call(engine, name)
    except Failed:
        engine.bell()
    finally:
        engine.reach = None
    start, end = sorted((origin, buffer.cursor))
    if start == end and not changing:
        raise Failed
    if start == end and dispatch.role_of(engine, name) in _INCLUSIVE and last.motion[1] not in "FT":
        end = motions.next_char(buffer.text, end)
    return start, end


@command("vi-delete-to", operator=True)
@repeatable
async def vi_delete_to(engine: Engine) -> None:
    """Kill as far as a motion goes; `dd` takes the line, and `D` the rest of it."""
    engine.buffer.cursor, end = await _range(engine, None)
    kill_to(engine, end)


async def _change(engine: Engine, motion: tuple[str, str] | None) -> None:
    buffer, last = engine.buffer, engine.memory(LastChange)
    buffer.cursor, end = await _range(engine, motion, changing=True)
    if last.repeating:
        buffer.replace(buffer.cursor, end, last.text)
    else:
        kill_to(engine, end)
        engine.start_insertion()


@command("vi-change-to", operator=True)
@repeatable
async def vi_change_to(engine: Engine) -> None:
    """Kill as far as a motion goes, and insert."""
    await _change(engine, None)


@command("vi-subst")
@repeatable
async def vi_subst(engine: Engine) -> None:
    """Kill the character, or with `S` the line, and insert."""
    await _change(engine, _WHOLE_LINE if last_key(engine).isupper() else ("forward-char", "l"))


@command("vi-yank-to", operator=True)
@repeatable
async def vi_yank_to(engine: Engine) -> None:
    """Copy as far as a motion goes. The cursor stays."""
    origin = engine.buffer.cursor
    keep(engine, *await _range(engine, None))
    engine.move(origin)


@command("vi-put", yanks=True)
@repeatable
async def vi_put(engine: Engine) -> None:
    """Insert the top of the kill ring after the cursor, or with `P` before it."""
    buffer = engine.buffer
    if engine.kills.latest is None:
        raise Failed
    if not last_key(engine).isupper():
        buffer.cursor = motions.next_char(buffer.text, buffer.cursor)
    for _ in range(engine.count):
        commit(engine)
        yank(engine)
        await engine.breathe()
    buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)


async def _kill_chars(engine: Engine, count: int) -> None:
    if (position := await chars_away(engine, count)) == engine.buffer.cursor:
        raise Failed
    kill_to(engine, position)


@command("vi-delete")
@repeatable
async def vi_delete(engine: Engine) -> None:
    """Kill the character under the cursor."""
    await _kill_chars(engine, engine.count)


@command("vi-rubout")
@repeatable
async def vi_rubout(engine: Engine) -> None:
    """Kill the character before the cursor."""
    await _kill_chars(engine, -engine.count)


def _swap_char(engine: Engine, new: str) -> None:
    """The character that goes is killed."""
    start = engine.buffer.cursor
    end = motions.next_char(engine.buffer.text, start)
    keep(engine, start, end)
    rewrite(engine, start, end, new)


@command("vi-change-char")
@repeatable
async def vi_change_char(engine: Engine) -> None:
    """Replace the character under the cursor with the key that is typed next."""
    buffer, last = engine.buffer, engine.memory(LastChange)
    if not last.repeating:
        last.replacement = await engine.reader.read_char()
    if last.replacement in ESC or not buffer.text:
        raise Failed
    with one_step(engine):
        for _ in range(engine.count):
            if buffer.cursor == len(buffer.text):
                break
            _swap_char(engine, last.replacement)
            await engine.breathe()
    buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)


@command("vi-change-case")
@repeatable
async def vi_change_case(engine: Engine) -> None:
    """Swap the case of the character under the cursor, and move on. The last one takes what is left of a count."""
    buffer = engine.buffer
    left = motions.count_chars(buffer.text[buffer.cursor : buffer.cursor + 100 * engine.count])
    for _ in range(min(engine.count, left + (engine.count - left) % 2)):
        if buffer.cursor == len(buffer.text):
            buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)
        char = buffer.text[buffer.cursor : motions.next_char(buffer.text, buffer.cursor)]
        if (swapped := recased(char, str.swapcase)) == char:
            buffer.cursor += len(char)
        else:
            _swap_char(engine, swapped)
        await engine.breathe()


@command("vi-yank-arg")
@repeatable
async def vi_yank_arg(engine: Engine) -> None:
    """Append a blank and the last word of the previous entry, or the word that the count numbers."""
    buffer = engine.buffer
    word = history.word_of(engine, engine.count - 1 if engine.argument.given else None)
    buffer.cursor = motions.next_char(buffer.text, buffer.cursor)
    engine.start_insertion()
    buffer.insert(" " + word)


@command("vi-complete")
async def vi_complete(engine: Engine) -> None:
    """Complete the word under the cursor and insert after it; `*` takes all matches, and `=` lists them."""
    buffer, key = engine.buffer, last_key(engine)
    buffer.cursor = UNIX_WORDS.skip(buffer.text, buffer.cursor, WORD)
    if key == "=":
        await completing.possible_completions(engine)
        return
    engine.start_insertion()
    await (completing.insert_completions(engine) if key == "*" else completing.complete(engine))


@command("vi-tilde-expand")
def vi_tilde_expand(engine: Engine) -> None:
    """`tilde-expand`, and insert."""
    tilde_expand(engine)
    engine.start_insertion()
