"""Lets code on another event loop use a session, as the program's async commands do under `install`.

The session's state belongs to its own loop. Calls hop there, and the caller's callbacks hop back.
"""

from __future__ import annotations

import asyncio
import inspect
import sys
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from functools import partial
from typing import Any, TypeVar

from rlserver._util.loops import run_on, running_loop

T = TypeVar("T")


def on_callers_loop(callback: Any) -> Any:
    """An async function that runs `callback`, plain or async, on the loop that is running now."""
    loop = running_loop()
    if loop is None or not callable(callback):
        return callback

    async def call(*arguments: object) -> object:
        result = callback(*arguments)
        return await result if inspect.isawaitable(result) else result

    return lambda *arguments: run_on(loop, partial(call, *arguments))


def call_on(loop: asyncio.AbstractEventLoop, function: Callable[[], T]) -> T:
    """Make a quick call on `loop`, and wait for it."""
    if loop is running_loop():
        return function()

    async def call() -> T:
        return function()

    return asyncio.run_coroutine_threadsafe(call(), loop).result()


@asynccontextmanager
async def entered_on(
    loop: asyncio.AbstractEventLoop, manager: AbstractAsyncContextManager[T]
) -> AsyncIterator[T]:
    """Enter and leave `manager` on `loop`. No cancellation can leave it entered."""
    entered: Future[T] = Future()
    left: Future[BaseException | None] = Future()

    async def hold() -> None:
        async with manager as value:
            entered.set_result(value)
            if (error := await asyncio.wrap_future(left)) is not None:
                raise RuntimeError("the block was cut short") from error

    holding = asyncio.wrap_future(asyncio.run_coroutine_threadsafe(hold(), loop))
    try:
        either: list[asyncio.Future[Any]] = [holding, asyncio.wrap_future(entered)]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        if not entered.done():
            holding.result()
        yield entered.result()
    finally:
        if not left.done():
            left.set_result(sys.exception())
        await asyncio.gather(asyncio.shield(holding), return_exceptions=True)
