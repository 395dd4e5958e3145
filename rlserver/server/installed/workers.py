"""The other processes of the group, as a session uses them."""

from __future__ import annotations

import asyncio
import codecs
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from rlserver._util.program import ProcessFacts, WorkerError
from rlserver.server.installed import relayed, wire
from rlserver.server.installed.belongings import pack
from rlserver.server.installed.group import sockets_of
from rlserver.server.installed.relay import SessionRelay
from rlserver.server.installed.relayed import RelayedTerminal
from rlserver.session.online.roster import Kicked, Online, Presence, Roster

if TYPE_CHECKING:
    from rlserver.server.installed.member import GroupMember
    from rlserver.session.session import Session

_ANSWER_TIME = 3.0
_LOAD_TIME = 30.0
"""A process that has answered has this long to import the editor, which is slow while its program spins."""
_BOOT_TIME = 30.0
"""How long a login to a master waits for there to be a worker."""
_LONGEST_LINE = 64 * 1024


class GroupWorkers:
    """Implements `Workers`. Each question and each session has a connection of its own."""

    def __init__(self, member: GroupMember) -> None:
        self._member = member
        self._name, self._master = member.plan.group, member.plan.master
        self._relays: set[wire.Wire] = set()
        self.stopping = False

    def pids(self) -> list[int]:
        return sorted({*self._sockets(), os.getpid()})

    async def describe(self) -> list[ProcessFacts]:
        answers = await self.ask_others("describe")
        rows = [
            ProcessFacts(*row) if row else ProcessFacts(pid, "not answering") for pid, row in answers.items()
        ]
        rows = sorted([*rows, self._member.facts()])
        if self._master is not None and self._master.pid == os.getppid():
            rows.insert(0, ProcessFacts(self._master.pid, "master", not any(row.holds_port for row in rows)))
        return rows

    async def ask_others(self, *request: Any) -> dict[int, Any]:
        """Each other process's answer, or None if it gave none."""

        async def ask(pid: int) -> Any:
            with suppress(WorkerError):
                async with self._calling(pid, *request) as (_, answer):
                    return answer

        others = [pid for pid in self._sockets() if pid != os.getpid()]
        answers = dict(zip(others, await asyncio.gather(*map(ask, others)), strict=True))
        still_there = self._sockets()
        return {pid: answer for pid, answer in answers.items() if answer is not None or pid in still_there}

    async def move(self, session: Session, pid: int) -> int:
        terminal = session._io.terminal
        _refuse_visitor(session)
        if terminal.forced:
            raise WorkerError("a key with a forced command cannot move its session")
        if not isinstance(terminal, RelayedTerminal):
            return await self._stay_away(session, pid, await pack(session), None)
        # The process that has the connection makes the move, so that sessions never form a chain.
        async with self._calling(pid, "describe"):
            terminal.ending = ["move", pid, await pack(session)]
        return 0

    async def land(self, session: Session) -> int:
        """A master's application: it passes each session to a worker, and runs none of the program's code."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _BOOT_TIME
        while not self.stopping and loop.time() < deadline:
            for pid in self._sockets():
                try:
                    return await self._stay_away(session, pid, None, session.command)
                except _Lost as error:
                    session._io.tell(f"{str(error).capitalize()}.")
                    deadline = loop.time() + _BOOT_TIME
                except WorkerError:
                    continue
            await asyncio.sleep(0.1)
        session._io.tell("No worker is ready to take this session.")
        return 1

    async def run(self, session: Session, pid: int, command: str) -> int:
        _refuse_visitor(session)
        facts = _facts(session, await pack(session), command=command, visiting=True)
        match await self._relay(session, pid, facts):
            case ["exit", int(status)]:
                return status
        raise WorkerError(f"process {pid} has stopped")

    async def run_script(
        self, session: Session, pid: int, command: str, show: Callable[[str, bool], None]
    ) -> int:
        _refuse_visitor(session)
        facts = _facts(session, None, command=command, visiting=True, unattended=True)
        facts |= {"term": None, "scripted": True, "utf8": True}
        lines = {
            "output": _LineSplitter(lambda line: show(line, False)),
            "error": _LineSplitter(lambda line: show(line, True)),
        }
        async with self._session_in(pid, facts) as far:
            far.send("end of input")
            while (message := await far.receive())[0] in (*lines, "hide input"):
                if message[0] in lines:
                    lines[message[0]].feed(message[1])
                    await session.drain()
            for each in lines.values():
                each.feed(b"", final=True)
            if message[0] == "exit":
                return int(message[1])
        raise WorkerError(f"process {pid} has stopped")

    def stop(self) -> None:
        """End each session that is away as soon as it is at a prompt."""
        self.stopping = True
        for far in self._relays:
            far.send("stop")

    async def _stay_away(self, session: Session, pid: int, belongings: object, command: str | None) -> int:
        """Relay the session, following it from process to process. Meanwhile it is listed there."""
        roster, arrived = session._io.services.roster, False
        roster.leave(session)
        try:
            while True:
                facts = _facts(session, belongings, command=command)
                match await self._relay(session, pid, facts):
                    case ["exit", int(status)]:
                        return status
                    case ["move", int(pid), belongings]:
                        arrived, command = True, None
                    case _:
                        raise _Lost(f"process {pid} has stopped")
        except WorkerError as error:
            if not (arrived or isinstance(error, _Lost)):
                raise
            if session.interactive and session.command is None:
                raise _Lost(str(error)) from None
            # What is left of a script was meant for that process, and a command must not run twice.
            session._io.tell(f"{str(error).capitalize()}.")
            return 1
        finally:
            roster.join(session)

    async def _relay(self, session: Session, pid: int, facts: dict[str, Any]) -> list[Any]:
        async with self._session_in(pid, facts) as far:
            self._relays.add(far)
            if self.stopping:
                far.send("stop")
            try:
                return await SessionRelay(session, far, partial(self._is_frozen, pid)).run()
            except TimeoutError:
                raise _Lost(f"process {pid} did not answer") from None
            finally:
                self._relays.discard(far)

    async def _is_frozen(self, pid: int) -> bool:
        try:
            async with self._calling(pid, "describe"):
                return False
        except WorkerError as error:
            return isinstance(error.__cause__, TimeoutError)

    @asynccontextmanager
    async def _session_in(self, pid: int, facts: dict[str, Any]) -> AsyncIterator[wire.Wire]:
        """The session starts only on the second message, so a process that answers too late runs nothing."""
        async with self._calling(pid, "session") as (far, _):
            try:
                async with asyncio.timeout(_LOAD_TIME):
                    _expect_answer(pid, await far.receive())
            except OSError:
                raise WorkerError(f"process {pid} did not answer") from None
            far.send("begin", facts)
            try:
                yield far
            except ConnectionError:
                raise _Lost(f"process {pid} has ended") from None

    @asynccontextmanager
    async def _calling(self, pid: int, *request: Any) -> AsyncIterator[tuple[wire.Wire, Any]]:
        """The connection, and the answer to `request`."""
        far = None
        try:
            try:
                async with asyncio.timeout(_ANSWER_TIME):
                    far = await self._connect(pid)
                    far.send(*request, wire.VERSION)
                    answer = _expect_answer(pid, await far.receive())
            except PermissionError:
                raise WorkerError(f"process {pid} runs as another account") from None
            except OSError as error:
                raise WorkerError(f"process {pid} did not answer") from error
            yield far, answer
        finally:
            if far is not None:
                far.close()

    async def _connect(self, pid: int) -> wire.Wire:
        if self._master is not None and pid == self._master.pid:
            raise WorkerError(f"process {pid} is the master, which runs no sessions")
        if pid == os.getpid():
            return await self._member.connect()
        if (path := self._sockets().get(pid)) is None:
            raise WorkerError(f"there is no process {pid} in this group; workers lists them")
        return await wire.connect(path, self._account())

    def _account(self) -> int:
        """That of the processes which this one calls."""
        return self._master.worker_account if self._master and self._member.plan.is_master else os.geteuid()

    def _sockets(self) -> dict[int, str]:
        return sockets_of(self._name, self._account())


class _Lost(WorkerError):
    """The process went away, or froze, while it had the session."""


def _expect_answer(pid: int, message: list[Any]) -> Any:
    match message:
        case ["answer", answer]:
            return answer
    raise WorkerError(f"process {pid} refused: {message[-1] if message else ''}")


def _refuse_visitor(session: Session) -> None:
    terminal = session._io.terminal
    if isinstance(terminal, RelayedTerminal) and terminal.facts["visiting"]:
        raise WorkerError("a command that was sent to another process cannot be sent on from there")


def _facts(session: Session, belongings: object, **changes: object) -> dict[str, Any]:
    facts = relayed.describe(session._io.terminal, session.size)
    own = {"started": session.started, "belongings": belongings, "visiting": False, "unattended": False}
    return facts | own | changes


class _LineSplitter:
    """Cuts a stream of bytes into lines of text."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._rest = ""

    def feed(self, data: bytes, *, final: bool = False) -> None:
        *lines, self._rest = (self._rest + self._decoder.decode(data, final)).split("\n")
        if self._rest and (final or len(self._rest) > _LONGEST_LINE):
            lines, self._rest = [*lines, self._rest], ""
        for line in lines:
            self._show(line)


class GroupRoster(Roster):
    """The sessions of the whole group. It is not needed with Redis, which joins all processes anyway."""

    def __init__(self, workers: GroupWorkers) -> None:
        super().__init__()
        self._workers = workers

    async def who(self) -> Online:
        answers = (await self._workers.ask_others("who")).values()
        others = (Presence(*row) for rows in answers for row in rows or ())
        everyone = Online(sorted([*self._present(), *others], key=lambda presence: presence.started))
        everyone.complete = None not in answers
        return everyone

    async def wall(self, text: str) -> bool:
        self._deliver(text)
        return None not in (await self._workers.ask_others("wall", text)).values()

    async def kick(self, user: str, message: str) -> Kicked:
        counts = (await self._workers.ask_others("kick", user, message)).values()
        here = await super().kick(user, message)
        return Kicked(here + sum(filter(None, counts)), complete=None not in counts)

    async def answer(self, question: str, *arguments: str) -> object:
        """What another process has asked of this one alone."""
        return await getattr(super(), question)(*arguments)
