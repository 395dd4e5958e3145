"""A clock that moves only when it is told to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(eq=False, slots=True)
class _ManualTimer:
    due: float
    callback: Callable[[], object]
    pending: list[_ManualTimer]

    def cancel(self) -> None:
        if self in self.pending:
            self.pending.remove(self)


class ManualClock:
    def __init__(self) -> None:
        self._now = 0.0
        self.timers: list[_ManualTimer] = []

    def time(self) -> float:
        return self._now

    def call_later(self, delay: float, callback: Callable[[], object], /) -> _ManualTimer:
        timer = _ManualTimer(self._now + delay, callback, self.timers)
        self.timers.append(timer)
        return timer

    def advance_to(self, moment: float) -> None:
        """Run each timer that falls due on the way, at its time."""
        while self.timers and (timer := min(self.timers, key=lambda timer: timer.due)).due <= moment:
            self._now = max(self._now, timer.due)
            timer.cancel()
            timer.callback()
        self._now = max(self._now, moment)
