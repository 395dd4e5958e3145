"""A session as an application's commands share it: they and their tasks take turns at the prompt."""

from __future__ import annotations

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from rlserver import Interrupted, Session
from rlserver.apps.placement import Around, Placement

if TYPE_CHECKING:
    from rlserver.apps.streams.descriptors import Tap

T = TypeVar("T")
Prompt = str | Callable[[], str]


class Channel:
    """What an application keeps for one session. Its methods belong on that session's loop."""

    __slots__ = (
        "_prompting",
        "_tasks",
        "_turn",
        "_typed",
        "_waiting",
        "closed",
        "debugger",
        "last_error",
        "placement",
        "session",
        "taps",
    )

    def __init__(self, session: Session, around: Sequence[Around] = ()) -> None:
        self.session = session
        self.placement = Placement(session, around)
        self.closed = False
        self.taps: list[Tap] = []
        """The descriptors that commands have for their output."""
        self.last_error: BaseException | None = None
        """That of the latest command or statement that failed, for `debug last`."""
        self.debugger: Any = None
        """The one that a `breakpoint()` in the running statement has started."""
        self._turn = asyncio.Lock()
        self._waiting = 0
        self._typed = ""
        self._prompting: asyncio.Timeout | None = None
        self._tasks: set[asyncio.Task[Any]] | None = None

    def prompt(self, text: str) -> Prompt:
        """With the pid before its last row, whenever the service has several processes."""
        if (program := self.placement.program) is None or not isinstance(text, str):
            return text
        above, newline, row = text.rpartition("\n")
        return lambda: f"{above}{newline}[{os.getpid()}] {row}" if len(program.workers.pids()) > 1 else text

    async def read(self, lines: AsyncIterator[str], prompt: Prompt, options: dict[str, Any]) -> str | None:
        """The next of the application's own `lines`, or None at their end.

        The prompt gives way to anyone who wants a turn, and comes back with the text that was typed.
        """
        self._typed = ""
        while True:
            async with self._turn:
                if self._waiting:
                    continue
                try:
                    async with asyncio.timeout(None) as self._prompting:
                        if self._typed:
                            return await self.session.readline(prompt, default=self._typed, **options)
                        return await anext(lines, None)
                except TimeoutError:
                    continue
                except Interrupted:
                    self._typed = ""
                except EOFError:
                    return None
                finally:
                    self._prompting = None

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Have the terminal, for a question or for drawing."""
        if self._prompting is not None and not self._prompting.expired():
            self._typed = self.session.editor.buffer
            self._prompting.reschedule(0)
        self._waiting += 1
        try:
            await self._turn.acquire()
        finally:
            self._waiting -= 1
        try:
            yield
        finally:
            self._turn.release()

    async def ask(self, prompt: str, *, secret: bool = False) -> str:
        """Read an answer, which stays out of history. Raises EOFError or Interrupted."""
        if self.closed:
            raise EOFError
        async with self.turn():
            return await self.session.readline(prompt, secret=secret, history=False)

    def start(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """A task that ends with the session at the latest."""
        task = asyncio.create_task(work, name="rlserver channel")
        self._tasks = tasks = self._tasks or set()
        tasks.add(task)
        task.add_done_callback(tasks.discard)
        if self.closed:
            task.cancel()
        return task

    async def close(self) -> None:
        self.closed = True
        self.placement.close()
        self.last_error = None
        await cancel_all(self._tasks or set())


async def cancel_all(tasks: set[asyncio.Task[Any]]) -> None:
    if running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running)
