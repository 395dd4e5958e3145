"""pdb, on the thread that is being debugged, with a session in place of the process's terminal."""

from __future__ import annotations

import asyncio
import bdb
import cmd
import io
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from types import FrameType, TracebackType
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from rlserver import Completion, Interrupted
from rlserver._util.loops import running_loop
from rlserver._util.pieces import Piecewise, pieces
from rlserver._util.threads import Stopped
from rlserver.apps import route as routes
from rlserver.apps.python import source, watchdog
from rlserver.apps.python.completion import complete
from rlserver.apps.python.own_pdb import load_pdb
from rlserver.apps.route import Route
from rlserver.apps.text import Place

if TYPE_CHECKING:
    import pdb
else:
    pdb = load_pdb()

IDLE_LIMIT = 300.0
ON_OWN_LOOP = (
    "A breakpoint was passed over: stopping on the loop that serves you would freeze your session too."
    " Serve the console with rlserver.install to stop there."
)


class Debugger(pdb.Pdb):
    """Whatever happens to the user, the program goes on: no exception of the debugger's ever reaches it.

    bdb keeps one table of breakpoints for the process. Each debugger uses and removes only its own.
    """

    def __init__(self, route: Route, idle_limit: float = IDLE_LIMIT) -> None:
        self._route, self._idle_limit = route, idle_limit
        self._prompt = ""
        self._earlier_trace = sys.gettrace()
        self._own_breakpoints: list[bdb.Breakpoint] = []
        self._from_signal: BaseException | None = None
        self.detached = False
        """Any thread may set this. The debugger then leaves the program at its next chance."""
        self.tracing = True
        """False once the program runs freely again."""
        streams: Any = _DebuggerStreams(self)
        super().__init__(stdin=streams, stdout=streams, skip=["rlserver.*"], nosigint=True, readrc=False)
        _debuggers.add(self)

    def show(self, text: str) -> None:
        """The unfinished line is held back, since it is usually the prompt."""
        lines, newline, self._prompt = (self._prompt + text).rpartition("\n")
        if newline and not self.detached:
            with suppress(Stopped, RuntimeError):  # The command, or the session's loop, has ended.
                self._route.print(lines)

    def read(self) -> str:
        """The next line; or nothing, which pdb takes for the end of input, if the user is gone."""
        prompt, self._prompt = self._prompt, ""
        if self.detached:
            return ""
        try:
            self._route.flush()
            return self._route.call(partial(self._read, prompt))
        except (Stopped, RuntimeError):
            pass
        except BaseException as error:  # A signal handler of the program's has raised it, as for SIGTERM.
            self._from_signal = error
        self.detached = True
        return ""

    async def _read(self, prompt: str) -> str:
        session = self._route.channel.session
        options: dict[str, Any] = {
            "history": "debug",
            "completer": self._complete,
            "highlighter": source.highlight,
            "is_complete": _is_complete,
            "continuation": "  ... ",
        }
        try:
            async with asyncio.timeout(self._idle_limit), self._route.channel.turn():
                while True:
                    with suppress(Interrupted):
                        return await session.readline(prompt, **options) + "\n"
        except TimeoutError:
            session.print(f"No command came for {self._idle_limit:g} seconds, so the program goes on.")
        except EOFError:
            pass
        except Exception as error:
            raise RuntimeError("the prompt failed") from error
        self.detached = True
        return ""

    def _complete(self, place: Place) -> Any:
        found = complete(self._names(), place)
        if (word := place.line[: place.cursor]).isidentifier():
            commands = [Completion(name, start=0) for name in cmd.Cmd.completenames(self, word)]
            return Piecewise(chain(pieces(found), [commands]))
        return found

    def _names(self) -> dict[str, Any]:
        return {**self.curframe.f_globals, **self._locals()} if self.curframe else {}

    def _locals(self) -> Any:
        """Before Python 3.13, reading `f_locals` again would undo assignments."""
        assert self.curframe is not None
        return self.curframe_locals if sys.version_info < (3, 13) else self.curframe.f_locals

    def interaction(self, frame: FrameType | None, error: Any) -> None:
        with self._stopped():
            super().interaction(frame, error)

    def user_line(self, frame: FrameType) -> None:
        """After a breakpoint's `commands`, pdb opens its prompt without calling `interaction`."""
        with self._stopped():
            super().user_line(frame)

    @contextmanager
    def _stopped(self) -> Iterator[None]:
        token = routes.current.set(self._route)  # What typed code prints is for this user.
        try:
            with watchdog.paused():
                yield
        except (Exception, Stopped) as failure:
            self._give_up(failure)
        finally:
            routes.current.reset(token)

    def trace_dispatch(self, frame: FrameType, event: str, argument: Any) -> Any:
        local_trace = None
        try:
            if self.tracing and not self.detached:
                local_trace = super().trace_dispatch(frame, event, argument)
        except Exception as failure:
            self._give_up(failure)
        except BaseException as error:
            self._from_signal, self.detached = error, True
        if self.tracing and self.detached:
            self.do_quit("")
        if (raised := self._from_signal) is not None:
            self._from_signal = None
            raise raised
        return local_trace if self.tracing else None

    def _give_up(self, failure: BaseException) -> None:
        self.show(f"The debugger failed, so the program goes on: {type(failure).__name__}\n")
        self.detached = True

    def _load_breaks(self) -> None:
        """bdb would take over the breakpoints of other debuggers."""

    def set_break(self, filename: str, lineno: int, *options: Any, **keywords: Any) -> Any:
        if not (problem := super().set_break(filename, lineno, *options, **keywords)):
            self._own_breakpoints.append(bdb.Breakpoint.bplist[self.canonic(filename), lineno][-1])
        return problem

    def break_here(self, frame: FrameType) -> bool:
        with suppress(KeyError):  # Another user has cleared that line.
            return super().break_here(frame)
        return False

    def clear_all_breaks(self) -> None:
        for each in self._own_breakpoints:
            if each in bdb.Breakpoint.bpbynumber:
                each.deleteMe()
        self._own_breakpoints.clear()
        self.breaks.clear()

    def do_clear(self, arg: str) -> bool | None:
        """cl(ear) [FILE:LINE | NUMBER ...]\n\nRemove those breakpoints, or all of yours."""
        if arg:
            return super().do_clear(arg)
        self.clear_all_breaks()  # pdb's own would ask first, with `input`.
        return None

    do_cl = do_clear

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

    def precmd(self, line: str) -> str:
        """A block is Python, even if its first word is also one of pdb's commands."""
        return f"!{line}" if "\n" in line.strip() else super().precmd(line)

    def default(self, line: str) -> None:
        """pdb's own would replace `sys.stdout` for every thread while the code runs."""
        assert self.curframe is not None
        line = line.removeprefix("!").strip()
        try:
            try:
                code = compile(line, "<stdin>", "eval")
            except SyntaxError:
                exec(line, self.curframe.f_globals, self._locals())
                return
            # A comprehension or a lambda sees only global names, so there the frame's own count as such.
            value = eval(code, self._names(), self._locals())
            if value is not None:
                self.message(repr(value))
        except BaseException as error:
            self.error(traceback.format_exception_only(error)[-1].strip())


def _is_complete(text: str) -> bool:
    """pdb's commands are not Python, so only a first line that opens a block goes on."""
    return not text.partition("\n")[0].rstrip().endswith(":") or source.is_complete(text)


_debuggers: WeakSet[Debugger] = WeakSet()


def _detach_all() -> None:
    """A forked child that stopped at a breakpoint would wait for a user whom it cannot reach."""
    for each in _debuggers:
        each.detached = True


os.register_at_fork(after_in_child=_detach_all)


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
    debugger.clear_all_breaks()


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith(("rlserver.", "contextlib"))
