"""Stops a user's code when it holds the event loop for too long."""

from __future__ import annotations

import asyncio
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

from rlserver._util.stacks import stack
from rlserver._util.threads import Stopped, raise_in
from rlserver.apps.python import results, statement

_STEPS = 10
_SIGNAL = signal.SIGURG
"""By default it is ignored, so a stray one does no harm."""


class HeldTheLoop(Stopped):
    """Raised in code from the shell that has not let the event loop run."""

    __module__ = "builtins"  # A traceback then shows the bare name.


class Watchdog:
    """A thread that asks the loop for signs of life. It guards the tasks that a user starts as well.

    Make it on the loop's own thread. With no `limit`, it only serves `interrupt`.
    """

    def __init__(self, limit: float | None) -> None:
        self._limit = limit or 0.0
        self._loop = asyncio.get_running_loop()
        self._loop_thread = threading.get_ident()
        self._silent_steps = 0
        self._running = False
        self._closed = threading.Event()
        self._by_signal = _take_signal(_SIGNAL, _on_signal)
        if limit:
            threading.Thread(target=self._watch, name="rlserver watchdog", daemon=True).start()

    @contextmanager
    def statement(self) -> Iterator[None]:
        """C code that keeps the interpreter's lock starves the thread, so a CPU timer runs here as well."""
        if self._limit and _take_signal(signal.SIGVTALRM, _on_cpu_timer):
            _deadlines[self] = 0.0
        self._reset()
        self._running = True
        try:
            yield
        finally:
            self._running = False
            if _deadlines.pop(self, None) and not _deadlines:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    def interrupt(self) -> None:
        """Ctrl-C came while this user's statement holds a loop that is not the session's."""
        if self._running and self._is_held():
            self._strike()

    def _reset(self) -> None:
        self._silent_steps = 0
        if self in _deadlines:
            _deadlines[self] = time.monotonic() + self._limit
            signal.setitimer(signal.ITIMER_VIRTUAL, self._limit, self._limit / _STEPS)

    def close(self) -> None:
        self._closed.set()

    def _is_held(self) -> bool:
        return self._loop_thread not in _paused and bool(_users_frames(stack(self._loop_thread)))

    def _watch(self) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            while not self._closed.wait(self._limit / _STEPS):
                if self._loop_thread in _paused:
                    continue
                self._silent_steps += 1
                if self._silent_steps == 1:
                    self._loop.call_soon_threadsafe(self._reset)
                elif self._silent_steps > _STEPS and self._is_held():
                    self._strike()

    def _strike(self) -> None:
        # A signal also ends a sleep, but only the main thread takes one.
        if self._by_signal and signal.getsignal(_SIGNAL) is _on_signal:
            _strikes[:] = [max(self._silent_steps - _STEPS, 1)]
            signal.pthread_kill(self._loop_thread, _SIGNAL)
        else:
            raise_in(self._loop_thread, HeldTheLoop, self._is_held)


_strikes: list[int] = []
"""While a signal is on its way, how many have been sent in a row."""
_deadlines: dict[Watchdog, float] = {}
"""When each statement that is running on the main thread is out of time."""
_paused: set[int] = set()
"""The threads that stand at a debugger's prompt."""


@contextmanager
def paused() -> Iterator[None]:
    """The time that this thread spends in the block does not count toward any limit."""
    thread, began = threading.get_ident(), time.monotonic()
    if thread in _paused:
        yield
        return
    _paused.add(thread)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            for each in _deadlines:
                _deadlines[each] += time.monotonic() - began
        _paused.discard(thread)


def _take_signal(number: int, handler: Callable[[int, FrameType | None], None]) -> bool:
    """False where the program has a use of its own for it, or handlers do not run on this thread."""
    if threading.current_thread() is not threading.main_thread():
        return False
    if signal.getsignal(number) == signal.SIG_DFL:
        signal.signal(number, handler)
    return signal.getsignal(number) is handler


def _on_cpu_timer(number: int, frame: FrameType | None) -> None:
    thread = threading.get_ident()
    overdue = _deadlines and thread not in _paused and time.monotonic() >= min(_deadlines.values())
    if overdue and _users_frames(stack(thread)):
        raise HeldTheLoop


def _on_signal(number: int, frame: FrameType | None) -> None:
    strikes = _strikes.pop() if _strikes else 0
    if strikes and (frames := _users_frames(stack(threading.get_ident()))):
        if strikes > 2:  # The code catches everything, so raise again from inside its handler.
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
