"""Threads for the program's plain functions, and a way to stop those functions."""

from __future__ import annotations

import asyncio
import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from rlserver._util.loops import Outcome, unwrap
from rlserver._util.stacks import package_of, stack

T = TypeVar("T")

_DELICATE = ("rlserver", "asyncio", "selectors", "logging", "importlib", "threading", "concurrent", "tqdm")
"""Packages whose shared state an exception out of nowhere could leave half changed."""
_RETRY = 0.01
_PATIENCE = 5.0


class Stopped(BaseException):
    """Raised in code that has to end. It is no KeyboardInterrupt, since one of those stops the event loop."""


class CommandThread:
    """Makes one call at a time, outside any event loop. Once it is asked for a loop, it runs that in between.

    A loop's executor would not do: a few functions that hang would starve the program and block its exit.
    """

    def __init__(self) -> None:
        self._calls: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._stopping = threading.Lock()
        self._thread = threading.Thread(target=self._work, name="rlserver command", daemon=True)
        self._thread.start()

    @property
    def loop(self) -> asyncio.AbstractEventLoop:
        if self._loop is None:
            self._loop = asyncio.new_event_loop()
            self._calls.put(lambda: None)
        return self._loop

    async def call(self, function: Callable[[], T]) -> T:
        """A cancellation returns at once, and raises Stopped in the function."""
        outcome: Future[Outcome] = Future()
        self._put(partial(contextvars.copy_context().run, self._call, function, outcome))
        try:
            ended = await asyncio.wrap_future(outcome)
        except asyncio.CancelledError:
            if not outcome.cancel():
                self._stop_unless(outcome.done)
            raise
        result: T = unwrap(ended)
        return result

    def free_loop(self, seconds: float) -> None:
        """Raise Stopped in a coroutine that holds the thread's loop for this much longer."""
        turned = threading.Event()
        self.loop.call_soon_threadsafe(turned.set)
        self._stop_unless(turned.is_set, seconds)

    def close(self, last: Callable[[], object] = lambda: None) -> None:
        """End the thread, as soon as it is free and has called `last`."""
        self._put(last)
        self._put(None)

    def _put(self, call: Callable[[], object] | None) -> None:
        self._calls.put(call)
        if self._loop is not None:
            with suppress(RuntimeError):  # The thread has ended.
                self._loop.call_soon_threadsafe(self._loop.stop)

    def _work(self) -> None:
        while True:
            # A task may raise SystemExit, and Stopped may come just after the call that it was meant for.
            with suppress(SystemExit, KeyboardInterrupt, Stopped):
                while self._loop is not None and self._calls.empty():
                    self._loop.run_forever()
                if (call := self._calls.get()) is None:
                    break
                call()
                del call  # Otherwise its result would be kept until the next call.
        if (loop := self._loop) is not None:
            with asyncio.Runner(loop_factory=lambda: loop):
                pass  # Leaving the block cancels the remaining tasks and closes the loop.

    def _call(self, function: Callable[[], object], outcome: Future[Outcome]) -> None:
        if not outcome.set_running_or_notify_cancel():
            return
        ended: Outcome
        try:
            ended = function(), None
        except KeyboardInterrupt:
            ended = None, Stopped()
        except BaseException as error:
            ended = None, error
        with self._stopping:  # With this lock, Stopped cannot reach the next call.
            outcome.set_result(ended)

    def _stop_unless(self, ended: Callable[[], bool], delay: float = 0.0) -> None:
        """Wait until the thread is in the program's own code, and raise Stopped there."""

        ident = self._thread.ident or 0

        def is_safe() -> bool:
            frame = next(stack(ident), None)
            return frame is not None and package_of(frame) not in _DELICATE and not ended()

        def stop() -> None:
            time.sleep(delay)
            deadline = time.monotonic() + _PATIENCE
            while not ended() and time.monotonic() < deadline:
                time.sleep(_RETRY)
                with self._stopping:
                    if raise_in(ident, Stopped, is_safe):
                        return

        with suppress(RuntimeError):  # No thread can be started, so the function runs to its end.
            threading.Thread(target=stop, name="rlserver stop", daemon=True).start()


async def on_thread(function: Callable[[], T]) -> T:
    """`CommandThread.call`, on a new thread."""
    thread = CommandThread()
    try:
        return await thread.call(function)
    finally:
        thread.close()


def raise_in(thread: int, kind: type[BaseException], only_if: Callable[[], bool]) -> bool:
    """Raise in another thread, as soon as it runs Python code. Returns whether `only_if()` allowed that.

    The condition is tested last, since the thread moves on while this one imports.
    """
    import ctypes

    set_exception = ctypes.pythonapi.PyThreadState_SetAsyncExc
    arguments = ctypes.c_ulong(thread), ctypes.py_object(kind)
    return only_if() and bool(set_exception(*arguments))
