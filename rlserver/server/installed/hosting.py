"""The server of an installed process. It is loaded once the process holds the port or gets a session."""

from __future__ import annotations

import asyncio
import inspect
import logging
import os
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rlserver._util import patches
from rlserver._util.program import Program, installed_in
from rlserver._util.stalls import trouble_of
from rlserver._util.threads import on_thread
from rlserver.history.rules import Rules
from rlserver.server.auth.passwords import PasswordCheck
from rlserver.server.core import Server
from rlserver.server.installed import belongings, imports
from rlserver.server.installed.relayed import RelayedTerminal
from rlserver.server.installed.wire import Wire
from rlserver.server.installed.workers import GroupRoster, GroupWorkers
from rlserver.server.settings import Settings, SettingsError, host_key_path
from rlserver.server.state import make_private_folder, state_folder
from rlserver.session.online.roster import Roster
from rlserver.session.session import Session

if TYPE_CHECKING:
    from rlserver.server.installed.member import GroupMember

log = logging.getLogger("rlserver")

_UNATTENDED_WAIT = 5.0
"""How long a command of `all` waits for a blocked loop, before the process counts as not answering."""


class Hosting:
    """Wraps the application, so that it knows the program and the group. A master runs no application."""

    def __init__(self, member: GroupMember, spare_folder: Path | None) -> None:
        self._plan = plan = member.plan
        self._started: asyncio.Task[None] | None = None
        self.workers = GroupWorkers(member)
        self._program = Program(plan.loop, self.workers)
        settings = plan.settings
        if plan.is_master:
            settings = replace(settings, history="memory", rules=Rules(max_entries=0), rc=None)
        if settings.check_password:
            settings = replace(settings, check_password=partial(_check_on_thread, settings.check_password))
        settings = _with_usable_state(settings, spare_folder, member.warn, holder=plan.may_hold_port)
        self.server = Server(self.workers.land if plan.is_master else self._run, settings, listen=False)
        self._sessions = self.server._sessions
        self._roster = GroupRoster(self.workers)
        if type(self._sessions.services.roster) is Roster:
            self._sessions.services.roster = self._roster
        try:
            self.server._open_audit_file(settings)
        except SettingsError as error:
            member.warn(f"{error}; the records go only to the logger rlserver.audit")
        patches.server_started(self)

    @property
    def sessions(self) -> int:
        return len(self._sessions.services.roster._present())

    def descriptors(self) -> Iterator[int]:
        if (audit_file := self._sessions.audit._file) is not None:
            yield audit_file
        if (listeners := self.server._listeners) is not None:
            yield from (each.fileno() for each in listeners.connections.sockets)

    def listen(self, bound: Mapping[str, socket.socket]) -> None:
        listeners = self.server._add_listeners(
            {name: [each] for name, each in bound.items()}, self._plan.password
        )
        listeners.socket_files += [each for each in self._plan.addresses.values() if isinstance(each, str)]
        listeners.start()
        self.server._log_problems()
        if not self._plan.is_master:
            imports.for_a_login(self._plan.settings)
            imports.for_a_command()
        self._start()

    async def prepare(self) -> None:
        await asyncio.shield(self._start())

    def _start(self) -> asyncio.Task[None]:
        roster = self._sessions.services.roster
        self._started = self._started or asyncio.create_task(roster.start(), name="rlserver roster")
        return self._started

    async def receive(self, wire: Wire, facts: dict[str, Any]) -> None:
        """Serve a session from another process, which has checked the limits and recorded the login."""
        terminal = RelayedTerminal(wire, facts)
        await asyncio.wait(
            [self._sessions.start(terminal, logged_in_here=False, listed=not facts["visiting"])]
        )

    async def answer(self, question: str, *arguments: str) -> object:
        """Another process's `who`, `wall`, `kick` or `reload`."""
        if question != "reload":
            return await self._roster.answer(question, *arguments)
        self._reload()
        return True

    def reload_group(self) -> None:
        self._reload()
        self._reloading = asyncio.create_task(self.workers.ask_others("reload"), name="rlserver reload")

    def _reload(self) -> None:
        try:
            self.server.reload()
        except SettingsError as error:
            log.warning("not reloaded: %s", error)

    async def close(self, release_port: Callable[[], None], *, hurry: bool) -> None:
        server = self.server
        self.workers.stop()
        try:
            await server._stop_accepting(delay=not hurry)
            if not self._plan.settings.metrics:  # The health check keeps its port to the end.
                release_port()
            await self._sessions.drain(f"Process {os.getpid()} is stopping.", hurry=hurry)
        finally:
            if self._started is not None:
                await asyncio.wait([self._started])
            try:
                await server._close()
            finally:
                patches.server_stopped(self)

    async def _run(self, session: Session) -> int | None:
        terminal = session._io.terminal
        installed_in.set(self._program)
        if isinstance(terminal, RelayedTerminal):
            await self._welcome(session, terminal)
        try:
            if session.interactive and session.command is None:
                await self._greet(session)
            return await self._plan.app(session)
        finally:
            if isinstance(terminal, RelayedTerminal) and self.workers.stopping and session.command is None:
                terminal.ending = terminal.ending or ["stopped"]

    async def _welcome(self, session: Session, terminal: RelayedTerminal) -> None:
        facts = terminal.facts
        session.started = facts["started"]
        terminal.on_stop = lambda: session._stop("")
        terminal.take_unread = session._io.input.take_all
        if facts["unattended"]:
            installed_in.set(replace(self._program, patience=_UNATTENDED_WAIT))
        if facts["belongings"]:
            await belongings.unpack(session, facts["belongings"])

    async def _greet(self, session: Session) -> None:
        if (count := len(self.workers.pids())) > 1 or self._plan.is_worker:
            session.print(f"You are in process {os.getpid()}{f', one of {count}' if count > 1 else ''}.")
        if self._plan.loop is not None and (trouble := await trouble_of(self._plan.loop)):
            session.print(f"The program's event loop is {trouble}.")


async def _check_on_thread(check: PasswordCheck, user: str, password: str) -> bool:
    """A plain function may block, or use Django's ORM, which refuses to run on a loop."""
    verdict = await on_thread(partial(check, user, password))
    return await verdict if inspect.isawaitable(verdict) else verdict


def _with_usable_state(
    settings: Settings, spare_folder: Path | None, warn: Callable[[str], None], *, holder: bool
) -> Settings:
    """With no home or a read-only disk, the host key and history go to the group's folder."""
    if spare_folder is None:
        return settings
    needs_key = holder and settings.ssh and not settings.host_key
    try:
        folder = state_folder(settings.state_dir)
    except RuntimeError:
        trouble = "there is no home folder"
    else:
        if needs_key and os.access(key := host_key_path(settings), os.R_OK):
            settings, needs_key = replace(settings, host_key=str(key)), False
        if (settings.history and not needs_key) or _is_writable(folder):
            return settings
        trouble = f"cannot write {folder}"
    if needs_key or not settings.history:
        warn(f"{trouble}, so the console's state is in {spare_folder}; set state_dir to keep it")
    return replace(settings, state_dir=str(spare_folder))


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        make_private_folder(folder)
    return os.path.isdir(folder) and os.access(folder, os.W_OK)
