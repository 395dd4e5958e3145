"""The way from one command's `print` and `input` to the user who typed it."""

from __future__ import annotations

import asyncio
import os
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from concurrent.futures import Future
from contextlib import asynccontextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from rlserver import Ansi, Interrupted
from rlserver._util.loops import running_loop
from rlserver._util.threads import Stopped
from rlserver.apps.channel import Channel, cancel_all

T = TypeVar("T")

current: ContextVar[Route | None] = ContextVar("rlserver.route", default=None)
"""Tasks inherit it from the command that starts them."""
os.register_at_fork(after_in_child=lambda: current.set(None))  # a child has no loop to send its output

_HOLD = 0.25
"""How long text with no newline waits to see whether it is the prompt of an `input`."""
_BATCH = 16 * 1024
"""After printing this many characters, a thread waits for the user to take them."""
_ON_THE_LOOP = "input() would block the event loop here: await asyncio.to_thread(FUNCTION) instead"


class Route:
    """Any thread may write and ask."""

    def __init__(self, channel: Channel, *, private: bool) -> None:
        self.channel = channel
        self.private = private
        """Whether what is printed after the session's end is dropped, and not the program's output."""
        self.styled = False
        """Whether colours in printed text are obeyed."""
        self.stopped = False
        self.painters: set[asyncio.Task[Any]] = set()
        """Tasks that draw for the command, and end with it."""
        self.loop = asyncio.get_running_loop()
        """The session's."""
        self._lock = threading.RLock()
        self._held = ["", ""]  # the unfinished lines of standard output and error
        self._timer_set = False
        self._undrained = 0
        self._tasks: set[asyncio.Task[Any]] = set()

    @property
    def on_loop(self) -> bool:
        """Whether the caller runs on any event loop, and so must not be made to wait."""
        return running_loop() is not None

    def write(self, text: str, *, error: bool = False) -> None:
        with self._lock:
            self.check()
            text = self._held[error] + text
            end = len(text) if len(text) > _BATCH else text.rfind("\n") + 1
            self._held[error] = text[end:]
            self._send(text[:end], error)
            if self._held[error] and not self._timer_set:
                self._timer_set = True
                self.loop.call_soon_threadsafe(self.loop.call_later, _HOLD, self.flush)
        self._keep_pace(end)

    def print(self, *values: object, **options: Any) -> None:
        """`Session.print`, in order with what was written."""
        with self._lock:
            self.check()
            self.flush()
            self.channel.session.print(*values, **options)
        self._keep_pace(sum(len(value) + 1 if isinstance(value, str) else _BATCH // 16 for value in values))

    def flush(self) -> None:
        with self._lock:
            held, self._held, self._timer_set = self._held, ["", ""], False
            for error, text in enumerate(held):
                self._send(text, bool(error))

    def check(self) -> None:
        """End a thread whose command was interrupted."""
        if self.stopped and not self.on_loop:
            raise Stopped

    def ask(self, prompt: str = "", *, secret: bool = False) -> str:
        """`Channel.ask` for a thread. The prompt begins with the unfinished line of output."""
        if self.on_loop:
            raise RuntimeError(_ON_THE_LOOP)
        with self._lock:
            prompt, self._held = "".join(self._held) + prompt, ["", ""]
        try:
            return self.call(lambda: self.channel.ask(prompt, secret=secret))
        except Interrupted:
            raise Stopped from None

    def call(self, work: Callable[[], Awaitable[T]]) -> T:
        """From a thread, have the loop await `work()`. Raises Stopped if that is cancelled."""
        self.check()
        result: Future[T] = Future()

        async def run() -> T:
            return await work()

        def finish(task: asyncio.Task[T]) -> None:
            if error := Stopped() if task.cancelled() else task.exception():
                result.set_exception(error)
            else:
                result.set_result(task.result())

        self.loop.call_soon_threadsafe(lambda: self._start(run()).add_done_callback(finish))
        return result.result()

    def _start(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """A task that `stop` ends."""
        task = self.channel.start(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        if self.stopped:
            task.cancel()
        return task

    async def stop(self) -> None:
        """Silence the command's threads, and withdraw their questions."""
        with self._lock:
            self.stopped = True
            self._held = ["", ""]
        await cancel_all(self._tasks)

    def _send(self, text: str, error: bool) -> None:
        if text:
            self.channel.session.print(Ansi(text) if self.styled else text, end="", error=error)

    def _keep_pace(self, size: int) -> None:
        self._undrained += size
        if self._undrained >= _BATCH and not self.on_loop and not self.channel.closed:
            self._undrained = 0
            self.call(self.channel.session.drain)


@asynccontextmanager
async def routed(channel: Channel, *, private: bool = False) -> AsyncIterator[Route]:
    """Within the block, and in the tasks that it starts, the standard streams are the user's."""
    from rlserver.apps import streams

    streams.install()
    route = Route(channel, private=private)
    token = current.set(route)
    try:
        yield route
    except asyncio.CancelledError:
        await route.stop()
        raise
    finally:
        route.flush()
        current.reset(token)
        await cancel_all(route.painters)
