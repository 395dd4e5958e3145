"""What a durable store needs from the place where it keeps things."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

PAGE_LINES = 2048
PAGE_BYTES = 512 * 1024


class BadKey(OSError):
    """What is stored for one user cannot be used, but the rest of the backend works. Nothing was written."""

    def __init__(self, message: str, user: str, application: str) -> None:
        super().__init__(message)
        self.user = user
        self.application = application


class Record(NamedTuple):
    """One line on its way to the backend."""

    user: str
    application: str
    line: str
    time: float | None
    origin: int  # Identifies the log in memory that has this line already.
    serial: int  # Rises with each record of a store, so that a repeated write can be recognised.


class Page(NamedTuple):
    """Part of a stored history, oldest line first."""

    lines: list[str]
    times: list[float | None]
    cursor: str  # Where the next page starts.
    more: bool


class Backend(ABC):
    """Every method returns in bounded time, and fails only with an OSError that is fit to show to users."""

    name: str  # What the log calls this backend.
    patience: float  # How many seconds a session waits before it goes on without an answer.
    notice: str | None = None  # A message for every user about a problem that made no call fail.

    @property
    def changes(self) -> int | None:
        """Rises when a call finds that another process has written. None if the backend cannot tell."""
        return None

    async def prepare(self) -> None:
        """Do the slow work of a first use, which does not count against `patience`."""
        return

    @abstractmethod
    async def append(self, records: Sequence[Record]) -> None:
        """Store records and apply the size limits. After a failure they come again, and are stored once."""

    @abstractmethod
    async def read(self, user: str, application: str, cursor: str, skip: int) -> Page:
        """The entries after `cursor` (at first empty), except those whose origin is `skip`."""

    @abstractmethod
    async def load_preferences(self, user: str) -> str | None: ...

    @abstractmethod
    async def save_preferences(self, user: str, document: str | None) -> None: ...

    @abstractmethod
    async def close(self) -> None: ...


def pack(text: str) -> bytes:
    """UTF-8 that has room for lone surrogates. It never holds the byte 0xFF."""
    return text.encode(errors="surrogatepass")


def unpack(data: bytes) -> str:
    try:
        return data.decode(errors="surrogatepass")
    except UnicodeDecodeError:
        return data.decode(errors="replace")
