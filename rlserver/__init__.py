"""A line editor that an asyncio program can put behind a socket."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rlserver import testing
    from rlserver.apps.console import Console
    from rlserver.apps.python import PythonShell
    from rlserver.dialects.custom import Dialect
    from rlserver.display.text import Ansi
    from rlserver.editor.api.editor import Editor
    from rlserver.editor.request import Completion, Interrupted
    from rlserver.server.core import serve
    from rlserver.server.threaded import serve_in_thread
    from rlserver.session.session import Session

__all__ = [
    "Ansi",
    "Completion",
    "Console",
    "Dialect",
    "Editor",
    "Interrupted",
    "PythonShell",
    "Session",
    "serve",
    "serve_in_thread",
    "testing",
]

# Each name is imported when it is first used, so that a program pays only for what it needs.
_HOMES = {
    "Ansi": "rlserver.display.text",
    "Completion": "rlserver.editor.request",
    "Console": "rlserver.apps.console",
    "Dialect": "rlserver.dialects.custom",
    "Editor": "rlserver.editor.api.editor",
    "Interrupted": "rlserver.editor.request",
    "PythonShell": "rlserver.apps.python",
    "Session": "rlserver.session.session",
    "serve": "rlserver.server.core",
    "serve_in_thread": "rlserver.server.threaded",
}

if not TYPE_CHECKING:  # a type checker would take any name for a good one

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = _HOMES.get(name)
        value = getattr(import_module(home), name) if home else import_module(f"{__name__}.{name}")
        globals()[name] = value
        return value
