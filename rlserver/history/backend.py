"""What a durable store needs from the place where it keeps things."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

PAGE_LINES = 2048
PAGE_BYTES = 512 * 1024


class Record(NamedTuple):
    user: str
    application: str
    line: str
    time: float | None
    origin: int  # names the copy in memory that has this line already
    serial: int  # rises with each record of one store, so that a repeated write can be told


class Page(NamedTuple):
    lines: list[str]
    times: list[float | None]
    cursor: str  # where the next page starts
    more: bool


class Backend(ABC):
    """Every method returns in bounded time, and fails only with an OSError that is fit to show to users."""

    name: str  # for the log
    patience: float  # how many seconds a session waits before it goes on without an answer
    notice: str | None = None  # set to tell every user of a trouble that did not make a call fail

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
        """The entries after `cursor` (at first empty), but for those whose origin is `skip`."""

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
