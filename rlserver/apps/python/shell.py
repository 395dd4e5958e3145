"""`PythonShell`. The rest of the package is loaded when someone opens it."""

from __future__ import annotations

import asyncio
import sys
from contextlib import aclosing
from typing import TYPE_CHECKING, Any

from rlserver.apps.channel import Channel

if TYPE_CHECKING:
    from rlserver import Session


class PythonShell:
    """An application that runs Python. To serve it is to let its users do all that the program can.

    `namespace` is used as it is, by every session: pass `globals()` to see and change a module. Without
    one, each session has its own. Code that holds the loop for `time_limit` seconds is stopped. With
    `thread`, code runs on a thread of the session, and so neither holds the loop nor needs it.
    """

    def __init__(
        self, namespace: dict[str, Any] | None = None, *, time_limit: float | None = 5.0, thread: bool = False
    ) -> None:
        if namespace is not None and not isinstance(namespace, dict):
            raise TypeError(f"the namespace must be a dict, not a {type(namespace).__name__}")
        if time_limit is not None and not time_limit > 0:
            raise ValueError(f"time_limit must be above 0 seconds, or None for no limit, not {time_limit!r}")
        # Its history goes by the module that made it, so that two programs do not share one.
        self.__module__ = sys._getframe(1).f_globals.get("__name__", "__main__")
        self._namespace = namespace
        self._time_limit = time_limit
        self._thread = thread
        self._alone = False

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
        from rlserver._util.aside import call_aside, import_aside

        await import_aside("rlserver.apps.python.evaluation", "rlserver.apps.python.prompt")
        from rlserver.apps.python import source
        from rlserver.apps.python.evaluation import Evaluator
        from rlserver.apps.python.prompt import Prompter
        from rlserver.apps.python.statement import Exit

        session, status = channel.session, 0
        if session.interactive:
            await call_aside(source.lexer)  # Making it compiles many patterns.
        namespace = (
            {"__name__": "__main__", "asyncio": asyncio} if self._namespace is None else self._namespace
        )
        try:
            with Evaluator(
                channel, namespace, self._time_limit, thread=self._thread, alone=self._alone
            ) as evaluator:
                if code is not None:
                    return await evaluator.run(code)
                async with aclosing(Prompter(channel, namespace).entries(history)) as entries:
                    async for text, may_be_indented in entries:
                        status = await evaluator.run(text, may_be_indented=may_be_indented) or status
        except Exit as stop:
            if isinstance(stop.code, int | None):
                return stop.code or 0
            session.print(stop.code, error=True)
            return 1
        return 0 if session.interactive and session.command is None else status


def standalone() -> PythonShell:
    """The shell of `rlserver python` with one local user. It becomes `__main__`, and has no time limit."""
    main = sys.modules["__main__"] = type(sys)("__main__")
    vars(main)["asyncio"] = asyncio
    shell = PythonShell(vars(main), time_limit=None)
    shell._alone = True
    return shell
