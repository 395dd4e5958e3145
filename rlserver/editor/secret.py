"""Everything that keeps a secret line secret. Widgets need not check for one.

While it is edited, the engine is cut off from whatever could show, store or pass on the text: history, the
completer, the host, the dialect's hooks, keyboard macros, and all that it remembers of other lines.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from rlserver.display.scene import Scene
from rlserver.editor.decorations import Decorations
from rlserver.editor.dialect import Hooks
from rlserver.editor.interfaces import Host
from rlserver.editor.state import CommandState, Line, Memory
from rlserver.editor.widget import Failed

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine


class _ClosedHost:
    def allows(self, permission: str) -> bool:
        return False

    def __getattr__(self, name: str) -> object:
        raise PermissionError("a secret line cannot reach the host")


class _PromptOnly(Decorations):
    def scene(self, engine: Engine) -> Scene:
        trim = super().scene(engine).trim
        return Scene(trim._replace(status="", status_cursor=None, message="", listing=None), "", 0)


@contextmanager
def concealed(engine: Engine) -> Iterator[None]:
    """Isolate `engine.line`, which has not started yet, and leave no trace of its text afterwards."""
    reader = engine.reader
    request = replace(engine.line.request, history=None, completer=None, highlighter=None)
    engine.line = Line(engine, request)
    view = engine.line.view = _PromptOnly(engine.view.trim)
    usual = engine.memory, engine.host, reader.tapes
    engine.memory, engine.host, reader.tapes = Memory(engine.limits.max_line), cast(Host, _ClosedHost()), ()
    engine.hooks = Hooks()
    try:
        yield
    finally:
        engine.memory, engine.host, reader.tapes = usual
        engine.hooks, engine.remembered, reader.sequence = engine.dialect.hooks, None, ""
        engine.line, engine.command = Line(engine, request), CommandState(last_name=engine.command.last_name)
        engine.line.view = _PromptOnly(view.trim)  # The last frame of the line is still to be painted.


def refuse_exposure(engine: Engine) -> None:
    """Called by the dispatcher before a widget with the `exposes` trait."""
    if engine.line.request.secret:
        raise Failed
