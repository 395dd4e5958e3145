"""What the applications may know of the program that rlserver was installed in."""

from __future__ import annotations

import asyncio
import os
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

_IMPORTED = time.monotonic()


class ProcessFacts(NamedTuple):
    """One row of `workers`."""

    pid: int
    role: str
    """`worker`, `master`, or `not answering`."""
    holds_port: bool = False
    sessions: int = 0


class WorkerError(Exception):
    """Another process could not be reached, refused, or went away. The message is for the user."""


class Workers(Protocol):
    """The processes that share a console's address, this one included."""

    def pids(self) -> list[int]:
        """Found without asking them, so one that has just died may be among them."""

    async def describe(self) -> list[ProcessFacts]: ...

    async def move(self, session: Any, pid: int) -> int:
        """Continue the session in that process, and return the status with which it is to end here."""

    async def run(self, session: Any, pid: int, command: str) -> int:
        """Run one command there, on this session's terminal."""

    async def run_script(
        self, session: Any, pid: int, command: str, show: Callable[[str, bool], None]
    ) -> int:
        """Run one command there with no terminal and no input. `show(line, error)` gets what it prints."""


@dataclass(frozen=True, slots=True)
class Program:
    loop: asyncio.AbstractEventLoop | None
    workers: Workers
    patience: float | None = None
    """How long this session's commands wait for the loop to begin them. By default, until Ctrl-C."""


installed_in: ContextVar[Program | None] = ContextVar("rlserver.program", default=None)
"""It is None under `serve`, where the sessions share the program's loop."""


def process_age() -> float:
    """In seconds. Where the system has no /proc, it counts from when rlserver was loaded."""
    with suppress(OSError, AttributeError), open("/proc/self/stat", "rb") as file:
        ticks_at_start = int(file.read().rpartition(b")")[2].split()[19])
        return time.clock_gettime(time.CLOCK_BOOTTIME) - ticks_at_start / os.sysconf("SC_CLK_TCK")
    return time.monotonic() - _IMPORTED


def programs_loop() -> asyncio.AbstractEventLoop | None:
    """For a caller on the session's loop."""
    program = installed_in.get()
    return asyncio.get_running_loop() if program is None else program.loop
