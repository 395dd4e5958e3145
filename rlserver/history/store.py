"""The interface that every history store implements."""

from __future__ import annotations

from abc import ABC, abstractmethod


class History(ABC):
    """One session's view: all earlier lines of its user and application, then its own. Oldest first."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, index: int, /) -> str: ...

    @abstractmethod
    def find(self, text: str, start: int, step: int, *, prefix: bool = False, fold: bool = False) -> int | None:
        """The nearest entry that holds `text`, from index `start` on, going by `step` (1 or -1)."""

    @abstractmethod
    def suggest(self, prefix: str) -> str | None:
        """The newest entry that begins with `prefix` and is longer."""

    @abstractmethod
    async def add(self, line: str) -> None:
        """Keep a line, unless a rule drops it. Returns once it is safe; a failing store only warns."""

    @abstractmethod
    async def refresh(self) -> None:
        """Take in what other sessions and processes have added. Called before each prompt."""

    @abstractmethod
    def close(self) -> None: ...


class Store(ABC):
    """Lines for each user and application, and a small document of preferences for each user."""

    @abstractmethod
    async def open(self, user: str, application: str) -> History: ...

    @abstractmethod
    async def load_preferences(self, user: str) -> str | None: ...

    @abstractmethod
    async def save_preferences(self, user: str, document: str | None) -> None:
        """None forgets them. Raises OSError, naming the cause, if they could not be kept."""

    @abstractmethod
    async def close(self) -> None: ...
