"""A thread for blocking calls, which goes on working while the program ends.

The standard library's pools take no more work once the main thread has returned, although other threads may
keep the program running for days, and a server must still write its history as it stops.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

T = TypeVar("T")


class Worker:
    """Makes one call at a time, in order."""

    def __init__(self, name: str) -> None:
        self._calls: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def submit(self, function: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._calls.put(partial(_call, function, future))
        return future

    def finish(self, function: Callable[[], T]) -> Future[T]:
        """A last call, after which the thread ends."""
        future = self.submit(function)
        self._calls.put(None)
        return future

    def _work(self) -> None:
        while call := self._calls.get():
            call()
            del call  # or its result would be kept until the next


def _call(function: Callable[[], T], future: Future[T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)
