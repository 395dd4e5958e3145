"""Awaiting work on another thread's event loop, which may be blocked or may close, and giving way on ours."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from time import perf_counter
from typing import Any, TypeVar

from rlserver._util.program import installed_in

T = TypeVar("T")
Outcome = tuple[Any, BaseException | None]
"""A result or an exception. As a plain value, not even SystemExit can harm the loop that carries it."""

_ANSWER_TIME = 0.25
"""A loop that takes longer than this to notice a cancellation is not waited for."""
_tasks: set[asyncio.Task[None]] = set()  # A loop holds its tasks only weakly.

_LONGEST_RUN = 0.003
_REST = 0.001
_rested = 0.0


def running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def being_cancelled() -> bool:
    """False when a CancelledError only came from awaiting something else that was cancelled."""
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0


def unwrap(outcome: Outcome) -> Any:
    result, error = outcome
    if error is not None:
        raise error
    return result


async def turns_within(loop: asyncio.AbstractEventLoop, seconds: float) -> bool:
    """Whether `loop` gets through the callbacks that it has now in that time."""
    turned: Future[None] = Future()

    def answer() -> None:
        if turned.set_running_or_notify_cancel():
            turned.set_result(None)

    with suppress(RuntimeError, TimeoutError):  # The loop has closed, or is blocked.
        loop.call_soon_threadsafe(answer)
        async with asyncio.timeout(seconds):
            await asyncio.wrap_future(turned)
    return turned.done() and not turned.cancelled()


async def run_on(
    loop: asyncio.AbstractEventLoop,
    work: Callable[[], Awaitable[T]],
    *,
    late: Callable[[int], object] = lambda seconds: None,
) -> T:
    """Await `work()` in a task on `loop`, with a copy of the caller's context variables.

    `late` is called after each second in which the loop has not begun the work. A cancellation, or an
    exception from `late`, withdraws work that has not begun, so that it never runs. Once it has begun, a
    cancellation is passed on, and the work may take its time to clean up for as long as its loop responds.
    Raises RuntimeError if the loop has closed.
    """
    if loop is asyncio.get_running_loop():
        return await work()
    outcome: Future[Outcome] = Future()
    task: asyncio.Task[None] | None = None

    async def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result((await work(), None))
            except BaseException as error:
                outcome.set_result((None, error))

    def begin() -> None:
        nonlocal task
        _tasks.add(task := loop.create_task(run(), name="rlserver command"))
        task.add_done_callback(_tasks.discard)

    with suppress(RuntimeError):
        loop.call_soon_threadsafe(begin)
    ended, waited = asyncio.wrap_future(outcome), 0
    try:
        while not ended.done():
            if loop.is_closed() and not outcome.done():
                raise RuntimeError("the program's event loop has closed")
            try:
                await asyncio.wait([ended], timeout=1)
            except asyncio.CancelledError:
                if outcome.cancel() or outcome.done():
                    raise
                assert task is not None
                with suppress(RuntimeError):
                    loop.call_soon_threadsafe(task.cancel)
                if not await turns_within(loop, _ANSWER_TIME):
                    raise
            if not (outcome.running() or outcome.done()):
                late(waited := waited + 1)
    finally:
        outcome.cancel()
        ended.cancel()
    result: T = unwrap(ended.result())
    return result


async def give_way() -> None:
    """Let the loop turn, and every few milliseconds make sure that the program has had its turn too.

    On the program's loop that takes a second turn, since what became due is queued behind this task. On
    rlserver's own it takes a real sleep: a thread that drops the GIL and at once takes it back is never made
    to hand it over, and can keep the program waiting for a tenth of a second.
    """
    global _rested
    await asyncio.sleep(0)
    if perf_counter() - _rested > _LONGEST_RUN:
        await asyncio.sleep(0 if installed_in.get() is None else _REST)
        _rested = perf_counter()
