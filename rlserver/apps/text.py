"""Small helpers for what the applications show."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from rlserver import Ansi

_CODES = {"bold": 1, "dim": 2, "red": 31, "magenta": 35, "bright_blue": 94}
"""Of the 16 colours, only these are readable on both white and black, so the applications use no others."""


class Place(Protocol):
    """What a completer is told of the line."""

    line: str
    cursor: int
    fold: Callable[[str], str]


def styled(text: str, style: str) -> Ansi:
    """Text that holds no controls of its own, in one of a few styles."""
    return Ansi(f"\x1b[{_CODES[style]}m{text}\x1b[m")


def duration(seconds: float) -> str:
    minutes, second = divmod(max(int(seconds), 0), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    return (f"{days}d " if days else "") + f"{hour}:{minute:02}:{second:02}"
