"""vi's operators, and its other changes."""

from __future__ import annotations

from collections.abc import Callable

from rlserver.dialects.readline.widgets import completing, history
from rlserver.dialects.readline.widgets.killing import UNIX_WORDS, top_of_ring, yank
from rlserver.dialects.readline.widgets.table import command
from rlserver.dialects.readline.widgets.undoing import rewrite
from rlserver.dialects.readline.widgets.vi_modes import WHOLE_LINE, LastChange, Move, repeatable
from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import WORD, recased
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine
from rlserver.editor.input.queue import ESC
from rlserver.editor.state import Reach
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role
from rlserver.editor.widgets.history import append_word
from rlserver.editor.widgets.moving import chars_away, line_end, line_start

_INCLUSIVE = {"end-of-line", "vi-end-word", "vi-eword", "vi-end-bigword", "vi-char-search", "vi-match"}
_MOTIONS = _INCLUSIVE | {
    "backward-char", "forward-char", "vi-beginning-of-line", "emacs-backward-word", "emacs-forward-word",
    "vi-next-word", "vi-prev-word", "vi-forward-word", "vi-backward-word", "vi-forward-bigword",
    "vi-backward-bigword", "vi-first-non-blank", "vi-goto-column", "vi-goto-mark", "vi-forward-word-end",
}  # fmt: skip
_MOST_STEPS = 20  # This many steps of a count get their own undo step and kill. The rest are done at once.


def _is_among(engine: Engine, name: str, names: set[str]) -> bool:
    widget = dispatch.find_widget(engine, name)
    return widget is not None and widget.name in names


async def _read_motion(engine: Engine, operator: str) -> Move:
    """The motion's count multiplies the operator's."""
    outer, engine.command.argument = engine.command.argument, NO_ARGUMENT
    name, _ = await dispatch.read_command(engine)
    if dispatch.role_of(engine, name) is Role.DIGIT:
        await dispatch.call(engine, name)
        engine.command.carried = False
        name, _ = await dispatch.read_command(engine)
    inner = engine.command.argument
    engine.command.argument = inner.with_count(outer.count * inner.count) if inner.given else outer
    if engine.reader.last_key == operator:
        return WHOLE_LINE
    if not _is_among(engine, name, _MOTIONS):
        raise Failed
    return name, engine.reader.last_key


async def _range(engine: Engine, motion: Move | None, *, changing: bool = False) -> tuple[int, int]:
    """What an operator takes: as far as a motion gets, even one that fails. A capital takes the rest."""
    buffer, last, key = engine.buffer, engine.memory(LastChange), engine.reader.last_key
    if motion or key.isupper():
        last.motion = motion or ("end-of-line", "$")
    elif not last.repeating:
        last.motion = await _read_motion(engine, key)
    if last.motion == WHOLE_LINE:
        return line_start(engine), line_end(engine)
    origin = buffer.mark = buffer.cursor
    name, engine.reader.sequence = last.motion
    engine.command.reach = Reach(changing)
    try:
        await dispatch.call(engine, name)
    except Failed:
        engine.bell()
    finally:
        engine.command.reach = None
    start, end = sorted((origin, buffer.cursor))
    if start == end and not changing:
        raise Failed
    if start == end and _is_among(engine, name, _INCLUSIVE) and last.motion[1] not in "FT":
        end = motions.next_char(buffer.text, end)
    return start, end


@command("vi-delete-to", operator=True)
@repeatable
async def vi_delete_to(engine: Engine) -> None:
    """Kill as far as a motion goes; `dd` takes the line, and `D` the rest of it."""
    engine.buffer.cursor, end = await _range(engine, None)
    engine.kill_to(end)


@command("vi-change-to", False, operator=True)
@command("vi-subst", True)
@repeatable
async def vi_change(engine: Engine, substitute: bool) -> None:
    """Kill as far as a motion goes, or with `s` the character and with `S` the line, and insert."""
    buffer, last = engine.buffer, engine.memory(LastChange)
    motion = WHOLE_LINE if engine.reader.last_key.isupper() else ("forward-char", "l")
    buffer.cursor, end = await _range(engine, motion if substitute else None, changing=True)
    if last.repeating:
        buffer.replace(buffer.cursor, end, last.text)
    else:
        engine.kill_to(end)
        engine.start_insertion()


@command("vi-yank-to", operator=True)
@repeatable
async def vi_yank_to(engine: Engine) -> None:
    """Copy as far as a motion goes. The cursor stays."""
    origin = engine.buffer.cursor
    engine.copy(*await _range(engine, None))
    engine.move(origin)


@command("vi-put", yanks=True)
@repeatable
async def vi_put(engine: Engine) -> None:
    """Insert the top of the kill ring after the cursor, or with `P` before it."""
    buffer = engine.buffer
    if engine.memory.kills.latest is None:
        raise Failed
    if not engine.reader.last_key.isupper():
        buffer.cursor = motions.next_char(buffer.text, buffer.cursor)
    if engine.count > _MOST_STEPS:
        buffer.insert(top_of_ring(engine), engine.count - _MOST_STEPS)
    for _ in range(min(engine.count, _MOST_STEPS)):
        engine.line.undo.commit()
        yank(engine)
        await engine.checkpoint()
    buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)


@command("vi-delete", FORWARD)
@command("vi-rubout", BACKWARD)
@repeatable
async def kill_chars(engine: Engine, step: int) -> None:
    """Kill the character under the cursor, or the one before it."""
    if (position := await chars_away(engine, step * engine.count)) == engine.buffer.cursor:
        raise Failed
    engine.kill_to(position)


def _swap_char(engine: Engine, new: str) -> None:
    """The character that goes is killed."""
    start = engine.buffer.cursor
    end = motions.next_char(engine.buffer.text, start)
    engine.copy(start, end)
    rewrite(engine, start, end, new)


async def _convert_bulk(engine: Engine, convert: Callable[[str], str]) -> int:
    """Convert at once all but the last few characters that the count covers. Returns how many are left."""
    buffer = engine.buffer
    start, (_, missing) = buffer.cursor, await engine.travel(motions.next_char, engine.count)
    covered = max(0, engine.count - missing)
    if covered > _MOST_STEPS:
        end = await chars_away(engine, covered - _MOST_STEPS)
        buffer.rewrite(start, end, convert(buffer.text[start:end]))
    return min(covered, _MOST_STEPS)


@command("vi-change-char")
@repeatable
async def vi_change_char(engine: Engine) -> None:
    """Replace the character under the cursor with the key that is typed next."""
    buffer, last = engine.buffer, engine.memory(LastChange)
    if not last.repeating:
        last.replacement = await engine.reader.read_char()
    if last.replacement in ESC or not buffer.text:
        raise Failed
    with engine.line.undo.one_step():
        left = await _convert_bulk(engine, lambda text: last.replacement * motions.count_chars(text))
        for _ in range(left):
            _swap_char(engine, last.replacement)
    buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)


@command("vi-change-case")
@repeatable
async def vi_change_case(engine: Engine) -> None:
    """Swap the character's case, and move on. The last in the line takes what is left of a count."""
    buffer = engine.buffer
    _, surplus = await engine.travel(motions.next_char, engine.count)
    for _ in range(await _convert_bulk(engine, lambda text: recased(text, str.swapcase)) + surplus % 2):
        if buffer.cursor == len(buffer.text):
            buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)
        char = buffer.text[buffer.cursor : motions.next_char(buffer.text, buffer.cursor)]
        if (swapped := recased(char, str.swapcase)) == char:
            buffer.cursor += len(char)
        else:
            _swap_char(engine, swapped)
        await engine.checkpoint()


@command("vi-yank-arg")
@repeatable
async def vi_yank_arg(engine: Engine) -> None:
    """Append a blank and the last word of the previous entry, or the word that the count numbers."""
    number = engine.count - 1 if engine.command.argument.given else None
    append_word(engine, history.argument_of(engine, engine.walk.place - 1, number))


@command("vi-complete")
async def vi_complete(engine: Engine) -> None:
    """Complete the word under the cursor and insert after it; `*` takes all matches, and `=` lists them."""
    buffer, key = engine.buffer, engine.reader.last_key
    buffer.cursor = UNIX_WORDS.skip(buffer.text, buffer.cursor, WORD)
    if key == "=":
        await completing.possible_completions(engine)
        return
    engine.start_insertion()
    await (completing.insert_completions(engine) if key == "*" else completing.complete(engine))
