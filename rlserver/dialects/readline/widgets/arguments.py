"""Counts. Once one has begun, plain digits go on with it."""

from __future__ import annotations

from rlserver.dialects.readline.widgets.table import command
from rlserver.editor.argument import Argument
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.arguments import PREFIX


def _extended(argument: Argument, key: str) -> Argument | None:
    """None for a key that is no part of a count."""
    if "0" <= key <= "9":
        return argument.with_digit(int(key))
    if key == "-" and (argument.sign_only or not argument.typing):
        return argument.with_count(-1)._replace(sign_only=True)
    return None


async def _read_digits(engine: Engine, argument: Argument) -> None:
    reader = engine.reader
    try:
        while abs(argument.count) <= engine.limits.max_line:
            engine.view.show_status(f"(arg: {argument.count})")
            key = await reader.peek()
            if (longer := _extended(argument, key)) is None:
                if key == engine.control_keys.end_of_file and not engine.buffer.text:
                    reader.take(1)  # After a count Ctrl-D deletes, and there is nothing to delete.
                    raise Failed
                break
            reader.take(1)
            argument = longer
            await reader.checkpoint()
    finally:
        engine.view.show_status("")
    engine.carry(argument._replace(sign_only=False))


@command("digit-argument vi-arg-digit", **PREFIX)
async def digit_argument(engine: Engine) -> None:
    """Start a count, which plain digits continue."""
    argument = _extended(engine.command.argument, engine.reader.last_key)
    if argument is None:
        raise Failed
    await _read_digits(engine, argument)


@command("universal-argument", **PREFIX)
async def universal_argument(engine: Engine) -> None:
    """Multiply the count by four, unless digits follow. After digits, end the count."""
    if engine.command.argument.typing:
        engine.carry(engine.command.argument)
    else:
        await _read_digits(engine, engine.command.argument._replace(count=engine.count * 4, given=True))
