"""pdb, on the thread that is being debugged, with a session in place of the process's terminal."""

from __future__ import annotations

import asyncio
import io
import pdb
import sys
import traceback
from contextlib import suppress
from functools import partial
from types import FrameType, TracebackType
from typing import Any

from rlserver import Completion, Interrupted
from rlserver._util.loops import running_loop
from rlserver._util.threads import Stopped
from rlserver.apps import route as routes
from rlserver.apps.python import source, watchdog
from rlserver.apps.python.completion import complete
from rlserver.apps.route import Route
from rlserver.apps.text import Place

IDLE_LIMIT = 300.0
ON_OWN_LOOP = (
    "A breakpoint was passed over: stopping on the loop that serves you would freeze your session too."
    " Serve the console with rlserver.install to stop there."
)


class Debugger(pdb.Pdb):
    """Whatever happens to the user, the program goes on: no exception of the debugger's ever reaches it."""

    def __init__(self, route: Route, idle_limit: float = IDLE_LIMIT) -> None:
        self._route, self._idle_limit = route, idle_limit
        self._prompt = ""
        self._earlier_trace = sys.gettrace()
        self.detached = False
        """Any thread may set this. The debugger then leaves the program at its next chance."""
        self.tracing = True
        """False once the program runs freely again."""
        readline: Any = sys.modules.get("readline")
        delimiters = readline and readline.get_completer_delims()
        streams: Any = _DebuggerStreams(self)
        super().__init__(stdin=streams, stdout=streams, skip=["rlserver.*"], nosigint=True, readrc=False)
        if readline:
            readline.set_completer_delims(delimiters)  # pdb changes them for the whole process.

    def show(self, text: str) -> None:
        """The unfinished line is held back, since it is usually the prompt."""
        lines, newline, self._prompt = (self._prompt + text).rpartition("\n")
        if newline:
            with suppress(Stopped):
                self._route.print(lines)

    def read(self) -> str:
        """The next line; or nothing, which pdb takes for the end of input, if the user is gone."""
        prompt, self._prompt = self._prompt, ""
        if not self.detached:
            with suppress(Stopped, Exception):
                self._route.flush()
                return self._route.call(partial(self._read, prompt)) + "\n"
        return ""

    async def _read(self, prompt: str) -> str:
        session = self._route.channel.session
        options: dict[str, Any] = {
            "history": "debug",
            "completer": self._complete,
            "highlighter": source.highlight,
        }
        try:
            async with asyncio.timeout(self._idle_limit), self._route.channel.turn():
                while True:
                    with suppress(Interrupted):
                        return await session.readline(prompt, **options)
        except TimeoutError:
            session.print(f"No command came for {self._idle_limit:g} seconds, so the program goes on.")
            raise EOFError from None

    def _complete(self, place: Place) -> Any:
        found = complete(self._names(), place)
        if isinstance(found, list) and (word := place.line[: place.cursor]).isidentifier():
            found += [Completion(name, start=0) for name in self.completenames(word)]
        return found

    def _names(self) -> dict[str, Any]:
        return {**self.curframe.f_globals, **self._locals()} if self.curframe else {}

    def _locals(self) -> Any:
        """Before Python 3.13, reading `f_locals` again would undo assignments."""
        assert self.curframe is not None
        return self.curframe_locals if sys.version_info < (3, 13) else self.curframe.f_locals

    def interaction(self, frame: FrameType | None, error: Any) -> None:
        token = routes.current.set(self._route)  # What typed code prints is for this user.
        try:
            with watchdog.paused():
                super().interaction(frame, error)
        except BaseException as failure:
            self.show(f"The debugger failed, so the program goes on: {type(failure).__name__}\n")
            self.do_quit("")
        finally:
            routes.current.reset(token)

    def trace_dispatch(self, frame: FrameType, event: str, argument: Any) -> Any:
        if self.detached:
            self.do_quit("")
        local_trace = super().trace_dispatch(frame, event, argument) if self.tracing else None
        return local_trace if self.tracing else None

    def set_continue(self) -> None:
        super().set_continue()
        if not self.breaks and self.tracing:
            self.tracing = False
            sys.settrace(self._earlier_trace)

    def do_quit(self, arg: str) -> bool | None:
        """q(uit) | exit\n\nRemove your breakpoints, and let the program continue."""
        self.clear_all_breaks()
        self.set_continue()
        return True

    do_q = do_exit = do_EOF = do_quit

    def do_run(self, arg: str) -> bool | None:
        """This is not available inside a running service."""
        self.error("This is not available inside a running service.")
        return None

    do_restart = do_debug = do_interact = do_run

    def default(self, line: str) -> None:
        """pdb's own would replace `sys.stdout` for every thread while the code runs."""
        assert self.curframe is not None
        line, scopes = line.removeprefix("!").strip(), (self.curframe.f_globals, self._locals())
        try:
            try:
                code = compile(line, "<stdin>", "eval")
            except SyntaxError:
                code = compile(line, "<stdin>", "exec")
            if (value := eval(code, *scopes)) is not None:
                self.message(repr(value))
        except BaseException as error:
            self.error(traceback.format_exception_only(error)[-1].strip())


class _DebuggerStreams(io.TextIOBase):
    def __init__(self, debugger: Debugger) -> None:
        self._debugger = debugger

    def write(self, text: str) -> int:
        self._debugger.show(text)
        return len(text)

    def readline(self, size: int = -1) -> str:  # type: ignore[override]
        return self._debugger.read()


def stop_here(frame: FrameType) -> None:
    """`breakpoint()` in typed code."""
    route = routes.current.get()
    if route is None or route.channel.closed:
        return
    if route.loop is running_loop():
        route.print(ON_OWN_LOOP, error=True)
    else:
        route.channel.debugger = debugger = Debugger(route)
        debugger.set_trace(frame)


def post_mortem(failure: BaseException | TracebackType | None = None) -> None:
    """Look at an exception, by default the one being handled or else the session's last. It blocks."""
    route = routes.current.get()
    failure = failure or sys.exception() or (route.channel.last_error if route else None)
    trace = failure.__traceback__ if isinstance(failure, BaseException) else failure
    if route is None or trace is None:
        raise ValueError("there is no exception to look at: nothing has failed in this session")
    if route.loop is running_loop():
        raise RuntimeError("the debugger would block the event loop here")
    while trace.tb_next and _is_ours(trace.tb_frame):
        trace = trace.tb_next
    debugger = Debugger(route)
    debugger.reset()
    debugger.interaction(None, trace)
    debugger.do_quit("")


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith(("rlserver.", "contextlib"))
