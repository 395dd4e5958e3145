"""A line editor, an admin console and a debug shell for a running Python service."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rlserver import testing
    from rlserver._util.addresses import Address
    from rlserver._util.breakpoints import breakpoint
    from rlserver.apps.console import Console
    from rlserver.apps.console.progress import Tracked
    from rlserver.apps.python import PythonShell
    from rlserver.dialects.custom import Dialect
    from rlserver.display.text import Ansi
    from rlserver.editor.api.editor import Editor
    from rlserver.editor.dialect import RcReport
    from rlserver.editor.options import Options
    from rlserver.editor.request import Completion, Interrupted, Word
    from rlserver.limits import Limits
    from rlserver.server.core import Server, serve
    from rlserver.server.installed.installation import Installation, install
    from rlserver.server.keywords import ServerOptions
    from rlserver.server.settings import SettingsError
    from rlserver.server.threaded import ServerThread, serve_in_thread
    from rlserver.session.key_choice import KeySetup
    from rlserver.session.online.roster import Kicked, Online, Presence
    from rlserver.session.raw import RawTerminal
    from rlserver.session.scope import Scope
    from rlserver.session.session import LineOptions, Session
    from rlserver.session.stream import Stream
    from rlserver.terminal import ControlKeys, Receiver, Size, Terminal

__all__ = [
    "Address",
    "Ansi",
    "Completion",
    "Console",
    "ControlKeys",
    "Dialect",
    "Editor",
    "Installation",
    "Interrupted",
    "KeySetup",
    "Kicked",
    "Limits",
    "LineOptions",
    "Online",
    "Options",
    "Presence",
    "PythonShell",
    "RawTerminal",
    "RcReport",
    "Receiver",
    "Scope",
    "Server",
    "ServerOptions",
    "ServerThread",
    "Session",
    "SettingsError",
    "Size",
    "Stream",
    "Terminal",
    "Tracked",
    "Word",
    "breakpoint",
    "install",
    "serve",
    "serve_in_thread",
    "testing",
]

# Each name is imported when it is first used, so that a program pays only for what it needs.
_HOMES = {
    "Address": "rlserver._util.addresses",
    "Ansi": "rlserver.display.text",
    "Completion": "rlserver.editor.request",
    "Console": "rlserver.apps.console",
    "ControlKeys": "rlserver.terminal",
    "Dialect": "rlserver.dialects.custom",
    "Editor": "rlserver.editor.api.editor",
    "Installation": "rlserver.server.installed.installation",
    "Interrupted": "rlserver.editor.request",
    "KeySetup": "rlserver.session.key_choice",
    "Kicked": "rlserver.session.online.roster",
    "Limits": "rlserver.limits",
    "LineOptions": "rlserver.session.session",
    "Online": "rlserver.session.online.roster",
    "Options": "rlserver.editor.options",
    "Presence": "rlserver.session.online.roster",
    "PythonShell": "rlserver.apps.python",
    "RawTerminal": "rlserver.session.raw",
    "RcReport": "rlserver.editor.dialect",
    "Receiver": "rlserver.terminal",
    "Scope": "rlserver.session.scope",
    "Server": "rlserver.server.core",
    "ServerOptions": "rlserver.server.keywords",
    "ServerThread": "rlserver.server.threaded",
    "Session": "rlserver.session.session",
    "SettingsError": "rlserver.server.settings",
    "Size": "rlserver.terminal",
    "Stream": "rlserver.session.stream",
    "Terminal": "rlserver.terminal",
    "Tracked": "rlserver.apps.console.progress",
    "Word": "rlserver.editor.request",
    "breakpoint": "rlserver._util.breakpoints",
    "install": "rlserver.server.installed.installation",
    "serve": "rlserver.server.core",
    "serve_in_thread": "rlserver.server.threaded",
}

if not TYPE_CHECKING:  # With this in view, a type checker would accept any name.

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = _HOMES.get(name)
        value = getattr(import_module(home), name) if home else import_module(f"{__name__}.{name}")
        globals()[name] = value
        return value
