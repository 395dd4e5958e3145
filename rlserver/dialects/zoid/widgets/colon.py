"""The `:` mini-buffer, and those of its commands that need a line."""

from __future__ import annotations

from rlserver.dialects.zoid import commands, python
from rlserver.dialects.zoid.rebinding import name_of
from rlserver.dialects.zoid.widgets.asking import read_text
from rlserver.dialects.zoid.widgets.default import return_eof
from rlserver.dialects.zoid.widgets.programs import run_shell
from rlserver.dialects.zoid.widgets.table import function
from rlserver.editor import motions
from rlserver.editor.engine import Engine
from rlserver.editor.minibuffer import read_keystroke
from rlserver.editor.widget import Failed

_LONGEST_RESULT = 10_000


@function("vi_mini_buffer", exposes=True)
async def vi_mini_buffer(engine: Engine) -> None:
    """Ask for a command, and run it. The command may also be given as an argument."""
    bound, key = engine.command.arguments, name_of(engine.reader.sequence)

    name, argument = commands.split(bound[0] if bound else await read_text(engine, ":"))
    try:
        if name == "eval":
            result = await _evaluate(engine, argument, key)
            shown = "" if bound else result
        else:
            shown = await _obey(engine, name, argument)
    except ValueError as error:
        raise Failed(str(error)) from None
    if shown:
        engine.view.show_below(shown)


async def _obey(engine: Engine, name: str, argument: str) -> str:
    text, cursor = engine.buffer.text, engine.buffer.cursor
    match name:
        case "quit" | "q":
            return_eof(engine)
        case "ascii":
            return _codes(text[cursor : motions.next_char(text, cursor)])
        case "testchr":
            return _codes(await read_keystroke(engine, "Press a key: "))
        case "!" | "shell":
            await run_shell(engine, argument)
        case _ if name in commands.COMMANDS:
            return commands.COMMANDS[name](engine, argument)
        case _ if name:
            known = ", ".join([*commands.COMMANDS, *commands.NEED_A_LINE])
            raise Failed(f"no such command: {name} (choose from {known})")
    return ""


async def _evaluate(engine: Engine, source: str, key: str) -> str:
    engine.memory(python.Names)["key"] = key
    result = python.evaluate(engine, source)
    with python.as_failure(engine):
        result = await engine.resolve(result)
        return "" if result is None else repr(result)[:_LONGEST_RESULT]


def _codes(keys: str) -> str:
    if not keys:
        raise Failed("there is no character under the cursor")
    codes = "; ".join(f"{code}, hex {code:02x}, octal {code:03o}" for code in map(ord, keys))
    return f"<{name_of(keys)}> {codes}"
