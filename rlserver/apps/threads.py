"""Plain functions on threads of their own, and a way to stop them."""

from __future__ import annotations

import asyncio
import contextvars
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

_DELICATE = ("rlserver", "asyncio", "logging", "importlib", "threading", "concurrent")
"""Packages whose shared state an exception out of nowhere could leave half changed."""
_RETRY = 0.01
_PATIENCE = 5.0


class Stopped(BaseException):
    """Raised in code that has to end. It is no KeyboardInterrupt, since one of those stops the event loop."""


async def on_thread(function: Callable[[], T]) -> T:
    """Call `function` on a new thread. A cancellation returns at once, and raises Stopped in the function.

    The loop's executor would not do: a few functions that hang would starve the program and block its exit.
    """
    loop = asyncio.get_running_loop()
    ended: asyncio.Future[tuple[Any, BaseException | None]] = loop.create_future()

    def deliver(result: Any, error: BaseException | None) -> None:
        if not ended.done():
            ended.set_result((result, error))

    def work() -> None:
        with suppress(RuntimeError, Stopped):  # the loop has closed, or no one waits any more
            loop.call_soon_threadsafe(deliver, *_outcome(function))

    context = contextvars.copy_context()
    thread = threading.Thread(target=context.run, args=[work], name="rlserver command", daemon=True)
    thread.start()
    try:
        result, error = await ended
    except asyncio.CancelledError:
        threading.Thread(target=_stop, args=[thread], name="rlserver stop", daemon=True).start()
        raise
    if error is not None:
        raise error
    return result  # type: ignore[no-any-return]


def _outcome(function: Callable[[], T]) -> tuple[T | None, BaseException | None]:
    try:
        return function(), None
    except KeyboardInterrupt:
        return None, Stopped()
    except BaseException as error:
        return None, error


def _stop(thread: threading.Thread) -> None:
    """Wait until the thread is in the application's own code, and raise Stopped there."""
    deadline = time.monotonic() + _PATIENCE
    while thread.ident and thread.is_alive() and time.monotonic() < deadline:
        time.sleep(_RETRY)
        packages = [str(frame.f_globals.get("__name__")).partition(".")[0] for frame in stack(thread.ident)]
        if packages and packages[0] not in _DELICATE:
            raise_in(thread.ident, Stopped)
            return


def stack(thread: int) -> Iterator[FrameType]:
    """A thread's frames, innermost first."""
    frame = sys._current_frames().get(thread)
    while frame is not None:
        yield frame
        frame = frame.f_back


def raise_in(thread: int, kind: type[BaseException]) -> None:
    """Raise in another thread, as soon as it runs Python code."""
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(kind))
