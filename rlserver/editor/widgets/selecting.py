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
        buffer.mark, buffer.cursor = buffer.cursor, buffer.clamp(buffer.mark)
    if engine.count >= 0:
        buffer.selection = "characters"


@widget("deactivate-region")
def deactivate_region(engine: Engine) -> None:
    engine.buffer.selection = ""


@widget("visual-mode", keeps_column=True, keeps_menu=True)
def visual_mode(engine: Engine) -> None:
    """Start or end a selection of characters. After an operator, make its motion take characters."""
    _toggle(engine, "characters")


@widget("visual-line-mode", keeps_column=True, keeps_menu=True)
def visual_line_mode(engine: Engine) -> None:
    """Start or end a selection of lines. After an operator, make its motion take lines."""
    _toggle(engine, "lines")


def _toggle(engine: Engine, kind: Selection) -> None:
    buffer = engine.buffer
    if engine.reach:
        engine.reach.forced_linewise = kind == "lines"
        engine.carry(engine.argument)
        return
    if not buffer.selection:
        buffer.mark = buffer.cursor
    buffer.selection = "" if buffer.selection == kind else kind
