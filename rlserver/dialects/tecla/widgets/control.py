"""Counts, the rc files, and what a terminal driver would do with a signal or with flow control."""

from __future__ import annotations

from rlserver.dialects.common import read_again, suspend
from rlserver.dialects.tecla.widgets.table import function
from rlserver.editor.engine import Engine
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import Role
from rlserver.editor.widgets.arguments import PREFIX

_DIGITS = tuple("0123456789")

function("read-init-files")(read_again)
function("suspend")(suspend)


@function("digit-argument", **PREFIX)
async def digit_argument(engine: Engine) -> None:
    """Start a count, which plain digits continue. In command mode a lone 0 goes to the first column."""
    argument, reader, key = engine.command.argument, engine.reader, engine.reader.last_key
    if key == "0" and engine.commanding and not argument.typing:
        engine.move(engine.buffer.line_start)
        return
    argument = argument.with_digit(int(key)) if key in _DIGITS else argument.with_count(0)
    while reader.may_wait and await reader.peek() in _DIGITS:
        digit = int(reader.take(1))
        if abs(argument.count) <= engine.buffer.limit:
            argument = argument.with_digit(digit)
        await reader.checkpoint()
    engine.carry(argument)


@function("user-interrupt abort", role=Role.BREAK)
def user_interrupt(engine: Engine) -> None:
    """Drop the line. No signal is sent."""
    raise Interrupted


@function("stop-output", True, **PREFIX)
@function("start-output", False, **PREFIX)
def hold_output(engine: Engine, held: bool) -> None:
    """Hold back all output, or let it flow again. It also does at the end of the line."""
    engine.frontend.paint()
    engine.frontend.hold_output(held)
