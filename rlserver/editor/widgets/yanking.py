"""Putting killed text back."""

from __future__ import annotations

from typing import Literal

from rlserver.editor import motions
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine
from rlserver.editor.kills import DISCARD, Cut, Yanked
from rlserver.editor.widget import Failed, widget
from rlserver.editor.widgets.killing import kill_region

Side = Literal["before", "after", "between"]


def chosen_cut(engine: Engine) -> Cut:
    cut = engine.memory.kills.get(engine.command.argument.register)
    if cut is None or engine.count < 0:
        raise Failed
    return cut


@widget("yank", yanks=True, keeps_suffix=True)
def yank(engine: Engine) -> None:
    """Insert the latest kill, and leave the mark in front of it."""
    buffer, cut = engine.buffer, chosen_cut(engine)
    start = buffer.mark = buffer.cursor
    buffer.insert(cut.text, engine.count)
    engine.line.yanked = Yanked(cut, start, buffer.cursor, start, after=False)


@widget("yank-pop", transparent=True, keeps_suffix=True)
def yank_pop(engine: Engine) -> None:
    """Replace what was just yanked with the kill before it."""
    buffer, last = engine.buffer, engine.line.yanked
    if last is None or not engine.command.previous.yanks or last.end > len(buffer.text):
        raise Failed
    cuts = [last.cut, *(cut for cut in engine.memory.kills.ring if cut.text)]
    if len(cuts) == 1:
        raise Failed
    buffer.delete(last.start, last.end)
    buffer.cursor = buffer.clamp(last.cursor_before)
    start, end = put(engine, cuts[(last.turns + 1) % len(cuts)], "after" if last.after else "before")
    engine.line.yanked = last._replace(start=start, end=end, turns=last.turns + 1)


def put(engine: Engine, cut: Cut, side: Side, count: int = 1) -> tuple[int, int]:
    """Insert a cut as vi does, whole lines on lines of their own. Returns the range that it takes."""
    buffer = engine.buffer
    if not cut.linewise:
        if side == "after":
            buffer.step_forward()
        start = buffer.cursor
        buffer.insert(cut.text, count)
        end = buffer.cursor
        if engine.commanding:
            buffer.cursor = motions.previous_char(buffer.text, end)
        return start, end
    start = {"before": buffer.line_start, "after": buffer.line_end, "between": buffer.cursor}[side]
    opening, closing = ("\n" if side != "before" else ""), ("\n" if side != "after" else "")
    buffer.replace(start, start, opening + cut.text + closing)
    end, buffer.cursor = buffer.cursor, start + len(opening)
    buffer.cursor = buffer.first_non_blank
    return start, end


@widget("vi-put-before", "before", yanks=True, keeps_suffix=True, repeatable=True)
@widget("vi-put-after", "after", yanks=True, keeps_suffix=True, repeatable=True)
def vi_put(engine: Engine, side: Side) -> None:
    if engine.command.argument.register != DISCARD:
        cut, cursor = chosen_cut(engine), engine.buffer.cursor
        engine.line.yanked = Yanked(cut, *put(engine, cut, side, engine.count), cursor, after=side == "after")


@widget("put-replace-selection", keeps_suffix=True, repeatable=True)
def put_replace_selection(engine: Engine) -> None:
    """Swap the selection for the latest kill."""
    buffer, cut, count = engine.buffer, chosen_cut(engine), engine.count
    # The register says what to put. The replaced selection must not overwrite it.
    engine.command.argument = NO_ARGUMENT
    if buffer.selection == "lines":
        last = buffer.region(inclusive=True)[1] == len(buffer.text)
        kill_region(engine)
        put(engine, cut._replace(linewise=bool(buffer.text)), "after" if last else "before")
        return
    kill_region(engine)
    side: Side = "before"
    if cut.linewise and buffer.cursor:
        side = "after" if buffer.cursor == len(buffer.text) else "between"
    put(engine, cut, side, count)
