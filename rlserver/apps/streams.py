"""Stand-ins for the standard streams and `getpass`: a command gets its user's, other code the real ones."""

from __future__ import annotations

import getpass
import io
import sys
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from rlserver.apps.route import Route, current


def install() -> None:
    """Safe to repeat, which also catches a program that has replaced a stream in the meantime."""
    for name in ("stdin", "stdout", "stderr"):
        if not isinstance(stream := getattr(sys, name), Switch):
            setattr(sys, name, Switch(name, stream))
    # The function is changed in place, since `from getpass import getpass` has often run already,
    # and the real one would ask on the server's own terminal.
    _GETPASS.__code__ = _getpass.__code__


class Switch:
    """Passes everything to the present route's stream, or to `real`."""

    def __init__(self, name: str, real: Any) -> None:
        self._name = name
        self._real = _Nowhere() if real is None else real

    def _chosen(self) -> Any:
        route = current.get()
        if route is None:
            return self._real
        if self._name == "stdin":
            return _Input(route)
        if route.channel.closed and not route.stopped:
            return _Nowhere() if route.private else self._real
        return _Output(route, error=self._name == "stderr")

    def write(self, text: str) -> Any:
        # Not left to __getattr__, because libraries keep the bound method.
        return (self._real if _is_logging() else self._chosen()).write(text)

    def flush(self) -> Any:
        return (self._real if _is_logging() else self._chosen()).flush()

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


def _is_logging() -> bool:
    """Whether a handler calls the stand-in. What a command logs belongs in the program's log."""
    caller = sys._getframe(1).f_back
    return caller is not None and caller.f_globals.get("__name__") == "logging"


class _Text(io.TextIOBase):
    encoding = "utf-8"
    errors = "strict"


class _Nowhere(_Text):
    def write(self, text: str) -> int:
        return len(text)

    def readline(self, size: int = -1) -> str:  # type: ignore[override]
        return ""


class _Output(_Text):
    def __init__(self, route: Route, *, error: bool) -> None:
        self._route = route
        self._error = error

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self._route.write(text, error=self._error)
        return len(text)

    @property
    def buffer(self) -> _Bytes:
        return _Bytes(self)


class _Bytes(io.RawIOBase):
    def __init__(self, text: _Output) -> None:
        self._text = text

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._text.write(str(data, "utf-8", "replace"))
        return len(data)


class _Input(_Text):
    def __init__(self, route: Route) -> None:
        self._route = route

    def readable(self) -> bool:
        return True

    def readline(self, size: int = -1) -> str:  # type: ignore[override]
        try:
            return self._route.ask() + "\n" if size else ""
        except EOFError:
            return ""

    def read(self, size: int | None = -1) -> str:
        """Whole lines: all of them, or with a size, the next."""
        return "".join(iter(self.readline, "")) if size is None or size < 0 else self.readline(size)


_GETPASS: Any = getattr(getpass, "unix_getpass")  # noqa: B009  (it has no type stub)
_real_getpass = FunctionType(_GETPASS.__code__, vars(getpass), "getpass", _GETPASS.__defaults__)
_real_getpass.__kwdefaults__ = _GETPASS.__kwdefaults__


def _getpass(prompt: str, stream: Any, **options: Any) -> str:
    """Runs with the globals and defaults of the real function."""
    from rlserver.apps.streams import ask_secret

    return ask_secret(prompt, stream, **options)


def ask_secret(prompt: str, stream: Any, **options: Any) -> str:
    route = current.get()
    return route.ask(prompt, secret=True) if route else str(_real_getpass(prompt, stream, **options))
