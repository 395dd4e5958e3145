"""What rlserver's thread does in one process: join the group, answer it, and hold the port when elected."""

from __future__ import annotations

import asyncio
import logging
import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, cast

from rlserver._util.program import ProcessFacts, installed_in
from rlserver._util.stalls import watching
from rlserver.server.installed.forks import ForkableLoop
from rlserver.server.installed.group import Group
from rlserver.server.installed.plan import Plan
from rlserver.server.installed.starvation import Lookout
from rlserver.server.installed.wire import VERSION, Wire
from rlserver.server.net import sockets

if TYPE_CHECKING:
    from rlserver.server.installed.hosting import Hosting

log = logging.getLogger("rlserver")

_RETRY = 1.0
_REQUEST_TIME = 60.0


class GroupMember:
    """Everything runs on rlserver's loop, but for the attributes that `joined` guards and `descriptors`."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.joined = threading.Event()
        """Set once the plan's password is the group's, and the port has been tried."""
        self._group: Group | None = None
        self._hosting: Hosting | None = None
        self._lookout: Lookout | None = None
        self._holds_port = False
        self._stop = asyncio.Event()
        self._callers: dict[asyncio.Task[Any], Wire] = {}
        self._warned: set[str] = set()
        self.hurry = False
        """Whether running commands get no time to finish."""

    def stop(self) -> None:
        self._stop.set()

    def runs_caller(self) -> bool:
        """Whether the caller is a command of one of its sessions. Any thread may ask."""
        program = installed_in.get()
        return program is not None and self._hosting is not None and program.workers is self._hosting.workers

    def descriptors(self) -> Iterator[int]:
        """Those that a forked child must let go of, and that the loop may not know."""
        yield from self._group.descriptors if self._group else ()
        yield from (each.fileno() for each in self.plan.bound.values())
        yield from self._hosting.descriptors() if self._hosting else ()
        yield from self._lookout.descriptors() if self._lookout else ()

    async def run(self) -> None:
        plan = self.plan
        while plan.is_worker and plan.master and os.geteuid() != plan.master.worker_account:
            if self._stop.is_set():
                return
            await asyncio.sleep(0.01)  # gunicorn is about to change the account.
        with ExitStack() as leaving:
            leaving.enter_context(watching(plan.loop, plan.settings.watch_stalls))
            listening = self._join(leaving)
            answering = listening and await asyncio.start_unix_server(self._answer, sock=listening)
            holding = asyncio.create_task(self._hold_port(), name="rlserver port")
            try:
                await asyncio.sleep(0)  # The holder's slow imports must not be taken for starvation.
                if plan.loop is not None:
                    with suppress(OSError):  # The process has run out of descriptors.
                        self._lookout = Lookout(_own_loop().selector, plan.loop)
                        leaving.callback(self._lookout.close)
                await self._stop.wait()
            finally:
                holding.cancel()
                if answering and self._group:
                    self._group.hide()
                    answering.close()
                await self._close()

    def _join(self, leaving: ExitStack) -> socket.socket | None:
        """The socket on which the group reaches this process. A master has none, and so no way in."""
        plan, listening = self.plan, None
        try:
            self._group = group = Group(plan.group, plan.password)
            leaving.callback(group.leave)
            listening = None if plan.is_master else group.listen()
        except OSError as error:
            self.warn(f"this process cannot reach the service's other workers: {error}")
        is_new = self._group is None or self._group.password == plan.password
        plan.password = self._group.password if self._group else plan.password
        if is_new and plan.needs_password and not plan.is_worker:
            with suppress(OSError, ValueError):
                print(f"rlserver: the password is {plan.password}", file=sys.stderr, flush=True)
        return listening

    async def _hold_port(self) -> None:
        plan, group = self.plan, self._group
        if not plan.may_hold_port or (group and not group.try_to_hold()):
            self.joined.set()
            if not plan.may_hold_port:
                return
        while True:
            try:
                if group:
                    await group.hold()
                self._listen()
                return
            except Exception as error:
                cause = getattr(error, "strerror", None) or error
                self.warn(f"the console is not listening, and will keep trying: {cause}")
            self.joined.set()
            await asyncio.sleep(_RETRY)

    def _listen(self) -> None:
        """The port is bound before the slow imports, so that early clients wait and are not refused."""
        bound = self.plan.bound
        try:
            for name, address in self.plan.addresses.items():
                if name not in bound:
                    bound[name] = sockets.listen_for(name, sockets.resolve_for(name, address))
            self.joined.set()
            with _own_loop().importing():
                self._host().listen(bound)
        except BaseException:
            while bound:
                bound.popitem()[1].close()
            raise
        self._holds_port = True
        self._warned.clear()

    def _host(self) -> Hosting:
        if self._hosting is None:
            with _own_loop().importing():
                from rlserver.server.installed.hosting import Hosting

                self._hosting = Hosting(self, self._group.folder if self._group else None)
        return self._hosting

    def warn(self, text: str) -> None:
        """Once, however often the cause is met again."""
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s", text)

    def facts(self) -> ProcessFacts:
        return ProcessFacts(
            os.getpid(), "worker", self._holds_port, self._hosting.sessions if self._hosting else 0
        )

    def reload(self) -> None:
        """Here, and then in the others, since the one that holds the port may be any of them."""
        try:
            self._host().reload_group()
        except Exception as error:
            log.warning("not reloaded: %s", error)

    async def connect(self) -> Wire:
        """Call this very process. That needs no folder, which may be missing or be an earlier account's."""
        near, far = [await asyncio.open_connection(sock=each) for each in socket.socketpair()]
        self._callers[asyncio.create_task(self._answer(*far), name="rlserver caller")] = Wire(*far)
        return Wire(*near)

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        assert task is not None
        self._callers[task] = wire = Wire(reader, writer)
        try:
            async with asyncio.timeout(_REQUEST_TIME):
                facts = await self._take_request(wire)
            if facts is not None:
                await self._host().receive(wire, facts)
        except (ConnectionError, TimeoutError):
            pass
        except Exception as error:
            self.warn(f"this process cannot serve the console: {error}")
            wire.send("refusal", "see the service's log")
        finally:
            del self._callers[task]
            wire.close()

    async def _take_request(self, wire: Wire) -> dict[str, Any] | None:
        """Answer a question, or return the facts of a session that is to begin here."""
        # Root may come in only where it may be the master that this worker was forked from.
        account = wire.account
        if account != os.geteuid() and not (account == 0 and self.plan.is_worker):
            wire.send("refusal", "it runs as another account")
            return None
        match await wire.receive():
            case [*_, version] if version != VERSION:
                wire.send("refusal", "it runs another release of rlserver")
            case ["describe", _]:
                wire.send("answer", self.facts())
            case ["session", _]:
                wire.send("answer", True)  # The first answer says "alive", and the second "loaded".
                await self._host().prepare()
                wire.send("answer", True)
                _, facts = await wire.receive()
                return None if self._stop.is_set() else dict(facts)
            case [str(question), *arguments, _]:
                wire.send("answer", await self._hosting.answer(question, *arguments) if self._hosting else [])
        await wire.drain()
        return None

    async def _close(self) -> None:
        if self._hosting is not None:
            release = self._group.stop_holding if self._group else lambda: None
            await self._hosting.close(release, hurry=self.hurry)
        for wire in self._callers.values():
            wire.close()
        if self._callers:
            await asyncio.wait(self._callers, timeout=_RETRY)
        while self.plan.bound:
            self.plan.bound.popitem()[1].close()


def _own_loop() -> ForkableLoop:
    return cast(ForkableLoop, asyncio.get_running_loop())
