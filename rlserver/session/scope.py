"""A block that can be cancelled without cancelling the task that runs it."""

from __future__ import annotations

import asyncio
from contextlib import suppress


class Scope:
    """Works as `asyncio.timeout` does: the task is cancelled, and the cancellation ends with the block."""

    __slots__ = ("_cancel_waits", "_cancels", "_earlier", "_task", "interrupted")

    def __init__(self) -> None:
        self._task: asyncio.Task[object] | None = None
        self._cancels = self._earlier = 0
        self._cancel_waits = False
        self.interrupted = False
        """Whether the block was cut short."""

    def __enter__(self) -> Scope:
        self._task = task = asyncio.current_task()
        assert task is not None
        # A scope may be entered again, and must not then take another's cancellation for its own.
        self._cancels, self._earlier = 0, task.cancelling()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        task, self._task = self._task, None
        assert task is not None
        for _count in range(self._cancels):
            task.uncancel()
        ours = kind is asyncio.CancelledError and self._cancels > 0 and task.cancelling() <= self._earlier
        self.interrupted |= ours
        return ours

    def _cancel(self) -> None:
        if (task := self._task) is None:
            return
        self._cancel_waits = task.get_loop() is not asyncio.get_running_loop()
        if self._cancel_waits:
            with suppress(RuntimeError):  # That loop has closed.
                task.get_loop().call_soon_threadsafe(self._cancel)
        elif task is asyncio.current_task():
            # It may leave the block before it next awaits, and the cancellation would strike outside.
            asyncio.get_running_loop().call_soon(self._cancel)
        else:
            self._cancels += 1
            task.cancel()
