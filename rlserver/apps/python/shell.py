"""`PythonShell`, and one user's conversation with it."""

from __future__ import annotations

import asyncio
import sys
import textwrap
from collections.abc import AsyncGenerator
from contextlib import AbstractContextManager, aclosing, nullcontext
from functools import partial
from typing import Any

from rlserver import Interrupted, Session
from rlserver._util.threads import Stopped
from rlserver.apps.channel import Channel, being_cancelled
from rlserver.apps.python import results, source
from rlserver.apps.python.completion import complete
from rlserver.apps.python.statement import Exit, execute
from rlserver.apps.python.watchdog import HeldTheLoop, Watchdog
from rlserver.apps.route import routed

_PROMPT = ">>> "
_NOTHING = object()


class PythonShell:
    """An application that runs Python. To serve it is to let its users do all that the program can.

    `namespace` is used as it is, by every session: pass `globals()` to see and change a module. Without
    one, each session has its own. Code that holds the loop for `time_limit` seconds is stopped.
    """

    def __init__(self, namespace: dict[str, Any] | None = None, *, time_limit: float | None = 5.0) -> None:
        if namespace is not None and not isinstance(namespace, dict):
            raise TypeError(f"the namespace must be a dict, not a {type(namespace).__name__}")
        if time_limit is not None and not time_limit > 0:
            raise ValueError(f"time_limit must be above 0 seconds, or None for no limit, not {time_limit!r}")
        # Its history goes by the module that made it, so that two programs do not share one.
        self.__module__ = sys._getframe(1).f_globals.get("__name__", "__main__")
        self._namespace = namespace
        self._time_limit = time_limit

    async def __call__(self, session: Session) -> int:
        if session.interactive:
            options = session.editor.options
            options.suggestions = options.menu_select = options.show_selection = options.cursor_shapes = True
        channel = Channel(session)
        try:
            return await self._serve(channel, history=True)
        finally:
            await channel.close()

    async def _serve(self, channel: Channel, *, history: bool | str, code: str | None = None) -> int:
        """Run `code`, or else what the user types."""
        namespace = self._namespace
        if namespace is None:
            namespace = {"__name__": "__main__", "asyncio": asyncio}
        conversation = _Conversation(channel, namespace, self._time_limit)
        try:
            if code is not None:
                return await conversation.run(code)
            return await conversation.converse(history)
        except Exit as stop:
            if isinstance(stop.code, int | None):
                return stop.code or 0
            channel.session.print(stop.code, error=True)
            return 1
        finally:
            conversation.close()


class _Conversation:
    def __init__(self, channel: Channel, namespace: dict[str, Any], time_limit: float | None) -> None:
        self._channel = channel
        self._session = channel.session
        self._namespace = namespace
        self._time_limit = time_limit
        self._watchdog: Watchdog | None = None
        self._last: object = _NOTHING

    async def converse(self, history: bool | str) -> int:
        status = 0
        async with aclosing(self._statements(history)) as statements:
            async for text in statements:
                status = await self.run(text) or status
        return 0 if self._session.interactive and self._session.command is None else status

    async def _statements(self, history: bool | str) -> AsyncGenerator[str, None]:
        options: dict[str, Any] = {"history": history}
        script = None if self._session.interactive else source.Script()
        if script is None:
            options |= {
                "continuation": "... ",
                "completer": partial(complete, self._namespace),
                "highlighter": source.highlight,
                "is_complete": source.is_complete,
                "indent": source.indentation if self._session.term not in (None, "emacs") else None,
            }
        lines = self._session.lines(_PROMPT, **options)
        while (line := await self._channel.read(lines, _PROMPT, options)) is not None:
            for text in script.feed(line) if script else [line]:
                yield text
        for text in script.finish() if script else []:
            yield text

    async def run(self, text: str) -> int:
        """Its status. Raises Exit."""
        session, status = self._session, 130
        if text.strip() in ("exit", "quit") and text.strip() not in self._namespace:
            raise Exit(None)
        async with session.interruptible():
            try:
                with self._guard():
                    await self._evaluate(text)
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
                self._report(error)
        return status

    def _guard(self) -> AbstractContextManager[None]:
        if self._time_limit is None:
            return nullcontext()
        self._watchdog = self._watchdog or Watchdog(self._time_limit)
        return self._watchdog.statement()

    async def _evaluate(self, text: str) -> None:
        async with routed(self._channel, private=True) as route:
            lent = self._last is not _NOTHING and "_" not in self._namespace
            if lent:
                self._namespace["_"] = self._last
            before = self._last
            try:
                value = await execute(_dedented(text), self._namespace)
            finally:
                # Each user has their own `_`, and one that the program or the user has set is left alone.
                if lent and self._namespace.get("_", _NOTHING) is before:
                    del self._namespace["_"]
            if value is not None:
                self._last = value
                route.print(results.shown(value, self._session))

    def _report(self, error: BaseException) -> None:
        if isinstance(error, HeldTheLoop):
            error.args = (f"stopped after holding the event loop for {self._time_limit:g} s",)
            error.__suppress_context__ = True
        results.print_exception(error, self._session)

    def close(self) -> None:
        if self._watchdog is not None:
            self._watchdog.close()


def _dedented(text: str) -> str:
    """Code pasted from inside a function begins with blanks."""
    return (textwrap.dedent(text) if text[:1] in " \t" else text).rstrip(" \t")
