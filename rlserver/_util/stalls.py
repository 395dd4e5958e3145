"""Watching an event loop from another thread: whether it is blocked now, and where it has been."""

from __future__ import annotations

import asyncio
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from rlserver._util.loops import running_loop, turns_within
from rlserver._util.stacks import CallSite, culprit, sites, stack

_BLOCKED_AFTER = 0.3
_KEPT = 20
_MOST_STACKS = 1000
_threads: WeakKeyDictionary[asyncio.AbstractEventLoop, int] = WeakKeyDictionary()
watchers: WeakKeyDictionary[asyncio.AbstractEventLoop, StallWatcher] = WeakKeyDictionary()
"""Each loop's latest watcher, which may have been stopped."""


def note_thread(loop: asyncio.AbstractEventLoop) -> None:
    """Find out which thread runs the loop, now or as soon as it turns. Later it may not answer."""
    if loop is running_loop():
        _threads[loop] = threading.get_ident()
    else:
        with suppress(RuntimeError):  # It has closed.
            loop.call_soon_threadsafe(note_thread, loop)


def thread_of(loop: asyncio.AbstractEventLoop) -> int | None:
    if loop is running_loop():
        note_thread(loop)
    return _threads.get(loop) or getattr(loop, "_thread_id", None)


def loop_stack(loop: asyncio.AbstractEventLoop) -> tuple[CallSite, ...]:
    return sites(stack(thread_of(loop) or 0))


async def trouble_of(loop: asyncio.AbstractEventLoop) -> str | None:
    """Words for what keeps the loop from turning, or None if it turns."""
    if not loop.is_running():
        return "closed" if loop.is_closed() else "not running"
    if await turns_within(loop, _BLOCKED_AFTER):
        return None
    return f"blocked at {culprit(loop_stack(loop))}"


@dataclass(slots=True)
class Stall:
    began: float
    """In seconds since the epoch."""
    seconds: float
    stack: tuple[CallSite, ...]
    """The one that was seen most often, innermost first."""
    ended: bool = False


class StallWatcher:
    """A thread that sends the loop a callback, and samples the loop's stack while that is overdue.

    It asks twice in each `threshold`, so a stall's length may be short by up to half of that.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop, threshold: float) -> None:
        self.threshold = threshold
        self.stalls: deque[Stall] = deque(maxlen=_KEPT)
        if earlier := watchers.get(loop):
            earlier.stop()
            self.stalls = earlier.stalls
        watchers[loop] = self
        note_thread(loop)
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, args=[loop], name="rlserver stalls", daemon=True).start()

    @property
    def watching(self) -> bool:
        return not self._stopped.is_set()

    def stop(self) -> None:
        self._stopped.set()

    def _watch(self, loop: asyncio.AbstractEventLoop) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            while not self._stopped.wait(self.threshold / 2):
                turned, asked = threading.Event(), time.monotonic()
                loop.call_soon_threadsafe(turned.set)
                if not turned.wait(self.threshold * 0.75):
                    self._follow(loop, turned, asked)
        self.stop()

    def _follow(self, loop: asyncio.AbstractEventLoop, turned: threading.Event, asked: float) -> None:
        seen: Counter[tuple[CallSite, ...]] = Counter()
        stall = Stall(time.time() - (time.monotonic() - asked), 0.0, ())
        while self.watching and loop.is_running() and (sample := loop_stack(loop)) and not turned.is_set():
            if not seen:
                self.stalls.append(stall)
            if sample in seen or len(seen) < _MOST_STACKS:
                seen[sample] += 1
            stall.seconds, stall.stack = time.monotonic() - asked, seen.most_common(1)[0][0]
            turned.wait(self.threshold / 2)
        stall.seconds, stall.ended = time.monotonic() - asked, True
        while self.watching and not loop.is_closed() and not turned.wait(self.threshold):
            pass  # A loop that is not running has not stalled, and is not asked again until it does run.


@contextmanager
def watching(loop: asyncio.AbstractEventLoop | None, threshold: float) -> Iterator[None]:
    """Watch the loop within the block, if `threshold` is not 0. At its end, `stalls on` is undone too."""
    if loop is not None:
        note_thread(loop)
        if threshold:
            StallWatcher(loop, threshold)
    try:
        yield
    finally:
        if loop is not None and (watcher := watchers.get(loop)):
            watcher.stop()
