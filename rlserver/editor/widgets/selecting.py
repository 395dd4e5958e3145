"""The mark, and the selection between it and the cursor."""

from __future__ import annotations

from rlserver.editor.buffer import Selection
from rlserver.editor.engine import Engine
from rlserver.editor.widget import UNOBTRUSIVE, widget


@widget("set-mark-command", **UNOBTRUSIVE)
def set_mark_command(engine: Engine) -> None:
    """Set the mark at the cursor. With a negative count, only end the selection."""
    buffer = engine.buffer
    if engine.count < 0:
        buffer.selection = ""
    else:
        buffer.mark, buffer.selection = buffer.cursor, "characters"


@widget("exchange-point-and-mark")
def exchange_point_and_mark(engine: Engine) -> None:
    buffer = engine.buffer
    if engine.count:
        swap_cursor_and_mark(engine)
    if engine.count >= 0:
        buffer.selection = "characters"


def swap_cursor_and_mark(engine: Engine) -> None:
    buffer = engine.buffer
    buffer.mark, buffer.cursor = buffer.cursor, buffer.clamp(buffer.mark)


@widget("deactivate-region")
def deactivate_region(engine: Engine) -> None:
    engine.buffer.selection = ""


@widget("visual-mode", "characters", keeps_column=True, keeps_menu=True)
@widget("visual-line-mode", "lines", keeps_column=True, keeps_menu=True)
def toggle_selection(engine: Engine, kind: Selection) -> None:
    """Start or end a selection. After an operator, make its motion take characters or lines."""
    buffer = engine.buffer
    if engine.command.reach:
        engine.command.reach.forced_linewise = kind == "lines"
        engine.carry(engine.command.argument)
        return
    if not buffer.selection:
        buffer.mark = buffer.cursor
    buffer.selection = "" if buffer.selection == kind else kind
