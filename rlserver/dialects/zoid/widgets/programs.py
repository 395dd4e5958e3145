"""The shell, the editor and the pager, on the user's terminal. Each needs `--allow commands`."""

from __future__ import annotations

import re
import shlex
from collections.abc import Awaitable, Callable, Sequence

from rlserver.dialects.common import suspend
from rlserver.dialects.zoid import python
from rlserver.dialects.zoid.attributes import Values
from rlserver.dialects.zoid.widgets.table import function
from rlserver.display.text import visible
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed

_FILE = re.compile(r"\\?%")
# These variables may hold options and quotes, which only the shell can read as their owner meant.
_USUAL_EDITOR = """set -- %; eval "${EDITOR:-vi}" '"$1"'"""
_PAGER = """eval "${PAGER:-more}" '< "$1"'"""


async def _run(engine: Engine, script: str, variables: Sequence[str] = ()) -> tuple[int, str]:
    """Its exit status, and what it left in the file for which `%` stands."""
    own = engine.memory(Values).shell

    def command(path: str) -> Sequence[str] | Awaitable[int]:
        filled = _FILE.sub(lambda found: shlex.quote(path) if found[0] == "%" else "%", script)
        return _call(engine, own, filled) if own else ["env", *variables, "sh", "-c", filled]

    if "\0" in script:
        raise Failed("a command cannot hold a NUL")
    return await engine.host.filter_file(engine.buffer.text, command)


async def _call(engine: Engine, shell: Callable[[str], object], script: str) -> int:
    with python.as_failure(engine):
        status = await engine.resolve(shell(script))
    return status if isinstance(status, int) else 0


def _names_the_file(script: str) -> bool:
    return "%" in _FILE.findall(script)


async def run_shell(engine: Engine, script: str) -> None:
    """`:!`. If it names the file, that is read back, whatever the exit status."""
    if not script.strip():
        raise Failed("usage: !COMMAND, in which % is a file that holds the text")
    columns, rows = engine.frontend.size
    size = [f"COLUMNS={columns}", f"LINES={rows}"] if engine.memory(Values).autoenv else []
    status, text = await _run(engine, script, size)
    if _names_the_file(script) and text != engine.buffer.text:
        engine.buffer.set_text(text)
    if status:
        raise Failed(f"the command ended with status {status}")


@function("vi_editor", needs="commands")
async def vi_editor(engine: Engine) -> None:
    """Edit the text with the `editor` attribute, `$EDITOR` or vi. Needs `--allow commands`."""
    editor = engine.memory(Values).editor or _USUAL_EDITOR
    status, text = await _run(engine, editor if _names_the_file(editor) else f"{editor} %")
    if status:
        raise Failed(f"the editor ended with status {status}; the line is unchanged")
    engine.buffer.set_text(text)


async def page(engine: Engine, text: str) -> None:
    """Through `$PAGER`. Where no program may be started, the text goes to the scrollback."""
    if engine.host.allows("commands"):
        status, _ = await engine.host.filter_file(
            visible(text, layout=True), lambda path: ["sh", "-c", _PAGER, "sh", path]
        )
        if status:
            raise Failed(f"the pager ended with status {status}")
    else:
        engine.frontend.print(text)


function("suspend")(suspend)
