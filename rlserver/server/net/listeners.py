"""All the listeners of one server: their addresses, their handlers, and their life from bind to close."""

from __future__ import annotations

import asyncio
import logging
import os
import socket
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress

from rlserver.server.auth.credentials import Credentials, tls_context
from rlserver.server.loading import adapter
from rlserver.server.net import sockets
from rlserver.server.net.connections import Connections, Handler
from rlserver.server.net.listener import Listener, Unauthenticated
from rlserver.server.net.peers import trusted_accounts
from rlserver.server.sessions import Sessions
from rlserver.server.settings import Settings, SettingsError

log = logging.getLogger("rlserver")

_TIME_TO_LEAVE = 0.5


class Listeners:
    """The `ssh`, `telnet` and `metrics` listeners that the settings ask for.

    The steps are: construct, which reads and checks every file; `bind`; `start`; `stop_accepting`; `close`.
    The first two need no event loop. Sockets in `inherited` are already bound, and are used as they are.
    """

    def __init__(
        self,
        settings: Settings,
        sessions: Sessions,
        inherited: Mapping[str, Sequence[socket.socket]],
        *,
        dry_run: bool = False,
        password: str | None = None,
    ) -> None:
        self.sockets = {name: list(given) for name, given in inherited.items()}
        """The listening sockets of each protocol. All are here after `bind`."""
        self.addresses = {name: list(map(sockets.address_of, given)) for name, given in inherited.items()}
        for name in ("ssh", "telnet", "metrics"):
            if name not in inherited and (address := getattr(settings, name)):
                self.addresses[name] = [sockets.resolve_for(name, address)]
        self.connections = Connections(settings.limits, sessions.audit, sessions.admit, sessions.dismiss)
        self.credentials = Credentials(dry_run=dry_run)
        self.credentials.password = password
        self.socket_files: list[str] = []
        """The Unix sockets that `bind` made, which `stop_accepting` removes."""
        self._sessions = sessions
        self._listeners: list[Listener] = []
        self.reload(settings)

    def reload(self, settings: Settings) -> None:
        """Build the handlers for new connections. Raises SettingsError, and then keeps the old ones."""
        self.credentials.problems = []
        builders = {"ssh": self._ssh, "telnet": self._telnet, "metrics": self._metrics}
        try:
            self._handlers = {name: builders[name](settings) for name in self.addresses}
        except ImportError as error:
            raise SettingsError(str(error)) from None
        self.connections.limits = settings.limits
        for listener in self._listeners:
            listener.handler = self._handlers[listener.name]
        for handler in self._handlers.values():
            handler.review_connections()

    def _ssh(self, settings: Settings) -> Handler:
        ssh, credentials = adapter("ssh"), self.credentials
        keys, host_key = credentials.authorized_keys(settings), credentials.host_key(settings)
        # When there are keys, the shared password serves only telnet.
        passwords = credentials.passwords(settings) if settings.check_password or not keys else None
        handler: Handler = ssh.SSHHandler(self.connections, host_key, keys, passwords, settings.limits)
        handler.proxies = settings.proxy_from
        return handler

    def _telnet(self, settings: Settings) -> Handler:
        tls = tls_context(settings)
        for address in self.addresses["telnet"]:
            if sockets.is_clear_text(address, settings):
                log.warning(
                    "telnet on %s is clear text: the network can read passwords and all else", address
                )
        passwords = self.credentials.passwords(settings)
        handler: Handler = adapter("telnet").TelnetHandler(self.connections, passwords, tls)
        handler.proxies, handler.accounts = (
            settings.proxy_from,
            {} if settings.telnet_login else trusted_accounts(),
        )
        return handler

    def _metrics(self, settings: Settings) -> Handler:
        try:
            from rlserver.server.metrics import MetricsHandler
        except ImportError:
            raise SettingsError("--metrics needs prometheus-client: install rlserver[metrics]") from None
        return MetricsHandler(self._sessions)

    def bind(self) -> None:
        """Bind every address that has no socket yet, or raise OSError and bind none."""
        with ExitStack() as undo:
            undo.callback(self._remove_socket_files)
            unbound = [name for name in self.addresses if name not in self.sockets]
            self.sockets |= {name: [undo.enter_context(self._bind(name))] for name in unbound}
            undo.pop_all()
        self.addresses = {name: list(map(sockets.address_of, bound)) for name, bound in self.sockets.items()}

    def _bind(self, name: str) -> socket.socket:
        [address] = self.addresses[name]
        listening = sockets.listen_for(name, address)
        if isinstance(address, str):
            self.socket_files.append(os.path.abspath(address))
        return listening

    def start(self) -> None:
        """Accept connections on the running loop."""
        logins: Unauthenticated = {}
        for name, bound in self.sockets.items():
            # Scrapes are counted apart, so that a flood of logins cannot fail the health check.
            counted = {} if name == "metrics" else logins
            for listening in bound:
                self._listeners.append(
                    Listener(name, listening, self._handlers[name], self.connections, counted)
                )

    async def stop_accepting(self) -> None:
        """Take no more sessions, even on connections that are open. The health check goes on answering."""
        self.connections.admit = lambda terminal: self._sessions.refuse(
            terminal, "The server is stopping.", "stopping"
        )
        self._remove_socket_files()
        await asyncio.gather(*(each.close() for each in self._listeners if each.name != "metrics"))

    async def close(self) -> None:
        """Close every listener and connection."""
        connections = self.connections.open
        try:
            await self.stop_accepting()
            await asyncio.gather(*(listener.close() for listener in self._listeners))
            # Clients get a moment to close first, because a reset could overtake their last output.
            with suppress(TimeoutError):
                async with asyncio.timeout(_TIME_TO_LEAVE):
                    while connections:
                        await asyncio.sleep(0.005)
        finally:
            self.connections.abort()
        for _ in range(3):  # The loop closes the sockets in its next iterations.
            await asyncio.sleep(0)

    def _remove_socket_files(self) -> None:
        while self.socket_files:
            with suppress(OSError):
                os.unlink(self.socket_files.pop())
