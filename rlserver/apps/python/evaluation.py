"""Running one user's entries in the right place, and showing what became of each."""

from __future__ import annotations

import asyncio
import contextvars
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from typing import Any, Self

from rlserver import Interrupted
from rlserver._util.loops import being_cancelled
from rlserver._util.threads import Stopped, on_thread
from rlserver.apps.channel import Channel
from rlserver.apps.python import hints, results, surroundings
from rlserver.apps.python.statement import Exit, Statement
from rlserver.apps.python.watchdog import HeldTheLoop, Watchdog
from rlserver.apps.route import routed

_NOTHING = object()
_QUESTION = re.compile(r"\s*(\?{0,2})([^#?\n]+?)(\?{0,2})\s*")


class Evaluator:
    """Keeps what lasts from one entry to the next: `_`, `__future__` imports and context variables.

    An entry runs on the program's loop if there is one, and else on the session's thread. It also goes to
    that thread if `thread` is set, or if it calls plain code that waits for the user.
    """

    def __init__(
        self,
        channel: Channel,
        namespace: dict[str, Any],
        time_limit: float | None,
        *,
        thread: bool,
        alone: bool,
    ) -> None:
        program = channel.placement.program
        self._channel, self._session = channel, channel.session
        self._namespace = namespace
        self._time_limit = time_limit
        self._on_loop = not thread and (program is None or program.loop is not None)
        self._shares_loop = program is None
        self._alone = alone
        self._watchdog: Watchdog | None = None
        self._last: object = _NOTHING
        self._flags = 0
        self._variables: dict[contextvars.ContextVar[Any], object] = {}
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        self._closing.enter_context(surroundings.warnings_shown())
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    async def run(self, text: str, *, may_be_indented: bool = True) -> int:
        """Its status. Raises Exit."""
        session, status = self._session, 130
        if text.strip() in ("exit", "quit") and text.strip() not in self._namespace:
            raise Exit(None)
        async with session.interruptible():
            try:
                await self._evaluate(text.rstrip(" \t"), may_be_indented)
                status = 0
            except SystemExit as stop:
                raise Exit(stop.code) from None
            except (Exit, GeneratorExit):
                raise
            except BaseException as error:
                if isinstance(error, asyncio.CancelledError) and being_cancelled():
                    raise
                if isinstance(error, Stopped | Interrupted) and not isinstance(error, HeldTheLoop):
                    raise Interrupted from None
                status = 1
                session.set_outcome("error")
                await self._report(error)
        return status

    async def _evaluate(self, text: str, may_be_indented: bool) -> None:
        draw: Callable[[object], object] = self._draw
        if "?" in text and (asked := _QUESTION.fullmatch(text)) and (marks := asked[1] or asked[3]):
            text, draw = asked[2].strip(), partial(hints.describe, source=len(marks) == 2)
        async with routed(self._channel, private=True):
            statement = Statement(text, self._flags, on_loop=self._on_loop, may_be_indented=may_be_indented)
            self._flags = statement.flags
            drawn = await self._run_in_place(statement, draw)
        if drawn is not None:
            await results.page(drawn, self._channel)

    async def _run_in_place(self, statement: Statement, draw: Callable[[object], object]) -> object:
        placement, namespace = self._channel.placement, self._namespace

        def run() -> object:
            try:
                return statement.run(namespace)
            finally:
                self._leave_debugger()

        async def run_async() -> object:
            try:
                return await statement.run_async(namespace)
            finally:
                self._leave_debugger()

        def plain() -> object:
            with self._surrounded():
                return draw(run())

        async def awaiting() -> object:
            with self._surrounded(), self._guard() if self._on_loop else nullcontext():
                if statement.awaits:
                    return draw(await run_async())
                with surroundings.ctrl_c_as_signal() if self._alone else nullcontext():
                    return draw(run())

        if not statement.awaits:
            if not self._on_loop:
                return await placement.blocking(plain, keep_thread=True)
            if statement.waits_for_user(namespace, at_breakpoints=self._shares_loop):
                return await placement.blocking(plain)
        try:
            return await placement.awaiting(awaiting, beside_loop=not self._on_loop)
        except asyncio.CancelledError:
            if self._watchdog is not None:
                self._watchdog.interrupt()
            raise

    def _leave_debugger(self) -> None:
        """A `next` past the entry's end must not step into the program."""
        debugger, self._channel.debugger = self._channel.debugger, None
        if debugger is not None:
            debugger.detached = True  # Otherwise it would step into its own leaving.
            debugger.do_quit("")

    def _draw(self, value: object) -> object:
        if value is None:
            return None
        self._last = value
        return results.shown(value, self._channel)

    def _guard(self) -> Any:
        """The watchdog is made on the loop that it guards."""
        if self._alone:
            return nullcontext()
        if self._watchdog is None:
            self._watchdog = Watchdog(self._time_limit)
            self._closing.callback(self._watchdog.close)
        return self._watchdog.statement()

    @contextmanager
    def _surrounded(self) -> Iterator[None]:
        """Each user has their own `_`, and one that the program or the user has set is left alone."""
        namespace, last = self._namespace, self._last
        if lent := last is not _NOTHING and "_" not in namespace:
            namespace["_"] = last
        for variable, value in self._variables.items():
            variable.set(value)
        before = contextvars.copy_context()
        try:
            yield
        finally:
            after = contextvars.copy_context().items()
            self._variables |= {
                each: value for each, value in after if before.get(each, _NOTHING) is not value
            }
            if lent and namespace.get("_", _NOTHING) is last:
                del namespace["_"]

    async def _report(self, error: BaseException) -> None:
        if isinstance(error, HeldTheLoop):
            limit = f" for {self._time_limit:g} s" if self._time_limit else ""
            error.args = (f"stopped after holding the event loop{limit}",)
            error.__suppress_context__ = True
        if not isinstance(error, SyntaxError):
            self._channel.last_error = error
        # An exception's text is the program's code too, and its source lines come from files.
        report = partial(results.exception_report, error)
        for part in report() if self._shares_loop else await on_thread(report):
            self._session.print(part, end="", error=True)
