"""Runs the coroutine that reads a line, and is the `Frontend` through which it sees the session."""

from __future__ import annotations

import asyncio
import contextvars
import types
from collections.abc import Awaitable, Callable, Coroutine, Generator, Mapping
from contextlib import nullcontext
from time import perf_counter
from typing import Any, TypeVar

from rlserver._util.loops import give_way
from rlserver.display.scene import Scene
from rlserver.editor.interfaces import FdHandler
from rlserver.editor.request import Interrupted
from rlserver.session.clock import Timer
from rlserver.session.terminal_io import TerminalIO

T = TypeVar("T")
_KEYS = object()


@types.coroutine
def _hand_to_task(work: Awaitable[Any]) -> Generator[object, Any, Any]:
    """Suspend the hand-stepped coroutine until the task has awaited `work`."""
    return (yield work)


class Driver:
    """Steps the editor's coroutine by hand, straight from the callback that brought the keys.

    A key therefore costs no task switch, future or timer. The coroutine yields one of two things: `_KEYS`
    when it needs more input, or an awaitable that needs the loop. The task that asked for the line awaits
    the latter, and code that runs there waits for keys on an ordinary future.

    The driver also keeps the session within its time slice, so that a flood of keys holds up no one else.
    """

    def __init__(self, io: TerminalIO) -> None:
        self._io = io
        self._input = io.input
        self._output = io.output
        self._slice = io.services.limits.time_slice
        self._idle_since = perf_counter()
        self._slice_ends = self._idle_since + self._slice
        self._line: Coroutine[Any, Any, str] | None = None
        self._context = contextvars.Context()
        self._stepping = False
        self._work: Awaitable[Any] | None = None
        self._outcome: str | Exception | None = None
        self._wakeup: asyncio.Future[None] | None = None
        self._alarm: Timer | None = None
        self.deadline: float | None = None
        """When the present wait for keys gives up."""
        self.working = 0
        """How many calls of `wait` are under way."""

    async def read(self, line: Coroutine[Any, Any, str], scene: Callable[[], Scene]) -> str:
        """Run `line` to its end, with `scene` on the screen."""
        self._line, self._context = line, contextvars.copy_context()
        self._output.begin_line(scene)
        with self._input.prompting():
            try:
                self._step(line.send, None)
                while self._outcome is None:
                    if self._work is None:
                        self._wakeup = asyncio.get_running_loop().create_future()
                        await self._wakeup
                        continue
                    work, self._work = self._work, None
                    try:
                        result = await work
                    except Exception as error:
                        self._step(line.throw, error)
                    else:
                        self._step(line.send, result)
                if isinstance(self._outcome, Exception):
                    raise self._outcome
                return self._outcome
            finally:
                self._end_line(line)

    def _step(self, advance: Callable[[Any], object], value: object) -> None:
        self._stepping = True
        try:
            request = self._context.run(advance, value)
            if request is _KEYS:
                self._output.flush()
                return
            self._work = request  # type: ignore[assignment]
        except StopIteration as stop:
            self._outcome = stop.value
        except Exception as error:
            self._outcome = error
        finally:
            self._stepping = False
            self._idle_since = perf_counter()
        self._wake_task()

    def _wake_task(self) -> None:
        if self._wakeup is not None and not self._wakeup.done():
            self._wakeup.set_result(None)

    def _resume(self, grown: bool) -> None:
        assert self._line is not None
        # The time slice refills while the session is idle. Many small packets therefore get no more CPU
        # than one large one.
        now = perf_counter()
        self._slice_ends = min(now + self._slice, self._slice_ends + 2 * (now - self._idle_since))
        if now > self._slice_ends:
            self._work = self._yield_turn(grown)
            self._wake_task()
        elif self._wakeup is None or not self._wakeup.cancelled():
            self._step(self._line.send, grown)

    def _end_line(self, line: Coroutine[Any, Any, str]) -> None:
        if isinstance(self._work, Coroutine):
            self._work.close()
        cancelled = self._outcome is None
        line.close()
        self._cancel_alarm()
        self._line = self._work = self._outcome = self._wakeup = None
        self._input.call_on_arrival(None)
        self._io.settle_size()
        self._output.end_line(cancelled=cancelled)
        if self._input.keys:  # More lines follow, and their output can share one write.
            self._output.flush_soon()
        else:
            self._input.resume_reading()
            self._output.flush()

    async def _yield_turn(self, result: T) -> T:
        # A line whose Enter has come is not painted meanwhile, or colours would split the echo for a script.
        keys = self._input.keys
        unpainted = self._line is not None and ("\r" in keys or "\n" in keys)
        with self._output.unpainted() if unpainted else nullcontext():
            await give_way()
        self._slice_ends = perf_counter() + self._slice
        return result

    async def _interruptibly(self, work: Awaitable[T]) -> T:
        self.working += 1
        self._output.flush_soon()
        try:
            with self._input.prompting(False), self._input.interruptible():
                return await work
            raise Interrupted
        except asyncio.CancelledError as error:
            if (task := asyncio.current_task()) and not task.cancelling():  # Nobody cancelled the session.
                raise RuntimeError("what it waited for was cancelled") from error
            raise
        finally:
            self.working -= 1

    async def _at_prompt(self, waiting: Awaitable[T]) -> T:
        """In a task, await something after which keys will be read."""
        with self._input.prompting():
            return await waiting

    # The rest is the editor's `Frontend`.

    @property
    def size(self) -> tuple[int, int]:
        return self._io.size

    @property
    def buffer_rows(self) -> int:
        return self._output.display.text_rows

    @property
    def awaits_keys(self) -> bool:
        return self._input.awaited

    @types.coroutine
    def wait_for_keys(self, timeout: float | None) -> Generator[object, Any, bool]:
        if not self._input.ended:
            timer = None
            if timeout is not None:
                self.deadline = self._io.clock.time() + timeout
                timer = self._io.clock.call_later(timeout, lambda: self._input.wake(False))
            try:
                if self._stepping:
                    self._input.call_on_arrival(self._resume)
                    grown = yield _KEYS
                else:
                    self._output.flush()
                    grown = yield from self._at_prompt(self._input.arrival()).__await__()
            finally:
                if timer is not None:
                    timer.cancel()
                    self.deadline = None
            if grown:
                return True
        if timeout is None:
            raise EOFError
        return False

    def nudge(self) -> None:
        self._io.loop.call_soon_threadsafe(self._input.wake, True)

    def set_alarm(self, seconds: float, ring: Callable[[], None]) -> None:
        self._cancel_alarm()
        self._alarm = self._io.clock.call_later(seconds, ring)

    def _cancel_alarm(self) -> None:
        if self._alarm is not None:
            self._alarm.cancel()
            self._alarm = None

    async def checkpoint(self) -> None:
        if perf_counter() > self._slice_ends:
            turn = self._yield_turn(None)
            await (_hand_to_task(turn) if self._stepping else self._at_prompt(turn) if self._line else turn)

    async def wait(self, work: Awaitable[T]) -> T:
        guarded = self._interruptibly(work)
        result: T = await (_hand_to_task(guarded) if self._stepping else guarded)
        return result

    def paint(self) -> None:
        self._output.flush()

    def redraw(self, *, clear: bool = False) -> None:
        self._output.redraw(clear=clear)

    def leave_screen(self) -> None:
        self._output.leave_screen()

    def bell(self) -> None:
        self._output.bell()

    def print(self, text: str) -> None:
        self._io.tell(text)

    def report(self, what: str, error: BaseException) -> None:
        self._io.report(what, error)

    def hold_output(self, held: bool) -> None:
        self._output.hold(held)

    def suspend(self) -> bool:
        return self._io.suspend()

    @property
    def watched(self) -> Mapping[int, FdHandler]:
        return self._io.watches.handlers()

    def watch(self, fd: int, handler: FdHandler) -> None:
        self._io.watches.add(fd, handler)

    def unwatch(self, fd: int) -> None:
        self._io.watches.remove(fd)
