"""Wait for a condition that other tasks or processes bring about."""

import asyncio
import inspect
import time


async def eventually(condition, seconds=30):
    """Call `condition`, plain or async, until its result is true, and return that."""
    deadline = time.monotonic() + seconds
    while True:
        result = condition()
        if result := (await result if inspect.isawaitable(result) else result):
            return result
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.01)
