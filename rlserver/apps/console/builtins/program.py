"""The program itself: how it is doing, and a Python shell inside it."""

from __future__ import annotations

import asyncio
import os
import sys
import threading
import time
from typing import Any

from rlserver import Session
from rlserver.apps.console.tree import Command, CommandError, arguments
from rlserver.apps.route import Route
from rlserver.apps.text import duration

_STARTED = time.monotonic()


async def status(session: Session) -> str:
    """Show how this process is doing."""
    import resource

    before = time.perf_counter()
    await asyncio.sleep(0)
    turn = time.perf_counter() - before
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    facts = {
        "process": os.getpid(),
        "python": sys.version.split()[0],
        "uptime": duration(time.monotonic() - _STARTED),
        "cpu time": f"{time.process_time():.1f} s",
        "peak memory": f"{peak:.0f} MiB",
        "loop turn": f"{turn * 1000:.2f} ms",
        "tasks": len(asyncio.all_tasks()),
        "threads": threading.active_count(),
        "sessions": len(await session.who()),
    }
    return "\n".join(f"{name:<12} {value}" for name, value in facts.items())


class Python(Command):
    def __init__(self, namespace: dict[str, Any] | None) -> None:
        super().__init__("Open a Python shell inside this program.")
        self.needs = ["eval"]
        self._namespace = namespace

    async def run(self, route: Route, rest: str) -> None:
        from rlserver.apps.python import PythonShell

        session, shell = route.channel.session, PythonShell(self._namespace)
        if rest == "--help":
            session.print(self.help(session))
        elif failure := await shell._serve(route.channel, history="python", code=_code(rest)):
            raise SystemExit(failure)

    def help(self, session: Session) -> str:
        return (
            f"Usage: {self.name} [CODE]\n\n  {self.summary}\n  With CODE, run just that. Needs --allow eval."
        )


def _code(rest: str) -> str | None:
    """Code stands as it was typed, unless it is all one quoted word."""
    try:
        words = arguments(rest)
    except CommandError:
        return rest
    return words[0] if len(words) == 1 and rest[0] in "'\"" and rest.rstrip()[-1] == rest[0] else rest or None
