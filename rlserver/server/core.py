"""The server: it joins an application to its listeners, and takes them apart again."""

from __future__ import annotations

import asyncio
import logging
import sys
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from rlserver._util import patches
from rlserver._util.addresses import Address
from rlserver._util.aside import call_aside
from rlserver._util.decoding import decode
from rlserver._util.stalls import watching
from rlserver.history import open_store
from rlserver.history.rules import Rules
from rlserver.history.store import Store
from rlserver.server.installed import imports
from rlserver.server.keywords import ServerOptions
from rlserver.server.loading import (
    adapter,
    application_and_settings,
    history_name,
    load_application,
    load_dialect,
)
from rlserver.server.sessions import Sessions
from rlserver.server.settings import (
    SETTINGS,
    Settings,
    SettingsError,
    history_location,
    using,
    value_of,
)
from rlserver.session.key_choice import check_rc
from rlserver.session.online import open_roster
from rlserver.session.services import RcText, Services
from rlserver.session.session import Application
from rlserver.terminal import HUNG_UP, Terminal

if TYPE_CHECKING:
    import socket

    from rlserver.server.net.listeners import Listeners

log = logging.getLogger("rlserver")

_FAREWELL = "The server is stopping."


@asynccontextmanager
async def serve(
    app: Application | str | None = None, *, listen: bool = True, **settings: Unpack[ServerOptions]
) -> AsyncIterator[Server]:
    """Serve `app`, an `async def app(session)` or its name on the command line, until the block ends.

    The keywords are the flags (`ssh=2222, authorized_keys="keys"`), and two functions:
    `check_password(user, password)`, plain or async, returns True to let a user in, and
    `history_filter(line)` returns False to keep a line out of history and the audit trail.
    With `listen=False` there is no listener and no local terminal, and sessions come from `Server.attach`.

    A generated password is printed once, to standard error. Raises SettingsError, a ValueError, for a wrong
    setting or a file that cannot be used, and OSError for an address that cannot be bound.
    """
    given, checked = application_and_settings(app, settings)
    unwanted = [name for name in ("pty", "ssh", "telnet", "metrics") if getattr(checked, name)]
    if unwanted and not listen:
        raise SettingsError(f"give {unwanted[0]} or listen=False, not both")
    if checked.ssh or checked.telnet:
        # The program's own dialect is found here, since its module may be the one that is running.
        await call_aside(partial(imports.for_listening, replace(checked, dialect=load_dialect(checked))))
    server = Server(given, checked, listen=listen)
    async with server._running():
        if server.password:
            print(f"rlserver: the password is {server.password}", file=sys.stderr, flush=True)
        server._open_local()
        yield server


class Server:
    """What `serve` yields. It owns the listeners, the sessions and the stores."""

    def __init__(
        self,
        app: Application | None,
        settings: Settings,
        inherited: Mapping[str, Sequence[socket.socket]] | None = None,
        *,
        dry_run: bool = False,
        listen: bool = True,
    ) -> None:
        self._settings = settings
        services = Services(history_name(settings, app), store=history_store(settings))
        services.roster = open_roster(settings.history or "")
        # A line that is kept out of history because it holds a secret stays out of the audit trail too.
        unfiltered = Rules(keep=settings.rules.keep, max_size=sys.maxsize)
        self._sessions = Sessions(
            load_application(settings) if app is None else app,
            _configured(services, settings),
            is_public=lambda line: not line or unfiltered.admit(line, None),
        )
        self._listeners: Listeners | None = None
        if listen and (inherited or settings.ssh or settings.telnet or settings.metrics):
            self._add_listeners(inherited or {}, dry_run=dry_run)
        self._serves_local = listen and (settings.pty or not {"ssh", "telnet"} & self.addresses.keys())
        if self._serves_local and not dry_run and not (sys.__stdin__ and sys.__stdout__):
            # Their numbers have gone to other files by now, the loop's own among them.
            raise SettingsError("cannot serve this terminal: standard input or output is closed")
        self._stop_requested = asyncio.Event()
        self._status = 0

    @property
    def addresses(self) -> dict[str, Address | str]:
        """Where each of `ssh`, `telnet` and `metrics` listens: a (host, port), or a Unix socket's path."""
        return (
            {name: found[0] for name, found in self._listeners.addresses.items()} if self._listeners else {}
        )

    @property
    def password(self) -> str | None:
        """The generated password, if a listener needs one."""
        return self._listeners.credentials.password if self._listeners else None

    async def attach(self, terminal: Terminal) -> int:
        """Serve one session on a terminal of your own, whose user you have authenticated.

        Returns its exit status, or 1 if a limit refused it. Cancelling this ends the session.
        """
        if missing := [name for name in ("transport", "user", "peer") if not hasattr(terminal, name)]:
            raise TypeError(
                f"a Terminal needs the attribute {missing[0]}, which {type(terminal).__name__} lacks"
            )
        if self._sessions.draining:
            self._sessions.refuse(terminal, _FAREWELL, "stopping")
        elif (session := self._sessions.admit(terminal)) is not None:
            try:
                await asyncio.wait([session])
            finally:
                if session.cancel():
                    await asyncio.wait([session])
            return HUNG_UP if session.cancelled() else session.result()
        return 1

    async def wait(self) -> int:
        """Wait until `stop` is called or the local session ends. Returns that session's exit status, or 0."""
        await self._stop_requested.wait()
        return self._status

    def stop(self) -> None:
        """Make `wait` return. Sessions are told and ended when the `serve` block is left."""
        self._stop_requested.set()

    def reload(self) -> None:
        """Reopen the audit file, and read the rc file, host key, password and certificate again.

        Sessions that are open keep what they began with. Raises SettingsError, and then keeps the old ones.
        """
        self._reload(self._settings)

    def _add_listeners(
        self,
        bound: Mapping[str, Sequence[socket.socket]],
        password: str | None = None,
        *,
        dry_run: bool = False,
    ) -> Listeners:
        from rlserver.server.net.listeners import Listeners

        self._listeners = Listeners(self._settings, self._sessions, bound, dry_run=dry_run, password=password)
        return self._listeners

    def _reload(self, settings: Settings) -> None:
        self._open_audit_file(settings)
        try:
            services = _configured(self._sessions.services, settings)
            if self._listeners:
                self._listeners.reload(settings)
        except SettingsError:
            self._open_audit_file(self._settings)
            raise
        self._sessions.services = services
        for name, setting in SETTINGS.items():
            if not setting.reloads and value_of(settings, name) != value_of(self._settings, name):
                log.warning("%s has changed, which takes a restart", name)
        self._settings = settings
        self._log_problems()

    def _open_audit_file(self, settings: Settings) -> None:
        with using("audit file", settings.audit_file):
            self._sessions.audit.write_to(settings.audit_file)

    def _problems(self) -> list[str]:
        """What is wrong in the keys and the rc file. None of it stops the server."""
        rc = self._sessions.services.rc
        rc_errors = check_rc(load_dialect(self._settings), rc.text, rc.name).errors if rc else []
        return [*(self._listeners.credentials.problems if self._listeners else []), *rc_errors]

    def _log_problems(self) -> None:
        for problem in self._problems():
            log.warning("%s", problem)

    @asynccontextmanager
    async def _running(self) -> AsyncIterator[None]:
        self._open_audit_file(self._settings)
        patches.server_started(self)
        try:
            if self._listeners:
                self._listeners.bind()
                self._listeners.start()
            self._log_problems()
            await self._sessions.services.roster.start()
            try:
                with watching(asyncio.get_running_loop(), self._settings.watch_stalls):
                    yield
            finally:
                await self._stop_accepting()
                await self._sessions.drain(_FAREWELL)
        finally:
            try:
                await self._close()
            finally:
                patches.server_stopped(self)

    def _open_local(self) -> None:
        if self._serves_local:
            terminal = adapter("pty").open_local(piped_child=bool(self._settings.command))
            self._sessions.start(terminal).add_done_callback(self._local_ended)

    def _local_ended(self, session: asyncio.Task[int]) -> None:
        if not self._stop_requested.is_set() and not session.cancelled():
            self._status = session.result()
        self.stop()

    async def _stop_accepting(self, *, delay: bool = True) -> None:
        self.stop()
        self._sessions.draining = True
        if self._listeners:
            await asyncio.sleep(self._settings.drain_delay if delay else 0)
            await self._listeners.stop_accepting()

    async def _close(self) -> None:
        services = self._sessions.services
        try:
            if self._listeners:
                await self._listeners.stop_accepting()
            await self._sessions.end()
        finally:
            if self._listeners:
                await self._listeners.close()
            await services.roster.close()
            await services.store.close()
            self._sessions.audit.write_to(None)


def history_store(settings: Settings) -> Store:
    try:
        return open_store(history_location(settings), settings.rules)
    except ValueError as error:
        raise SettingsError(str(error)) from None


def _configured(services: Services, settings: Settings) -> Services:
    rc = None
    if settings.rc:
        with using("rc file", settings.rc):
            rc = RcText(decode(Path(settings.rc).read_bytes()), settings.rc)
    return replace(
        services,
        dialect=load_dialect(settings),
        mode=settings.mode,
        rc=rc,
        allow=settings.allow,
        limits=settings.limits,
    )
