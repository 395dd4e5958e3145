"""Adapts the libraries that ask the process, and not `sys.stdout`, about the terminal, or that open it.

Each replacement acts only inside a command, and passes every other call to the original. A library is
adapted once it has been imported, and never imported for the purpose.
"""

from __future__ import annotations

import contextvars
import functools
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

from rlserver._util import import_watch, patches
from rlserver._util.terminal_types import takes_sequences
from rlserver._util.threads import Stopped
from rlserver.apps.route import Route
from rlserver.apps.streams.descriptors import is_users_terminal
from rlserver.apps.streams.input import InputState
from rlserver.apps.streams.standins import Switch, users_route


def install() -> None:
    for name, adapter in _ADAPTERS.items():
        import_watch.adapt(name, adapter)


def _in_commands(owner: object, name: str, function: Callable[..., Any]) -> None:
    """Inside a command, have `function(route, original, ...)` called in place of `owner.name(...)`."""

    def make(original: Any) -> Any:
        @functools.wraps(original)
        def choose(*arguments: Any, **keywords: Any) -> Any:
            route = users_route()
            if route is None:
                return original(*arguments, **keywords)
            return function(route, original, *arguments, **keywords)

        return choose

    if hasattr(owner, name):
        patches.replace(owner, name, make)


# The standard library


def _adapt_os(module: ModuleType) -> None:
    def size(route: Route, original: Any, fd: int = 1) -> Any:
        if fd not in (0, 1, 2) and not is_users_terminal(fd):
            return original(fd)
        if not route.channel.session.interactive:
            raise OSError("a script has no terminal")
        return os.terminal_size(route.channel.session.size)

    _in_commands(module, "get_terminal_size", size)
    _in_commands(module, "isatty", lambda _, original, fd: is_users_terminal(fd) or original(fd))


def _adapt_shutil(module: ModuleType) -> None:
    def size(route: Route, _: Any, fallback: tuple[int, int] = (80, 24)) -> Any:
        session = route.channel.session
        return os.terminal_size(session.size if session.interactive else fallback)

    _in_commands(module, "get_terminal_size", size)


def _adapt_pydoc(module: Any) -> None:
    """`help()` would start `less` on the server."""
    _in_commands(module, "pager", lambda _, __, text, *more, **keywords: print(module.plain(text), end=""))


# click, and Typer's copy of it


def _adapt_click(module: Any) -> None:
    @contextmanager
    def one_key(route: Route, _: Any) -> Iterator[int]:
        """`getchar` reads the descriptor that this yields."""
        reader, writer = os.pipe()
        with open(reader, "rb"), open(writer, "wb", buffering=0) as keys:
            keys.write(InputState.of(route).read_key() or b"\x04")
            yield reader

    def edit(route: Route, _: Any, editor: Any, names: Any) -> None:
        import shlex

        session = route.channel.session
        if not (session.allows("commands") and session.interactive):
            raise module.ClickException("an editor needs a terminal and --allow commands")
        argv = [*shlex.split(editor.get_editor()), *map(os.fspath, names)]
        if route.wait_for(lambda: session.run(argv, env=editor.env)):
            raise module.ClickException(f"{argv[0]}: editing failed")

    def launch(route: Route, _: Any, url: str, *more: object, **keywords: object) -> int:
        route.print(f"Open {url}")
        return 0

    _in_commands(module, "raw_terminal", one_key)
    _in_commands(module, "open_url", launch)
    # With a terminal on standard input, click would start a pager on the server.
    _in_commands(module, "isatty", lambda _, original, stream: stream is not sys.stdin and original(stream))
    _in_commands(getattr(module, "Editor", None), "edit_files", edit)


# rich


def _kind_of_terminal(route: Route) -> str:
    """As a value of TERM. The session reduces colours to those that the terminal has."""
    session = route.channel.session
    return "xterm-256color" if takes_sequences(session.term) else "dumb"


class _UsersEnvironment:
    def __get__(self, console: object, owner: type | None = None) -> Any:
        if (route := users_route()) is None:
            return os.environ
        return {"TERM": _kind_of_terminal(route), "COLORTERM": "truecolor"}


class _PerUser:
    """An attribute that rich works out once, although a console may serve the program and its users."""

    def __init__(self, name: str, work_out: Callable[[Any], object]) -> None:
        self._name, self._users_name, self._work_out = name, f"rlserver{name}", work_out

    def __get__(self, console: Any, owner: type | None = None) -> Any:
        if console is None:
            return self
        if (route := users_route()) is not None:
            kind, value = vars(console).get(self._users_name, (None, None))
            if kind == _kind_of_terminal(route):
                return value
            if _uses_standard_stream(console):
                return self._work_out(console)
        return vars(console)[self._name]

    def __set__(self, console: Any, value: object) -> None:
        if (route := users_route()) is not None and _uses_standard_stream(console):
            vars(console)[self._users_name] = _kind_of_terminal(route), value
            value = contextvars.Context().run(self._work_out, console)
        vars(console)[self._name] = value


def _uses_standard_stream(console: Any) -> bool:
    return console._file is None or isinstance(console._file, Switch)


def _adapt_rich_console(module: Any) -> None:
    colors = _PerUser("_color_system", lambda console: console._detect_color_system())
    redraws = _PerUser("is_interactive", lambda console: console.is_terminal and not console.is_dumb_terminal)
    patches.replace(module.Console, "_environ", lambda _: _UsersEnvironment())
    patches.replace(module.Console, "_color_system", lambda _: colors)
    patches.replace(module.Console, "is_interactive", lambda _: redraws)


def _adapt_rich_live(module: Any) -> None:
    """A live display would replace `sys.stdout` for the whole process, and redraw from its own thread."""

    def redirect(route: Route, _: Any, live: Any) -> None:
        if live.console.is_terminal and live._redirect_stdout:
            route.live_display = module.FileProxy(live.console, sys.stdout)

    def restore(route: Route, _: Any, live: Any) -> None:
        route.live_display = None

    def start(route: Route, original: Any, thread: Any) -> None:
        context, work = contextvars.copy_context(), thread.run

        def run() -> None:
            with suppress(Stopped):
                context.run(work)

        thread.run = run
        original(thread)

    _in_commands(module.Live, "_enable_redirect_io", redirect)
    _in_commands(module.Live, "_disable_redirect_io", restore)
    _in_commands(getattr(module, "_RefreshThread", None), "start", start)


_ADAPTERS: dict[str, Callable[[Any], None]] = {
    "os": _adapt_os,
    "shutil": _adapt_shutil,
    "pydoc": _adapt_pydoc,
    "click._termui_impl": _adapt_click,
    "typer._click._termui_impl": _adapt_click,
    "rich.console": _adapt_rich_console,
    "rich.live": _adapt_rich_live,
}
