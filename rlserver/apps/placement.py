"""Where the program's own code runs when a session calls it: on which thread, and on which loop."""

from __future__ import annotations

import asyncio
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from rlserver._util.loops import being_cancelled, run_on
from rlserver._util.program import installed_in, programs_loop
from rlserver._util.stacks import culprit
from rlserver._util.stalls import loop_stack
from rlserver._util.threads import CommandThread

if TYPE_CHECKING:
    from rlserver import Session

T = TypeVar("T")
Around = Callable[[], AbstractContextManager[object]]

_RECOVERY_TIME = 0.25
"""A thread that is still busy this long after it was interrupted and asked again is abandoned."""


class Placement:
    """One session's choice of threads and loops. Each call is wrapped in the console's `around` functions.

    Under `install`, plain code runs on a thread that belongs to the session. It starts on first use and lasts
    until logout, so that thread-local state, such as a database connection, is made once. Async code runs on
    the program's loop, or if there is none, on a loop of that thread.

    Under `serve`, the session already is on the program's loop. Only a call that may block leaves it, for a
    thread that ends with the call.
    """

    def __init__(self, session: Session, around: Sequence[Around] = ()) -> None:
        self._session = session
        self._around = around
        self._thread: CommandThread | None = None
        self._interrupted = False
        self.program = installed_in.get()
        self._keep_thread = self.program is not None

    async def blocking(self, function: Callable[[], T], *, keep_thread: bool = False) -> T:
        """Call a function that may take any time, outside any loop."""
        thread = await self._free_thread()
        self._keep_thread |= keep_thread
        try:
            return await thread.call(partial(self._on_thread, function))
        except asyncio.CancelledError:
            self._interrupted = True
            raise
        finally:
            if not self._keep_thread:
                self.close()

    async def brief(self, function: Callable[[], T]) -> T:
        """Call a function that under `serve` is trusted not to block: a completer, or a `__str__`."""
        if self.program is not None:
            return await self.blocking(function)
        with self._wrapped():
            return function()

    async def awaiting(self, work: Callable[[], Awaitable[T]], *, beside_loop: bool = False) -> T:
        """Await the program's async code. With `beside_loop`, that is always on the session's thread."""

        async def wrapped() -> T:
            with self._wrapped():
                return await work()

        loop = programs_loop()
        if loop is not None and not beside_loop:
            return await self._on_programs_loop(loop, wrapped)
        thread, self._keep_thread = await self._free_thread(), True
        try:
            return await run_on(thread.loop, wrapped)
        except asyncio.CancelledError:
            self._interrupted = True
            thread.free_loop(_RECOVERY_TIME)
            raise

    async def _on_programs_loop(self, loop: asyncio.AbstractEventLoop, work: Callable[[], Awaitable[T]]) -> T:
        """A program that ends cancels every task on its loop, and that is no fault of the command's."""
        task_was_cancelled = False

        async def watched() -> T:
            nonlocal task_was_cancelled
            try:
                return await work()
            finally:
                task_was_cancelled = being_cancelled()

        try:
            return await run_on(loop, watched, late=partial(self._late, loop))
        except asyncio.CancelledError:
            if task_was_cancelled and not being_cancelled():
                raise SystemExit("cancelled by the program") from None
            raise

    def _late(self, loop: asyncio.AbstractEventLoop, seconds: int) -> None:
        state = f"busy or blocked, at {culprit(loop_stack(loop))}" if loop.is_running() else "not running"
        if self.program is None or self.program.patience is None:
            if seconds == 1:
                self._session.print(
                    f"Waiting for the program's event loop, which is {state}. Ctrl-C withdraws this.",
                    error=True,
                )
        elif seconds >= self.program.patience:
            raise SystemExit(f"not run: the program's event loop is {state}")

    def close(self) -> None:
        if self._thread is not None:
            self._thread.close(partial(_close_database_connections, broken_only=False))
            self._thread = None

    async def _free_thread(self) -> CommandThread:
        if self._interrupted and self._thread is not None:
            try:
                await asyncio.wait_for(self._thread.call(lambda: None), _RECOVERY_TIME)
            except TimeoutError:
                self.close()
        self._interrupted = False
        self._thread = self._thread or CommandThread()
        return self._thread

    def _on_thread(self, function: Callable[[], T]) -> T:
        _close_database_connections(broken_only=True)
        with self._wrapped():
            return function()

    @contextmanager
    def _wrapped(self) -> Iterator[None]:
        with ExitStack() as stack:
            for around in self._around:
                stack.enter_context(around())
            yield


def _close_database_connections(*, broken_only: bool) -> None:
    """Django opens a connection for each thread, and closes it only at the end of a request."""
    django, configuration = sys.modules.get("django.db"), sys.modules.get("django.conf")
    if django is None or configuration is None or not configuration.settings.configured:
        return
    for each in django.connections.all(initialized_only=True):
        if not broken_only or (each.errors_occurred and each.connection and not each.is_usable()):
            each.close()
