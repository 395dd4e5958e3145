"""The time, as a session sees it. An event loop is a clock; the test kit brings its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol


class Timer(Protocol):
    def cancel(self) -> None: ...


class Clock(Protocol):
    def time(self) -> float: ...

    def call_later(self, delay: float, callback: Callable[[], object], /) -> Timer: ...


class Alarm:
    """Rings once nothing has postponed it for `delay` seconds. Postponing makes no new timer."""

    __slots__ = ("_clock", "_delay", "_due", "_ring", "_timer")

    def __init__(self, clock: Clock, delay: float, ring: Callable[[], object]) -> None:
        self._clock = clock
        self._delay = delay
        self._ring = ring
        self._due = 0.0
        self._timer: Timer | None = None

    def postpone(self, already: float = 0.0) -> None:
        self._due = self._clock.time() + self._delay - already
        if self._timer is None:
            self._timer = self._clock.call_later(self._delay - already, self._check)

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _check(self) -> None:
        left = self._due - self._clock.time()
        self._timer = self._clock.call_later(left, self._check) if left > 0.001 else None
        if self._timer is None:
            self._ring()
