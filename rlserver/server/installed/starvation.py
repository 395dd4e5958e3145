"""Keeping rlserver's thread going when a busy program does not let it have the GIL. See `_util/gil.py`.

The remedy, a short switch interval, affects the program's threads too. So it is used only after a client has
been kept waiting, and only for a while. rlserver's thread notices that itself, but not before it has run.
The program's loop, if there is one, can notice sooner.
"""

from __future__ import annotations

import asyncio
import math
import os
import selectors
import threading
import weakref
from contextlib import ExitStack, suppress
from time import monotonic, process_time, thread_time
from typing import Any

from rlserver._util.gil import quick_handover

_STARVED_AFTER = 0.05
_RELIEF = 30.0
_SHORT_SLEEP = 0.001
_WATCHFUL = 5.0
"""How long after a message a busy loop keeps checking. The thread that does the work may starve later."""


class StarvationSelector(selectors.DefaultSelector):
    """Times each turn of rlserver's loop while it answers a client, and then one short sleep."""

    def __init__(self) -> None:
        super().__init__()
        self.last_message = -math.inf
        """When a client last sent something. Any thread may read it."""
        self._turn_began: tuple[float, float] | None = None
        self._relief = ExitStack()
        self._relief_ends: float | None = None

    def relieve(self) -> None:
        if self._relief_ends is None:
            self._relief.enter_context(quick_handover())
            self._turn_began, self._relief_ends = None, monotonic() + _RELIEF

    def select(self, timeout: float | None = None) -> Any:
        if self._relief_ends is not None:
            events = self._select_within(timeout, self._relief_ends - monotonic())
            if monotonic() >= self._relief_ends:
                self._relief_ends = None
                self._relief.close()
        elif self._turn_began is not None:
            events = self._select_within(timeout, _SHORT_SLEEP)
            began, now = self._turn_began, _read_clocks()
            self._turn_began = now if events or timeout == 0 else None
            if all(end - start > _STARVED_AFTER for start, end in zip(began, now, strict=True)):
                self.relieve()
        else:
            events = super().select(timeout)
        own_pipe = next(iter(self.get_map()))  # A loop first registers the pipe by which threads wake it.
        if any(key.fd != own_pipe for key, _ in events):
            self.last_message = monotonic()
            if self._relief_ends is None:
                self._turn_began = _read_clocks()
        return events

    def close(self) -> None:
        self._relief.close()
        super().close()

    def _select_within(self, timeout: float | None, limit: float) -> Any:
        return super().select(limit if timeout is None else min(timeout, limit))


def _read_clocks() -> tuple[float, float]:
    """The time, and the CPU time of other threads. A wait in which they used none was not their doing."""
    return monotonic(), process_time() - thread_time()


class Lookout:
    """Has the program's loop watch for events that rlserver's loop does not get to. Create it on the latter.

    A selector's own descriptor is readable while it has events, so with no client this costs nothing.
    """

    def __init__(self, selector: StarvationSelector, program: asyncio.AbstractEventLoop) -> None:
        self._selector, self._ours, self._program = selector, asyncio.get_running_loop(), program
        # The program's loop may be blocked when ours closes, and must not be left watching a reused number.
        self._descriptor = os.dup(selector.fileno())
        self._release = weakref.finalize(self, os.close, self._descriptor)
        self._release.atexit = False
        with suppress(RuntimeError):  # The program's loop has closed.
            program.call_soon_threadsafe(self._watch)

    def descriptors(self) -> list[int]:
        return [self._descriptor] if self._release.alive else []

    def close(self) -> None:
        try:
            self._program.call_soon_threadsafe(self._stop_watching)
        except RuntimeError:
            self._release()

    # The rest runs on the program's loop.

    def _watch(self) -> None:
        if self._release.alive:
            self._program.add_reader(self._descriptor, self._notice)

    def _stop_watching(self) -> None:
        self._program.remove_reader(self._descriptor)
        self._release()

    def _notice(self) -> None:
        self._program.remove_reader(self._descriptor)
        self._ask()

    def _ask(self) -> None:
        answered = threading.Event()
        with suppress(RuntimeError):  # rlserver's loop has closed.
            self._ours.call_soon_threadsafe(answered.set)
            self._program.call_later(_STARVED_AFTER, self._check, answered, thread_time())

    def _check(self, answered: threading.Event, cpu: float) -> None:
        was_busy = thread_time() - cpu > _STARVED_AFTER / 2
        if was_busy and not answered.is_set():
            with suppress(RuntimeError):
                self._ours.call_soon_threadsafe(self._selector.relieve)
                answered.wait(_SHORT_SLEEP)  # Waiting lets go of the GIL for long enough.
        if was_busy and monotonic() < self._selector.last_message + _WATCHFUL:
            self._ask()
        else:
            self._watch()
