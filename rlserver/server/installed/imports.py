"""Importing ahead what a session will need, where importing it later would be slow or impossible."""

from __future__ import annotations

import pkgutil
import sys
from contextlib import suppress
from importlib import import_module

from rlserver import dialects
from rlserver.server.loading import adapter, load_dialect
from rlserver.server.settings import Settings

_FOR_ANY_SESSION = ("driver", "histories", "host", "commands", "key_choice", "plain")
_FOR_A_COMMAND = ("console.parameters.parser", "console.results", "streams")
_PACKAGES = ("_util", "apps", "dialects", "display", "editor", "history", "server.installed", "session")
_LIBRARIES = (
    "ctypes difflib glob pwd pydoc pygments.lexers.python re2 resource shlex tracemalloc wcwidth rich"
)


def for_a_login(settings: Settings) -> None:
    """While the program spins in Python, each file that an import touches costs a wait for the GIL."""
    dialects.load(load_dialect(settings))
    for name in _FOR_ANY_SESSION:
        import_module(f"rlserver.session.{name}")
    for name in ("rlserver.editor.api.editor", "rlserver.dialects.reading", "wcwidth"):
        import_module(name)
    for name in ("builtins", "conversation") if "rlserver.apps.console" in sys.modules else ():
        import_module(f"rlserver.apps.console.{name}")


def for_a_command() -> None:
    """So that the first `status` comes quickly too."""
    for name in _FOR_A_COMMAND if "rlserver.apps.console" in sys.modules else ():
        import_module(f"rlserver.apps.{name}")


def for_listening(settings: Settings) -> None:
    """What `serve` would otherwise import on the program's loop, as it starts and at the first login."""
    for_a_login(settings)
    with suppress(ImportError):  # The listeners report a missing library.
        for name in ("ssh", "telnet"):
            if getattr(settings, name):
                adapter(name)
        import_module("rlserver.server.net.listeners")


def for_another_account() -> None:
    """A master's workers may be unable to read the files that Python and rlserver are installed in."""
    for name in (*(f"rlserver.{package}" for package in _PACKAGES), *_LIBRARIES.split()):
        folders = getattr(import_module(name), "__path__", ())
        for module in pkgutil.walk_packages(folders, f"{name}.", lambda _: None):
            if not module.name.endswith("__main__") and not name.startswith("ctypes"):
                with suppress(Exception):  # It is for a framework or a system that is not here.
                    import_module(module.name)
