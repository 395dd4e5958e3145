"""The program itself: how it is doing, a Python shell inside it, and pdb."""

from __future__ import annotations

import asyncio
import os
import re
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from types import FrameType
from typing import TYPE_CHECKING, Annotated, Any

from rlserver import Session
from rlserver._util import breakpoints
from rlserver._util.loops import running_loop
from rlserver._util.program import installed_in, process_age, programs_loop
from rlserver._util.stalls import thread_of, trouble_of
from rlserver.apps import route as routes
from rlserver.apps.console.builtins.memory import peak_size
from rlserver.apps.console.data import Report
from rlserver.apps.console.tree import MISUSED, Command, CommandError, arguments
from rlserver.apps.route import Route
from rlserver.apps.text import duration

if TYPE_CHECKING:
    from rlserver.apps.python.debugger import Debugger


async def status(session: Session) -> Report:
    """Show how this process is doing."""
    loop, trouble, turn = programs_loop(), None, None
    if loop is not None:
        before = time.perf_counter()
        if (trouble := await trouble_of(loop)) is None:
            turn = time.perf_counter() - before
    uptime, cpu_time, peak = process_age(), time.process_time(), peak_size()
    facts: dict[str, Any] = {
        "process": os.getpid(),
        "python": sys.version.split()[0],
        "uptime": duration(uptime),
        "cpu time": f"{cpu_time:.1f} s",
        "peak memory": f"{peak / 2**20:.0f} MiB",
        "loop": _which_loop(loop) if installed_in.get() else None,
        "loop turn": trouble if turn is None else f"{turn * 1000:.2f} ms",
        "tasks": len(asyncio.all_tasks(loop)) if loop else None,
        "threads": threading.active_count(),
        "sessions": len(await session.who()),
    }
    data = {name.replace(" ", "_"): value for name, value in facts.items()}
    data |= {"uptime": uptime, "cpu_time": cpu_time, "peak_memory": peak, "loop_turn": turn}
    text = "\n".join(f"{name:<12} {value}" for name, value in facts.items() if value is not None)
    return Report(text, data | {"loop_trouble": trouble})


def _which_loop(loop: asyncio.AbstractEventLoop | None) -> str:
    if loop is None:
        return "none: commands run on a thread of the session"
    names = [thread.name for thread in threading.enumerate() if thread.ident == thread_of(loop)]
    return "".join(["the program's", *(f", on {name}" for name in names)])


class Python(Command):
    """It takes the rest of its line as it was typed, since that is code."""

    syntax = "code"

    def __init__(self, namespace: dict[str, Any] | None) -> None:
        super().__init__("Open a Python shell inside this program.")
        self.needs = ["eval"]
        self._namespace = namespace

    async def run(self, route: Route, rest: str) -> None:
        from rlserver.apps.python import PythonShell

        option = re.match(r"--thread(\s+|$)", rest)
        session, shell = route.channel.session, PythonShell(self._namespace, thread=bool(option))
        code = _code(rest[option.end() :] if option else rest)
        if rest == "--help":
            session.print(self.help(session))
        elif failure := await shell._serve(route.channel, history="python", code=code):
            raise SystemExit(failure)

    def help(self, session: Session) -> str:
        return (
            f"Usage: {self.name} [--thread] [CODE]\n\n  {self.summary}\n"
            "  With CODE, run just that. Needs --allow eval.\n"
            "  With --thread, run beside the program's event loop, and not on it."
        )


def _code(rest: str) -> str | None:
    """Code stands as it was typed, unless it is all one quoted word."""
    try:
        words = arguments(rest)
    except CommandError:
        return rest
    return words[0] if len(words) == 1 and rest[0] in "'\"" and rest.rstrip()[-1] == rest[0] else rest or None


async def debug(
    session: Session,
    *,
    idle: Annotated[float, "Seconds without a command after which the program goes on."] = 300,
) -> str:
    """Open pdb at the next rlserver.breakpoint() in this process."""
    from rlserver.apps.python.debugger import ON_OWN_LOOP, Debugger

    route = routes.current.get()
    assert route is not None
    if not idle > 0:
        raise CommandError("--idle must be above 0 seconds", MISUSED)
    reached: Future[tuple[Debugger, threading.Thread] | None] = Future()

    def stop(frame: FrameType) -> None:
        debugger, thread = Debugger(route, idle), threading.current_thread()
        if not reached.set_running_or_notify_cancel():
            return
        if running_loop() is route.loop:
            reached.set_result(None)
            return
        reached.set_result((debugger, thread))
        debugger.show(f"Stopped {thread.name}. It goes on when you quit, or after {idle:g} idle seconds.\n")
        debugger.set_trace(frame)

    queue = f", after {len(breakpoints.waiting)} already waiting" if breakpoints.waiting else ""
    breakpoints.waiting.append(stop)
    try:
        session.print(f"Waiting for rlserver.breakpoint() in process {os.getpid()}{queue}. Ctrl-C gives up.")
        if (stopped := await asyncio.wrap_future(reached)) is None:
            raise CommandError(ON_OWN_LOOP)
        debugger, thread = stopped
        while debugger.tracing and thread.is_alive():
            await asyncio.sleep(0.02)
    finally:
        with suppress(ValueError):
            breakpoints.waiting.remove(stop)
        if not reached.cancel() and (stopped := reached.result()):
            stopped[0].detached = True
        await route.stop()  # From here on the debugger reads the end of input, and lets the program go.
    return "The program goes on."


async def debug_last() -> None:
    """Open pdb on the last exception of your commands or statements."""
    from rlserver.apps.python.debugger import post_mortem

    route = routes.current.get()
    assert route is not None
    if (error := route.channel.last_error) is None:
        raise CommandError("nothing has failed in this session")
    await route.channel.placement.blocking(lambda: post_mortem(error))
