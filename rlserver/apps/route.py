"""The way from one command's `print` and `input` to the user who typed it."""

from __future__ import annotations

import asyncio
import codecs
import os
import re
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from concurrent.futures import Future
from contextlib import asynccontextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

from rlserver import Ansi, Interrupted
from rlserver._util.aside import import_aside
from rlserver._util.loops import being_cancelled, running_loop
from rlserver._util.threads import Stopped
from rlserver.apps.channel import Channel, cancel_all

if TYPE_CHECKING:
    from rlserver.apps.streams.descriptors import Tap
    from rlserver.apps.streams.input import InputState

T = TypeVar("T")

current: ContextVar[Route | None] = ContextVar("rlserver.route", default=None)
"""Tasks inherit it from the command that starts them."""
os.register_at_fork(after_in_child=lambda: current.set(None))  # A child has no loop to send its output.

_HOLD = 0.25
"""How long text with no newline waits to see whether it is the prompt of an `input`."""
_BATCH = 16 * 1024
"""After printing this many characters, a thread waits for the user to take them."""
_CUT_SEQUENCE = re.compile(r"\x1b(\[[0-?]*)?\Z")
_ON_THE_LOOP = "input() would block the event loop here: await asyncio.to_thread(FUNCTION) instead"


class Route:
    """One command's standard streams. Any thread may write and ask.

    Text is passed on by whole lines, since an unfinished one may turn out to be the prompt of an `input`.
    """

    def __init__(self, channel: Channel, *, private: bool) -> None:
        self.channel = channel
        self.stream = channel.session.stream()
        self.private = private
        """Whether what is printed after the session's end is dropped, and not the program's output."""
        self.styled = False
        """Whether a script gets the text without its colours, and not with their codes spelled out."""
        self.keeps_stdout_for_result = False
        """Whether a script gets printed text on standard error, so that the JSON stands alone."""
        self.stopped = False
        self.painters: set[asyncio.Task[Any]] = set()
        """Tasks that draw for the command, and end with it."""
        self.loop = asyncio.get_running_loop()
        """The session's."""
        self.input: InputState | None = None
        self.taps: list[Tap] = []
        """The pipes of the command's child processes."""
        self.live_display: TextIO | None = None
        """Where printed text goes while rich draws a live display under it."""
        self.last_flush: object = None
        self._interactive = channel.session.interactive
        self._lock = threading.RLock()
        self._held = ["", ""]  # The unfinished lines of standard output and error.
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._timer_set = False
        self._undrained = 0
        self._tasks: set[asyncio.Task[Any]] = set()

    @property
    def on_loop(self) -> bool:
        """Whether the caller runs on any event loop, and so must not be made to wait."""
        return running_loop() is not None

    def write(self, data: str | bytes, *, error: bool = False) -> None:
        self._catch_up()
        with self._lock:
            self.check()
            self._accept(data, error)
        self._keep_pace(len(data))

    def print(self, *values: object, **options: Any) -> None:
        """`Session.print`, in order with what was written."""
        self._catch_up()
        with self._lock:
            self.check()
            self.flush()
            self.channel.session.print(*values, **options)
        self._keep_pace(sum(len(value) + 1 if isinstance(value, str) else _BATCH // 16 for value in values))

    def copy_from(self, tap: Tap) -> int:
        """Pass on one piece of what was written to a descriptor, and return its size."""
        with self._lock:
            if data := tap.read():
                self._accept(data, tap.error)
        return len(data)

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

        async def ask() -> str:
            if self.input is not None:
                await self.input.release()
            return await self.channel.ask(prompt, secret=secret)

        self._catch_up()
        with self._lock:
            if not self.on_loop:
                prompt, self._held = "".join(self._held) + prompt, ["", ""]
        return self.wait_for(ask)

    def wait_for(self, reading: Callable[[], Awaitable[T]]) -> T:
        """`call`, for work that waits for the user, who must first see all that was written."""
        if self.on_loop:
            raise RuntimeError(_ON_THE_LOOP)
        self._catch_up()
        self.flush()
        try:
            return self.call(reading)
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

        self.loop.call_soon_threadsafe(lambda: self.start(run()).add_done_callback(finish))
        return result.result()

    def start(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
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

    async def finish(self) -> None:
        """Show the rest of the command's output."""
        for tap in [*self.channel.taps, *self.taps]:
            left = tap.waiting()
            while left > 0 and (copied := self.copy_from(tap)):
                left -= copied
                await self.channel.session.drain()

    async def close(self) -> None:
        self.flush()
        for tap in [*self.channel.taps, *self.taps]:
            tap.command_ended()
        await cancel_all(self.painters)
        if self.input is not None:
            await self.input.release(for_good=True)

    def _catch_up(self) -> None:
        """What was written to a descriptor comes before what is printed now."""
        for tap in [*self.channel.taps, *self.taps] if self.channel.taps or self.taps else ():
            left = 0 if self.stopped else tap.waiting()
            while left > 0 and (copied := self.copy_from(tap)):
                left -= copied
                self._keep_pace(copied)

    def _accept(self, data: str | bytes, error: bool) -> None:
        # A terminal has one stream, which keeps the two in order.
        error = not self._interactive and (error or self.keeps_stdout_for_result)
        if isinstance(data, bytes):
            if not self._interactive:
                self.flush()
                self.stream.write_bytes(data, error=error)
                return
            data = self._decoder.decode(data)
        text = self._held[error] + data
        end = text.rfind("\n") + 1
        redraws = self._interactive and text.find("\r", end) >= 0  # Such a row is no prompt.
        if len(text) > _BATCH or redraws:
            cut = _CUT_SEQUENCE.search(text, max(end, len(text) - 200))
            end = cut.start() if cut else len(text)
        self._held[error] = text[end:]
        self._send(text[:end], error)
        if self._held[error] and not self._timer_set:
            self._timer_set = True
            self.loop.call_soon_threadsafe(self.loop.call_later, _HOLD, self.flush)

    def _send(self, text: str, error: bool) -> None:
        if text and self._interactive:
            self.stream.write(text)
        elif text:
            self.channel.session.print(Ansi(text) if self.styled else text, end="", error=error)

    def _keep_pace(self, size: int) -> None:
        self._undrained += size
        if self._undrained >= _BATCH and not self.on_loop and not self.channel.closed:
            self._undrained = 0
            self.call(self.channel.session.drain)


@asynccontextmanager
async def routed(channel: Channel, *, private: bool = False) -> AsyncIterator[Route]:
    """Within the block, and in the tasks that it starts, the standard streams are the user's."""
    await import_aside("rlserver.apps.streams")
    from rlserver.apps import streams

    streams.install()
    route = Route(channel, private=private)
    earlier = current.get()
    for tap in channel.taps:
        tap.route = route
    token = current.set(route)
    try:
        try:
            yield route
        finally:
            if not being_cancelled():
                await route.finish()
    except asyncio.CancelledError:
        await route.stop()
        raise
    finally:
        current.reset(token)
        await route.close()
        for tap in channel.taps:  # What is written to them later is still for this user.
            tap.route = earlier if earlier and earlier.channel is channel else Route(channel, private=private)
