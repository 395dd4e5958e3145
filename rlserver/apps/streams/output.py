"""`sys.stdout` and `sys.stderr` as a command sees them. They hold no state, so closing one is harmless."""

from __future__ import annotations

import io
from typing import Any

from rlserver.apps.route import Route
from rlserver.apps.streams import descriptors


class TextFile(io.TextIOBase):
    """The attributes that every real standard stream has."""

    encoding = "utf-8"
    errors = "strict"
    line_buffering = write_through = True

    def reconfigure(self, **settings: object) -> None:
        """The user's terminal decides the encoding, and nothing is held back for long."""

    def detach(self) -> Any:
        return getattr(self, "buffer")  # noqa: B009


class Nowhere(TextFile):
    def write(self, text: str) -> int:
        return len(text)

    def readline(self, size: int = -1) -> str:  # type: ignore[override]
        return ""


class _ToUser(io.IOBase):
    def __init__(self, route: Route, *, error: bool) -> None:
        self.route, self._error = route, error
        self.name = "<stderr>" if error else "<stdout>"

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self.route.channel.session.interactive

    def fileno(self) -> int:
        return descriptors.for_output(self.route, error=self._error)


class TextOutput(_ToUser, TextFile):
    mode = "w"

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self.route.write(text, error=self._error)
        return len(text)

    @property
    def buffer(self) -> BinaryOutput:
        return BinaryOutput(self.route, error=self._error)


class BinaryOutput(_ToUser, io.BufferedIOBase):
    mode = "wb"

    def write(self, data: Any) -> int:
        data = bytes(memoryview(data))
        self.route.write(data, error=self._error)
        return len(data)

    @property
    def raw(self) -> BinaryOutput:
        return self
