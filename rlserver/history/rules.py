"""Which lines are kept, and how many."""

from __future__ import annotations

import logging
import traceback
from collections.abc import Callable
from dataclasses import dataclass

from rlserver.limits import MIB

logger = logging.getLogger("rlserver.history")


@dataclass(frozen=True, slots=True)
class Rules:
    """What a history keeps. The limits hold for each user and application. Past one, the oldest lines go."""

    max_entries: int = 100_000
    ignore_duplicates: bool = False
    ignore_space: bool = False
    keep: Callable[[str], bool] | None = None
    max_size: int = 16 * MIB  # Characters in memory.
    max_stored: int = 128 * MIB  # Bytes in a file or in Redis.

    def __post_init__(self) -> None:
        for name in ("max_entries", "max_size", "max_stored"):
            if getattr(self, name) < 0:
                raise ValueError(f"history's {name} cannot be negative")

    def admit(self, line: str, previous: str | None) -> bool:
        """Whether `line`, entered after `previous`, belongs in the history."""
        if not line or not self.max_entries or len(line) > self.max_size:
            return False
        if (self.ignore_space and line[0] in " \t") or (self.ignore_duplicates and line == previous):
            return False
        try:
            return self.keep is None or bool(self.keep(line))
        except Exception as error:
            # Filters are there to keep secrets out, and the error's own message may quote the line.
            where = "".join(traceback.format_tb(error.__traceback__)).rstrip()
            logger.warning(
                "The history filter raised %s; a line was left out\n%s", type(error).__name__, where
            )
            return False
