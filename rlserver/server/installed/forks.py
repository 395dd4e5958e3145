"""An event loop that the program can fork beside.

A child has only the thread that forked, and a copy of every descriptor. So a fork waits until the loop is
idle, when its thread holds no lock and has no import half done; and the child lets go of the descriptors.
"""

from __future__ import annotations

import asyncio
import concurrent.futures.thread  # noqa: F401  (Its fork hook takes a lock, and must run after ours.)
import os
import stat
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from rlserver.server.installed.starvation import StarvationSelector

_IDLE_WAIT = 1.0
_IMPORT_WAIT = 30.0
"""A fork waits this long for the loop to be idle, or much longer while the loop imports the server."""


class ForkableLoop(asyncio.SelectorEventLoop):
    """Create it on the thread that runs it."""

    def __init__(self) -> None:
        self.selector = _Selector()
        self._importing = False
        super().__init__(self.selector)
        _loops.append(self)

    def close(self) -> None:
        if self in _loops:
            _loops.remove(self)
            super().close()
            self.selector.busy.release()

    @contextmanager
    def importing(self) -> Iterator[None]:
        self._importing = True
        try:
            yield
        finally:
            self._importing = False

    def wait_until_idle(self) -> bool:
        """If this returns True, the loop stays idle until `carry_on`."""
        deadline = time.monotonic() + _IMPORT_WAIT
        while not self.selector.busy.acquire(timeout=_IDLE_WAIT):
            if not self._importing or time.monotonic() > deadline:
                return False
        return True

    def carry_on(self) -> None:
        self.selector.busy.release()

    def descriptors(self) -> Iterator[int]:
        """Those of the loop itself, and of each socket or pipe that it has watched and that is still open."""
        yield self.selector.fileno()
        yield self._csock.fileno()  # type: ignore[attr-defined]
        yield from (key.fd for key in self.selector.get_map().values())
        for descriptor, identity in self.selector.seen.items():
            with suppress(OSError):
                if os.path.samestat(os.fstat(descriptor), identity):
                    yield descriptor


class _Selector(StarvationSelector):
    def __init__(self) -> None:
        super().__init__()
        self.seen: dict[int, os.stat_result] = {}
        self.busy = threading.RLock()
        self.busy.acquire()

    def register(self, descriptor: Any, events: int, data: Any = None) -> Any:
        key = super().register(descriptor, events, data)
        identity = os.fstat(key.fd)
        if stat.S_ISSOCK(identity.st_mode) or stat.S_ISFIFO(identity.st_mode):
            self.seen[key.fd] = identity
        return key

    def select(self, timeout: float | None = None) -> Any:
        self.busy.release()
        try:
            return super().select(timeout)
        finally:
            self.busy.acquire()


def let_go_of(descriptors: Iterable[int]) -> None:
    """In a child, point the descriptors at the null device.

    Closing a transport would take the parent's socket out of the epoll set that they share. Closing only the
    number would let a finalizer close some later file that has been given the same one.
    """
    wanted = {descriptor for descriptor in descriptors if descriptor >= 0}
    if wanted:
        os.close(nowhere := wanted.pop())  # This makes room, in a process that has run out of descriptors.
        if (opened := os.open(os.devnull, os.O_RDWR)) != nowhere:
            os.dup2(opened, nowhere, inheritable=False)
            os.close(opened)
        for descriptor in wanted:
            os.dup2(nowhere, descriptor, inheritable=False)


_loops: list[ForkableLoop] = []
_orphans: list[ForkableLoop] = []
"""The parent's loops. They are kept, since collecting their tasks would run those tasks' clean-up here."""
_paused = threading.local()


def _before_fork() -> None:
    _paused.loops = [loop for loop in list(_loops) if loop.wait_until_idle()]


def _in_parent() -> None:
    for loop in vars(_paused).pop("loops", ()):
        loop.carry_on()


def _in_child() -> None:
    let_go_of([descriptor for loop in _loops for descriptor in loop.descriptors()])
    _orphans.extend(_loops)
    _loops.clear()


os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
