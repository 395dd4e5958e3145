"""vi's modes, and the dot, which runs the last change again and inserts the text that it was given."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import wraps

from rlserver.dialects.readline.widgets.killing import Overstruck
from rlserver.dialects.readline.widgets.moving import line_end, line_start
from rlserver.dialects.readline.widgets.table import command
from rlserver.dialects.readline.widgets.undoing import commit, forget_steps, last_run
from rlserver.dialects.readline.widgets.vi_moving import Marks, Sought, last_key
from rlserver.editor import motions
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.inserting import type_text

Edit = Callable[[Engine], Awaitable[None]]

WHOLE_LINE = ("", "")


@dataclass(slots=True)
class LastChange:
    edit: Edit | None = None
    key: str = "i"
    count: int = 1
    motion: tuple[str, str] = WHOLE_LINE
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
