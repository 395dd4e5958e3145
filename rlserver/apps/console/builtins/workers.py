"""The other processes of a service that has several."""

from __future__ import annotations

import asyncio
import os
from typing import TYPE_CHECKING

from rlserver._util.program import ProcessFacts, WorkerError, Workers, installed_in
from rlserver._util.text import printable
from rlserver.apps.console.data import Rows
from rlserver.apps.console.tree import MISUSED, Command, CommandError, Leave

if TYPE_CHECKING:
    from rlserver import Completion, Session
    from rlserver.apps.route import Route


def _workers() -> Workers:
    if (program := installed_in.get()) is None:
        raise CommandError("this console is served by one process alone; rlserver.install joins several")
    return program.workers


async def listing() -> Rows:
    """List the processes that share this console."""
    program, here = installed_in.get(), os.getpid()
    found = await program.workers.describe() if program else [ProcessFacts(here, "worker", True, 1)]

    def notes(each: ProcessFacts) -> str:
        apply = {"holds the port": each.holds_port, "you are here": each.pid == here}
        return ", ".join(note for note in apply if apply[note])

    rows = [(each.pid, each.role, each.sessions, notes(each)) for each in found]
    data = [each._asdict() | {"here": each.pid == here} for each in found]
    return Rows(["PID", "ROLE", "SESSIONS", "NOTES"], rows, data)


class _Sending(Command):
    """The rest of the line goes to another process as it was typed, and is judged by that one's rules."""

    syntax = "text"
    usage = ""

    async def run(self, route: Route, rest: str) -> None:
        session = route.channel.session
        if rest == "--help":
            session.print(self.help(session))
            return
        try:
            await self.send(session, rest)
        except WorkerError as error:
            raise CommandError(str(error)) from None

    async def send(self, session: Session, rest: str) -> None:
        raise NotImplementedError

    def help(self, session: Session) -> str:
        return f"Usage: {self.name} {self.usage}\n\n  {self.summary}"


class InWorker(_Sending):
    usage = "PID [COMMAND]"

    def __init__(self) -> None:
        super().__init__("Move this session to another process, or run one command there.")

    async def send(self, session: Session, rest: str) -> None:
        pid, *command = rest.split(None, 1) or [""]
        if not (pid.isascii() and pid.isdecimal() and len(pid) < 10):
            raise CommandError(
                f"expected a pid from `workers`, not {printable(pid, 60) or 'nothing'}", MISUSED
            )
        if command:
            raise SystemExit(await _workers().run(session, int(pid), command[0]))
        if int(pid) != os.getpid() or session.command is not None:
            raise Leave(await _workers().move(session, int(pid)) or None)

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> list[Completion]:
        from rlserver import Completion

        return [] if words else [Completion(str(pid)) for pid in _workers().pids()]


class InAllWorkers(_Sending):
    usage = "COMMAND"

    def __init__(self) -> None:
        super().__init__("Run a command in every worker, as a script.")

    async def send(self, session: Session, rest: str) -> None:
        if not rest.strip():
            raise CommandError("a command must follow", MISUSED)
        workers = _workers()

        async def failure_in(pid: int) -> str | None:
            def show(line: str, error: bool) -> None:
                session.print(f"{pid}: {line}", error=error)

            try:
                status = await workers.run_script(session, pid, rest, show)
            except WorkerError as error:
                return str(error)
            return f"process {pid} failed with status {status}" if status else None

        if failures := list(filter(None, await asyncio.gather(*map(failure_in, workers.pids())))):
            raise CommandError("; ".join(failures))
