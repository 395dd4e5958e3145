"""What is typed before a command: counts and registers."""

from __future__ import annotations

import sys

from rlserver.editor.engine import Engine
from rlserver.editor.widget import UNOBTRUSIVE, Failed, Traits, widget

PREFIX: Traits = {**UNOBTRUSIVE, "transparent": True}


def _digit(key: str, base: int) -> int | None:
    key = chr(ord(key) & 0x7F) if "\x80" <= key <= "\xff" else key
    return int(key, 36) if key.isascii() and key.isalnum() and int(key, 36) < base else None


@widget("digit-argument", **PREFIX)
def digit_argument(engine: Engine) -> None:
    """Start or extend a count with the digit that ends the key sequence."""
    digit = _digit(engine.reader.last_key, engine.command.argument.base)
    if digit is None:
        raise Failed
    engine.carry(engine.command.argument.with_digit(digit))


@widget("neg-argument", **PREFIX)
def neg_argument(engine: Engine) -> None:
    """Start a negative count."""
    if engine.command.argument.typing:
        raise Failed
    engine.carry(engine.command.argument.with_count(-1)._replace(sign_only=True))


@widget("universal-argument", **PREFIX)
async def universal_argument(engine: Engine) -> None:
    """Take the number that is typed next as the count; if none is, multiply the count by four."""
    argument, reader = engine.command.argument, engine.reader
    if engine.command.arguments:
        engine.command.argument = argument.with_count(number_argument(engine, 0))
        return
    sign = -1 if await reader.peek() == "-" else 1
    typed, number = reader.take(1) if sign < 0 else "", 0
    while (digit := _digit(await reader.peek(), argument.base)) is not None and number <= engine.buffer.limit:
        typed, number = reader.take(1), number * argument.base + digit
    engine.carry(argument.with_count(sign * (number or 1) if typed else argument.count * 4))


@widget("argument-base", **PREFIX)
def argument_base(engine: Engine) -> None:
    """Make the count so far the base in which the next one is typed."""
    base = number_argument(engine, 0) if engine.command.arguments else engine.count
    if not 2 <= base <= 36:
        raise Failed
    engine.carry(engine.command.argument.with_count(None)._replace(base=base))


@widget("insert-unicode-char", **PREFIX)
async def insert_unicode_char(engine: Engine) -> None:
    """Press it, type a character's code in hexadecimal, and press it again."""
    argument = engine.command.argument
    if not (argument.base == 16 and argument.given):
        engine.command.argument = argument.with_count(None)._replace(base=16)
        await universal_argument(engine)
    elif 0 <= argument.count <= sys.maxunicode and not 0xD800 <= argument.count <= 0xDFFF:
        engine.buffer.insert(chr(argument.count))
    else:
        raise Failed(f"no such character: {argument.count:x}")


def number_argument(engine: Engine, index: int) -> int:
    text = engine.command.arguments[index]
    try:
        return int(text)
    except ValueError:
        raise Failed(f"{engine.command.widget.name}: not a number: {text}") from None


@widget("vi-digit-or-beginning-of-line")
def vi_digit_or_beginning_of_line(engine: Engine) -> None:
    """Extend a count that has begun; otherwise move to the start of the line."""
    if engine.command.argument.typing:
        engine.carry(engine.command.argument.with_digit(0))
    else:
        engine.move(engine.buffer.line_start)


@widget("vi-set-buffer", **PREFIX)
async def vi_set_buffer(engine: Engine) -> None:
    """Name the register that the next command uses: a letter, a digit, or `_` for none."""
    arguments = engine.command.arguments
    name = arguments[0] if arguments else await engine.reader.read_char()
    if not (len(name) == 1 and name.isascii() and (name.isalnum() or name == "_")):
        raise Failed
    engine.carry(engine.command.argument._replace(register=name))
