"""vi's modes, and the dot, which runs the last change again and inserts the text that it was given."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from functools import wraps

from rlserver.dialects.readline.widgets.killing import Overstruck
from rlserver.dialects.readline.widgets.table import command
from rlserver.dialects.readline.widgets.undoing import last_run
from rlserver.editor import motions
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Role
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.moving import line_end, line_start

Edit = Callable[..., Awaitable[None]]
Move = tuple[str, str]
"""An operator's motion: a command's name, and the key that ran it."""
WHOLE_LINE = ("", "")


class LastChange:
    """What the dot needs to make a change again. It outlives the line."""

    motion: Move = WHOLE_LINE
    text: str = ""
    replacement: str = ""
    repeating: bool = False


class LastCommand:
    """The command that the dot runs. A new line begins as if `i` had opened it."""

    edit: Edit | None = None
    key: str = "i"
    count: int = 1
    fresh: bool = True
    """The line has not been in command mode yet."""


def repeatable(edit: Edit) -> Edit:
    """Make it what the dot repeats, even if it fails."""

    @wraps(edit)
    async def remembered(engine: Engine, *parameters: object) -> None:
        last, key, commanding = engine.line.memory(LastCommand), engine.reader.last_key, engine.commanding
        try:
            await edit(engine, *parameters)
        finally:
            if commanding:
                last.edit, last.key, last.count = lambda: remembered(engine, *parameters), key, engine.count

    return remembered


@command("vi-redo")
async def vi_redo(engine: Engine) -> None:
    """Make the last change again. A count replaces the one that it had."""
    last, change = engine.line.memory(LastCommand), engine.memory(LastChange)
    if not engine.command.argument.given:
        engine.command.argument = NO_ARGUMENT.with_count(last.count if last.count != 1 else None)
    engine.reader.sequence, change.repeating = last.key, True
    try:
        await (last.edit() if last.edit else insert_at(engine, _cursor))
    finally:
        change.repeating = False


@command("vi-editing-mode")
def vi_editing_mode(engine: Engine) -> None:
    engine.keymaps.link("viins", "main")
    engine.start_insertion()


@command("vi-movement-mode", role=Role.COMMAND_MODE)
def vi_movement_mode(engine: Engine) -> None:
    """Enter command mode. What was typed before the first time cannot be undone."""
    buffer, line, last = engine.buffer, engine.line, engine.memory(LastChange)
    if not engine.commanding:
        line.undo.commit()
        last.text = buffer.text[line.insertion_start : buffer.cursor]
        line.undo.close_group()
    if line.memory(LastCommand).fresh:
        last.text, line.memory(LastCommand).fresh = last_run(last.text), False
        line.undo.forget_entry()
    engine.select_keymap("vicmd")
    line.overwriting, line.memory(Overstruck).text = False, None
    buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)


def _cursor(engine: Engine) -> int:
    return engine.buffer.cursor


@command("vi-insertion-mode", _cursor)
@command("vi-append-mode", lambda engine: motions.next_char(engine.buffer.text, engine.buffer.cursor))
@command("vi-insert-beg", line_start)
@command("vi-append-eol", line_end)
@command("vi-replace", _cursor, True)
@repeatable
async def insert_at(engine: Engine, position: Callable[[Engine], int], overwrite: bool = False) -> None:
    buffer, line, last = engine.buffer, engine.line, engine.memory(LastChange)
    count, engine.command.argument, buffer.cursor = max(0, engine.count), NO_ARGUMENT, position(engine)
    if not (last.repeating and last.text):
        engine.start_insertion(overwrite=overwrite)
        if overwrite:
            line.memory(Overstruck).text, line.memory(Overstruck).start = buffer.text, buffer.cursor
        return
    line.overwriting = overwrite
    try:
        type_text(engine, last.text, count)
    finally:
        line.overwriting = False
    buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)


@command("vi-overstrike")
def vi_overstrike(engine: Engine) -> None:
    """Put the key in place of the character under the cursor."""
    buffer = engine.buffer
    buffer.rewrite(buffer.cursor, motions.next_char(buffer.text, buffer.cursor), engine.reader.last_key)
