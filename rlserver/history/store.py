"""The interface that every history store implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple


class Entry(NamedTuple):
    line: str
    time: float | None = None  # Seconds since the epoch. An imported line may have none.


class History(ABC):
    """One session's view: all earlier lines of its user and application, then its own. Oldest first."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, index: int, /) -> str: ...

    def between(self, start: int, stop: int) -> list[str]:
        """The entries from `start` up to `stop`."""
        return [self[index] for index in range(start, stop)]

    @abstractmethod
    def find(
        self, text: str, start: int, step: int, *, prefix: bool = False, fold: bool = False
    ) -> int | None:
        """The nearest entry that holds `text`, from index `start` on, going by `step` (1 or -1)."""

    @abstractmethod
    def suggest(self, prefix: str) -> str | None:
        """The newest entry that begins with `prefix` and is longer."""

    @abstractmethod
    async def add(self, line: str, *, wait: bool = True) -> None:
        """Keep a line, unless a rule drops it. Returns once it is safe; a failing store only warns.

        Without `wait` it returns at once, and the line is stored with those that follow it.
        """

    @abstractmethod
    async def refresh(self) -> None:
        """Take in what other sessions and processes have added. Called before each prompt."""

    def take_warning(self) -> str | None:
        """A sentence for the user if the store is in trouble; each is given to a session once."""
        return None

    @abstractmethod
    def close(self) -> None: ...


class Store(ABC):
    """Lines for each user and application, and a small document of preferences for each user."""

    @property
    def unwritten(self) -> int:
        """How many lines wait to be written."""
        return 0

    @property
    def lag(self) -> float:
        """For how many seconds the oldest of them has waited."""
        return 0.0

    @abstractmethod
    async def open(self, user: str, application: str) -> History: ...

    @abstractmethod
    async def entries(self, user: str, application: str) -> list[Entry]:
        """All that is stored, oldest first. Raises OSError, naming the cause."""

    @abstractmethod
    async def extend(self, user: str, application: str, entries: Sequence[Entry]) -> None:
        """Store entries as they are, subject only to the size limits. Raises OSError, naming the cause."""

    @abstractmethod
    async def load_preferences(self, user: str) -> str | None: ...

    @abstractmethod
    async def save_preferences(self, user: str, document: str | None) -> None:
        """None forgets them. Raises OSError, naming the cause, if they could not be kept."""

    @abstractmethod
    async def close(self) -> None: ...
