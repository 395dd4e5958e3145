"""A thread for blocking calls, which goes on working while the program ends.

The standard library's pools take no more work once the main thread has returned, although other threads may
keep the program running for days, and a server must still write its history as it stops.
"""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    """Makes one call at a time, in order. If no thread can be started, the caller makes the call."""

    def __init__(self, name: str) -> None:
        self._calls: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._has_thread = True
        try:
            threading.Thread(target=self._work, name=name, daemon=True).start()
        except RuntimeError:
            # Python 3.12.0 to 3.12.2 start no thread once the main one has returned.
            self._has_thread = False

    def submit(self, function: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        if self._has_thread:
            self._calls.put(partial(_call, function, future))
        else:
            _call(function, future)
        return future

    def finish(self, function: Callable[[], T]) -> Future[T]:
        """A last call, after which the thread ends."""
        future = self.submit(function)
        self._calls.put(None)
        return future

    def _work(self) -> None:
        while call := self._calls.get():
            call()
            del call  # Otherwise its result would be kept until the next call.


def _call(function: Callable[[], T], future: Future[T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)


def use_lasting_pool(loop: asyncio.AbstractEventLoop) -> None:
    """Keep `asyncio.to_thread` working on this loop after the main thread has returned."""
    shut_down = loop.shutdown_default_executor

    async def shut_down_if_possible(*timeout: Any) -> None:
        with suppress(RuntimeError):  # It starts a thread, which Python 3.12.0 to 3.12.2 refuse at exit.
            await shut_down(*timeout)

    loop.set_default_executor(_LastingPool())
    loop.shutdown_default_executor = shut_down_if_possible  # type: ignore[method-assign]


class _LastingPool(ThreadPoolExecutor):
    def submit(self, function: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        try:
            return super().submit(function, *arguments, **keywords)
        except RuntimeError:
            return Worker("rlserver call").finish(partial(function, *arguments, **keywords))
