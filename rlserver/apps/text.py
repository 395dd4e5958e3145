"""Small helpers for what the applications show."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from typing import Protocol

from rlserver import Ansi

_CODES = {"bold": 1, "dim": 2, "red": 31, "green": 32, "yellow": 33, "blue": 34, "magenta": 35, "cyan": 36}


class Place(Protocol):
    """What a completer is told of the line."""

    line: str
    cursor: int
    fold: Callable[[str], str]


def one_line(text: str, limit: int = 500) -> str:
    """`text` with newlines and other controls spelled out, and cut short."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:limit])
    return shown + "..." * (len(text) > limit)


def styled(text: str, style: str) -> Ansi:
    """Text that holds no controls of its own, in one of a few styles."""
    return Ansi(f"\x1b[{_CODES[style]}m{text}\x1b[m")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    return "".join(f" Did you mean {near}?" for near in get_close_matches(word[:100].lower(), known, n=1))


def duration(seconds: float) -> str:
    minutes, second = divmod(max(int(seconds), 0), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    return f"{days}d " * bool(days) + f"{hour}:{minute:02}:{second:02}"


def is_long_table(value: object) -> bool:
    """rich lays a table out in one go, at some four rows a millisecond, so a long one needs a thread."""
    rich = sys.modules.get("rich.table")
    return rich is not None and isinstance(value, rich.Table) and value.row_count > 100
