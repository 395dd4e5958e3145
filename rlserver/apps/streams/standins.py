"""Stand-ins for the standard streams and `getpass`: a command gets its user's, other code the real ones."""

from __future__ import annotations

import getpass
import io
import re
import sys
from collections.abc import Iterator
from types import FrameType, FunctionType
from typing import Any

from rlserver._util import patches
from rlserver._util.stacks import package_of
from rlserver._util.threads import Stopped
from rlserver.apps.route import Route, current
from rlserver.apps.streams.input import TextInput
from rlserver.apps.streams.output import Nowhere, TextOutput

_NAMES = ("stdin", "stdout", "stderr")
_LOGGERS = ("logging", "structlog", "loguru")
_EMITTERS = ("logging", "structlog._output", "loguru._handler")
_LINK = re.compile(r"\x1b\]8;[^\x07\x1b]*(?:\x07|\x1b\\)")


def install() -> None:
    for name in _NAMES:
        if not isinstance(stream := getattr(sys, name), Switch):
            setattr(sys, name, Switch(name, stream))
    # The function is changed in place, since `from getpass import getpass` has often run already,
    # and the real one would ask on the server's own terminal.
    _GETPASS.__code__ = _getpass.__code__
    patches.at_last_stop(_uninstall)


def _uninstall() -> None:
    for name in _NAMES:
        if isinstance(stream := getattr(sys, name), Switch):
            setattr(sys, name, stream._real)
    _GETPASS.__code__ = _real_getpass.__code__


def users_route() -> Route | None:
    """The present command's route, unless it is logging. What a command logs belongs in the program's log."""
    if (route := current.get()) is None:
        return None
    frame: FrameType | None = _caller()
    if frame is not None and package_of(frame) in _LOGGERS:
        return None
    while frame is not None and package_of(frame) != "asyncio":
        if frame.f_globals.get("__name__") in _EMITTERS:  # A handler may write through another library.
            return None
        frame = frame.f_back
    return route


def _caller() -> FrameType:
    """The innermost frame outside this package."""
    frame = sys._getframe(1)
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    return frame


@io.TextIOBase.register
class Switch:
    """Passes everything to the present route's stream, or to the real one."""

    def __init__(self, name: str, real: Any) -> None:
        self._name, self._real = name, real

    def _chosen(self) -> Any:
        route = users_route()
        if route is not None and self._name == "stdin":
            return TextInput(route)
        if route is not None and (route.stopped or not route.channel.closed):
            return TextOutput(route, error=self._name == "stderr")
        return Nowhere() if self._real is None or (route is not None and route.private) else self._real

    # Libraries keep these bound methods, so they are not left to __getattr__.

    def write(self, text: str) -> Any:
        stream = self._chosen()
        if not (isinstance(stream, TextOutput) and isinstance(text, str)):
            return stream.write(text)
        library = package_of(_caller())
        if library == "rich":  # It adds links of its own, which would be shown as text.
            stream.write(_LINK.sub("", text))
        elif stream.route.live_display is not None:
            stream.route.live_display.write(text)
        else:
            try:
                stream.write(text)
            except Stopped:
                if library != "tqdm":  # An exception would leave its lock held for the whole process.
                    raise
        return len(text)

    def flush(self) -> Any:
        stream = self._chosen()
        if isinstance(stream, TextOutput) and self._name == "stderr":
            stream.route.last_flush = _place(_caller())
        return stream.flush()

    def fileno(self) -> Any:
        stream = self._chosen()
        # `input()` flushes standard error and then asks for this number, only to compare it with 0. Both
        # calls come from one instruction. That is no reason to open a pty and to feed it the user's keys.
        if isinstance(stream, TextInput) and stream.route.last_flush == _place(_caller()):
            raise io.UnsupportedOperation("fileno")
        return stream.fileno()

    def isatty(self) -> Any:
        return self._chosen().isatty()

    def readline(self, *size: int) -> Any:
        return self._chosen().readline(*size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._chosen(), name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.readline, "")

    def __next__(self) -> Any:
        return next(self._chosen())

    def __enter__(self) -> Switch:
        return self

    def __exit__(self, *_: object) -> None:
        self._chosen().close()


def _place(frame: FrameType) -> object:
    return frame.f_code, frame.f_lasti


_GETPASS: Any = getattr(getpass, "unix_getpass")  # noqa: B009  (It has no type stub.)
_real_getpass = FunctionType(_GETPASS.__code__, vars(getpass), "getpass", _GETPASS.__defaults__)
_real_getpass.__kwdefaults__ = _GETPASS.__kwdefaults__


def _getpass(prompt: str, stream: Any, **options: Any) -> str:
    """Runs with the globals and defaults of the real function."""
    from rlserver.apps.streams.standins import ask_secret

    return ask_secret(prompt, stream, **options)


def ask_secret(prompt: str, stream: Any, **options: Any) -> str:
    route = current.get()
    return route.ask(prompt, secret=True) if route else str(_real_getpass(prompt, stream, **options))
