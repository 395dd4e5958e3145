"""vi's operators. Each acts on the selection, or on the text that any moving widget passes over."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import recased
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine
from rlserver.editor.state import Reach
from rlserver.editor.widget import Failed, Role, Traits, widget
from rlserver.editor.widgets.killing import close_up_line
from rlserver.editor.widgets.moving import go_to_column

OPERATOR: Traits = {"operator": True, "repeatable": True, "keeps_column": True}


class Range(NamedTuple):
    start: int
    end: int
    linewise: bool
    """If so, it runs from the start of a line to the end of one, without the last newline."""


async def read_range(engine: Engine, *, changing: bool = False, copying: bool = False) -> Range:
    """What the operator acts on. The cursor is left at its start."""
    buffer = engine.buffer
    if engine.command.reach:
        raise Failed
    if buffer.selection:
        linewise = buffer.selection == "lines"
        first = min(buffer.cursor, buffer.clamp(buffer.mark))
        start, end = buffer.region(inclusive=engine.commanding)
        if not buffer.text:
            raise Failed
        buffer.selection = ""
    else:
        first, end, linewise = await _follow_motion(engine, Reach(changing, copying))
        start = first
        if linewise:
            start, end = buffer.whole_lines(start, end)
        elif buffer.text.endswith("\n", start, end):
            end -= 1
    if linewise:
        engine.line.column = first - start
    buffer.cursor = start
    return Range(start, end, linewise)


async def _follow_motion(engine: Engine, reach: Reach) -> Range:
    buffer = engine.buffer
    text, origin, place = buffer.text, buffer.cursor, engine.walk.place
    engine.command.reach = reach
    try:
        await _run_motion(engine, reach)
    finally:
        engine.command.reach = None
        engine.command.carried = False
        strayed = buffer.text != text or engine.walk.place != place
        if strayed:
            engine.recall(place)
            buffer.set_text(text, origin)
    other = origin if reach.anchor is None else reach.anchor
    if strayed or not text or (buffer.cursor == origin == other and not reach.may_be_empty):
        raise Failed
    linewise = reach.linewise if reach.forced_linewise is None else reach.forced_linewise
    return Range(min(buffer.cursor, other), max(buffer.cursor, other), linewise)


async def _run_motion(engine: Engine, reach: Reach) -> None:
    """Read and run prefixes and one motion, whose own count multiplies the operator's."""
    command, outer = engine.command, engine.command.argument
    inner = NO_ARGUMENT._replace(register=outer.register)
    while True:
        name, arguments = await dispatch.read_command(engine, engine.keymaps.get("viopp"))
        found = dispatch.find_widget(engine, name)
        role = dispatch.role_of(engine, name)
        prefix = role in (Role.DIGIT, Role.PREFIX) or (role is Role.ZERO and inner.typing)
        engine.command.argument = inner
        if not prefix:
            count = outer.count * (1 if engine.line.repeat.replaying else inner.count)
            command.argument = inner._replace(count=count, given=outer.given or inner.given, typing=False)
            engine.line.repeat.recount(engine.command.argument)
        command.carried = False
        if role is Role.BREAK:
            raise Failed
        # The operator's own key means whole lines, even if an application's widget wraps the operator.
        if name == command.name or found is command.own:
            await _take_lines(engine, reach)
        else:
            await dispatch.call(engine, name, arguments)
        if not command.carried:
            return
        inner = engine.command.argument
        await engine.reader.checkpoint()


async def _take_lines(engine: Engine, reach: Reach) -> None:
    """An operator typed twice takes count lines."""
    count, text = engine.count, engine.buffer.text
    motion = motions.line_below if count > 0 else motions.line_above
    position, left = await engine.travel(motion, abs(count) - 1)
    if left or not count:
        raise Failed
    reach.linewise = reach.may_be_empty = True
    engine.move(motions.line_end(text, position) if count > 0 else motions.line_start(text, position))


@widget("vi-delete", keeps_suffix=True, **OPERATOR)
async def vi_delete(engine: Engine) -> None:
    start, end, linewise = await read_range(engine)
    engine.kill(start, end, linewise=linewise)
    if linewise:
        engine.line.column = None
        close_up_line(engine)


@widget("vi-change", **OPERATOR)
async def vi_change(engine: Engine) -> None:
    start, end, linewise = await read_range(engine, changing=True)
    engine.kill(start, end, linewise=linewise)
    engine.start_insertion()


@widget("vi-yank", **OPERATOR)
async def vi_yank(engine: Engine) -> None:
    start, end, linewise = await read_range(engine, copying=True)
    engine.copy(start, end, linewise=linewise, yank=True)
    if linewise and engine.line.column is not None:
        go_to_column(engine, engine.line.column)
        engine.line.column = None


@widget("vi-oper-swap-case", str.swapcase, **OPERATOR)
@widget("vi-up-case", str.upper, **OPERATOR)
@widget("vi-down-case", str.lower, **OPERATOR)
async def vi_convert(engine: Engine, convert: Callable[[str], str]) -> None:
    start, end, _ = await read_range(engine)
    engine.buffer.rewrite(start, end, recased(engine.buffer.text[start:end], convert))
    engine.move(start)


@widget("vi-indent", True, **OPERATOR)
@widget("vi-unindent", False, **OPERATOR)
async def vi_shift(engine: Engine, right: bool) -> None:
    """Add or remove a tab at the front of each line that is not empty."""
    buffer = engine.buffer
    origin = buffer.cursor
    if buffer.selection:
        buffer.selection = "lines"
    start, end, linewise = await read_range(engine)
    if not linewise:
        engine.move(origin)
        raise Failed
    lines = buffer.text[start:end].split("\n")
    shifted = [("\t" + line if line else "") if right else line.removeprefix("\t") for line in lines]
    if right and end == len(buffer.text):  # An empty last line is indented too, since typing goes on there.
        shifted[-1] = "\t" + lines[-1]
    buffer.replace(start, end, "\n".join(shifted))
    engine.move(motions.first_non_blank(buffer.text, start))
