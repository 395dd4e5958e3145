"""Runs the coroutine that reads a line, and is the `Frontend` through which it sees the session.

The coroutine is stepped by hand, straight from the callback that brought the keys, so a key costs no
task switch, future or timer. Only for what needs the loop does it hop into the task that asked for the
line; code that runs there waits for keys on an ordinary future.
"""

from __future__ import annotations

import asyncio
import contextvars
import types
from collections.abc import Awaitable, Callable, Coroutine, Generator, Mapping
from time import perf_counter
from typing import Any, TypeVar

from rlserver.display.scene import Scene
from rlserver.editor.interfaces import FdHandler
from rlserver.editor.request import Interrupted
from rlserver.session.clock import Timer
from rlserver.session.link import Link

T = TypeVar("T")
_KEYS = object()


@types.coroutine
def _ask(request: Awaitable[Any]) -> Generator[object, Any, Any]:
    """Suspend the hand-stepped coroutine, until the task has awaited this."""
    return (yield request)


class Driver:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._keyboard = link.keyboard
        self._output = link.output
        self._slice = link.services.limits.time_slice
        self._rested = perf_counter()
        self._due = self._rested + self._slice
        self._line: Coroutine[Any, Any, str] | None = None
        self._context = contextvars.Context()
        self._stepping = False
        self._work: Awaitable[Any] | None = None
        self._outcome: str | Exception | None = None
        self._wakeup: asyncio.Future[None] | None = None
        self._timer: Timer | None = None
        self._alarm: Timer | None = None
        self.deadline: float | None = None
        """When the present wait for keys gives up."""
        self.working = 0
        """How many calls of `wait` are under way."""

    async def read(self, line: Coroutine[Any, Any, str], scene: Callable[[], Scene]) -> str:
        """Run `line` to its end, with `scene` on the screen."""
        self._line, self._context, self._output.scene = line, contextvars.copy_context(), scene
        self._keyboard.attended = True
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
            self._end_line(line, scene)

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
            self._rested = perf_counter()
        self._wake_task()

    def _wake_task(self) -> None:
        if self._wakeup is not None and not self._wakeup.done():
            self._wakeup.set_result(None)

    def _resume(self, grown: bool) -> None:
        assert self._line is not None
        self._keyboard.listener = None
        # Rest earns time back, so that a burst of small packets has no more of it than one large one.
        now = perf_counter()
        self._due = min(now + self._slice, self._due + 2 * (now - self._rested))
        if now > self._due:
            self._work = self._yield_turn(grown)
            self._wake_task()
        elif self._wakeup is None or not self._wakeup.cancelled():
            self._step(self._line.send, grown)

    def _end_line(self, line: Coroutine[Any, Any, str], scene: Callable[[], Scene]) -> None:
        keyboard, output = self._keyboard, self._output
        if isinstance(self._work, Coroutine):
            self._work.close()
        cancelled = self._outcome is None
        line.close()
        self._cancel_alarm()
        self._line = self._work = self._outcome = self._wakeup = output.scene = None
        keyboard.listener, keyboard.attended, output.held = None, False, False
        self._link.settle_size()
        output.stage_printed()
        last = scene()
        unseen = cancelled and not (last.text or last.trim.prompt)
        output.stage(output.display.withdraw() if unseen else output.display.finish(last))
        if keyboard.keys:
            keyboard.look_for_interrupt()
            output.flush_soon()
        else:
            keyboard.want_more()
            output.flush()

    async def _yield_turn(self, result: T) -> T:
        await asyncio.sleep(0)
        self._due = perf_counter() + self._slice
        return result

    async def _guard(self, work: Awaitable[T]) -> T:
        keyboard = self._keyboard
        self.working += 1
        attended, keyboard.attended = keyboard.attended, False
        self._output.flush_soon()
        try:
            with keyboard.interruptible():
                return await work
            raise Interrupted
        except asyncio.CancelledError as error:
            if (task := asyncio.current_task()) and not task.cancelling():  # nobody cancelled the session
                raise RuntimeError("what it waited for was cancelled") from error
            raise
        finally:
            self.working -= 1
            keyboard.attended = attended

    async def _attend(self, waiting: Awaitable[T]) -> T:
        """In a task, await something after which keys will be read."""
        keyboard = self._keyboard
        attended, keyboard.attended = keyboard.attended, True
        try:
            return await waiting
        finally:
            keyboard.attended = attended
            keyboard.look_for_interrupt()

    # The rest is the editor's `Frontend`.

    @property
    def size(self) -> tuple[int, int]:
        return self._link.size

    @property
    def buffer_rows(self) -> int:
        return self._output.display.text_rows

    @property
    def awaits_keys(self) -> bool:
        return self._keyboard.listener is not None

    @types.coroutine
    def wait_for_keys(self, timeout: float | None) -> Generator[object, Any, bool]:
        keyboard = self._keyboard
        if not keyboard.ended:
            if timeout is not None:
                self.deadline = self._link.clock.time() + timeout
                self._timer = self._link.clock.call_later(timeout, self._time_out)
            try:
                if self._stepping:
                    keyboard.listener = self._resume
                    if keyboard.paused:
                        asyncio.get_running_loop().call_soon(keyboard.want_more)
                    grown = yield _KEYS
                else:
                    self._output.flush()
                    grown = yield from self._attend(keyboard.arrival()).__await__()
            finally:
                if self._timer is not None:
                    self._timer.cancel()
                    self._timer = self.deadline = None
            if grown:
                return True
        if timeout is None:
            raise EOFError
        return False

    def _time_out(self) -> None:
        if self._keyboard.listener is not None:
            self._keyboard.listener(False)

    def nudge(self) -> None:
        asyncio.get_running_loop().call_soon(self._wake_reader)

    def set_alarm(self, seconds: float, ring: Callable[[], None]) -> None:
        self._cancel_alarm()
        self._alarm = self._link.clock.call_later(seconds, ring)

    def _cancel_alarm(self) -> None:
        if self._alarm is not None:
            self._alarm.cancel()
            self._alarm = None

    def _wake_reader(self) -> None:
        if self._keyboard.listener is not None:
            self._keyboard.listener(True)

    async def checkpoint(self) -> None:
        if perf_counter() > self._due:
            turn = self._yield_turn(None)
            await (_ask(turn) if self._stepping else self._attend(turn) if self._line else turn)

    async def wait(self, work: Awaitable[T]) -> T:
        result: T = await (_ask(self._guard(work)) if self._stepping else self._guard(work))
        return result

    def paint(self) -> None:
        self._output.flush()

    def redraw(self, *, clear: bool = False) -> None:
        display = self._output.display
        if not self._output.backlog:
            self._output.stage(display.clear() if clear else display.erase())
        self._output.flush_soon()

    def leave_screen(self) -> None:
        self._output.flush()
        self._output.stage(self._output.display.leave())

    def bell(self) -> None:
        self._output.bell()

    def print(self, text: str) -> None:
        self._link.tell(text)

    def report(self, what: str, error: BaseException) -> None:
        self._link.report(what, error)

    def hold_output(self, held: bool) -> None:
        self._output.held = held
        self._output.flush_soon()

    def suspend(self) -> bool:
        return self._link.suspend()

    @property
    def watched(self) -> Mapping[int, FdHandler]:
        return self._link.watches.handlers()

    def watch(self, fd: int, handler: FdHandler) -> None:
        self._link.watches.add(fd, handler)

    def unwatch(self, fd: int) -> None:
        self._link.watches.remove(fd)
