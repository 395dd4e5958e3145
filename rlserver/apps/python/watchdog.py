"""Stops a user's code when it holds the event loop for too long."""

from __future__ import annotations

import asyncio
import signal
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from types import FrameType
from typing import Any

from rlserver.apps.python import results, statement
from rlserver.apps.threads import Stopped, raise_in, stack

_STEPS = 10
_SIGNAL = signal.SIGURG
"""By default it is ignored, so a stray one does no harm."""


class HeldTheLoop(Stopped):
    """Raised in code from the shell that has not let the event loop run."""

    __module__ = "builtins"  # so that a traceback shows the bare name


class Watchdog:
    """A thread that asks the loop for signs of life. It guards the tasks that a user starts as well."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._loop = asyncio.get_running_loop()
        self._loop_thread = threading.get_ident()
        self._silent_steps = 0
        self._closed = threading.Event()
        self._by_signal = _take_signal()
        threading.Thread(target=self._watch, name="rlserver watchdog", daemon=True).start()

    def reset(self) -> None:
        self._silent_steps = 0

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        with suppress(RuntimeError):  # the loop has closed
            while not self._closed.wait(self._limit / _STEPS):
                self._silent_steps += 1
                if self._silent_steps == 1:
                    self._loop.call_soon_threadsafe(self.reset)
                elif self._silent_steps > _STEPS and _users_frames(stack(self._loop_thread)):
                    self._strike()

    def _strike(self) -> None:
        # A signal also ends a sleep or a regular expression's search, but only the main thread takes one.
        if self._by_signal and signal.getsignal(_SIGNAL) is _on_signal:
            _strikes[:] = [self._silent_steps - _STEPS]
            signal.pthread_kill(self._loop_thread, _SIGNAL)
        else:
            raise_in(self._loop_thread, HeldTheLoop)


_strikes: list[int] = []
"""While a signal is on its way, how many have been sent in a row."""


def _take_signal() -> bool:
    if threading.current_thread() is not threading.main_thread():
        return False
    if signal.getsignal(_SIGNAL) == signal.SIG_DFL:
        signal.signal(_SIGNAL, _on_signal)
    return True


def _on_signal(number: int, frame: FrameType | None) -> None:
    strikes = _strikes.pop() if _strikes else 0
    if strikes and (frames := _users_frames(stack(threading.get_ident()))):
        if strikes > 2:  # the code catches everything: raise again from inside its handler
            sys.settrace(lambda *_: None)
            for each in frames:
                each.f_trace = _raise_at_next_line
        raise HeldTheLoop


def _raise_at_next_line(frame: FrameType, event: str, argument: object) -> Any:
    if event == "line":
        raise HeldTheLoop
    return _raise_at_next_line


def _users_frames(frames: Iterable[FrameType]) -> list[FrameType]:
    """Those of typed code, and of formatting its result, which calls the program's `__repr__`."""
    return [
        frame
        for frame in frames
        if frame.f_code.co_filename.startswith(statement.FILE_PREFIX)
        or frame.f_code is results.shown.__code__
    ]
