"""A server's network side: its listeners, and the connections that came through them."""

from __future__ import annotations

import asyncio
import logging
import os
import socket
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress

from rlserver.server.net import sockets
from rlserver.server.net.admission import WaitingRoom
from rlserver.server.net.doors import Doors
from rlserver.server.net.gate import Gate
from rlserver.server.net.listener import Listener
from rlserver.server.sessions import Sessions
from rlserver.server.settings import Settings, SettingsError
from rlserver.server.values import Address

log = logging.getLogger("rlserver")

_TIME_TO_LEAVE = 0.5


class Network:
    def __init__(
        self,
        settings: Settings,
        sessions: Sessions,
        inherited: Mapping[str, Sequence[socket.socket]],
        *,
        dry_run: bool = False,
    ) -> None:
        """Check all that can be checked without listening."""
        self.addresses = {name: list(map(sockets.address_of, given)) for name, given in inherited.items()}
        for name in ("ssh", "telnet", "metrics"):
            if name not in inherited and (address := getattr(settings, name)):
                self.addresses[name] = [_resolve(name, address)]
        self._gate = Gate(settings.limits, sessions.audit, sessions.admit)
        self.doors = Doors(self._gate, sessions, dry_run=dry_run)
        self._entrances = self.doors.build(settings, self.addresses)
        self._sessions, self._inherited = sessions, inherited
        self._listeners: list[Listener] = []
        self._socket_files = ExitStack()

    def listen(self) -> None:
        """On every address or on none."""
        listening = {name: list(given) for name, given in self._inherited.items()}
        with ExitStack() as undo:
            undo.callback(self._socket_files.close)
            for name in [name for name in self.addresses if name not in listening]:
                listening[name] = [undo.enter_context(self._bind(name, self.addresses[name][0]))]
            undo.pop_all()
        logins, scrapes = WaitingRoom(), WaitingRoom()  # a crowd at the doors must not fail the health check
        for name, its_sockets in listening.items():
            self.addresses[name] = list(map(sockets.address_of, its_sockets))
            room = scrapes if name == "metrics" else logins
            self._listeners += [
                Listener(name, each, self._entrances[name], self._gate, room) for each in its_sockets
            ]

    def _bind(self, name: str, address: Address | str) -> socket.socket:
        try:
            listener = sockets.listen(address)
        except OSError as error:
            cause = f"cannot listen for {name} on {address}: {error.strerror or error}"
            raise OSError(error.errno, cause) from None
        if isinstance(address, str):
            self._socket_files.callback(_remove, os.path.abspath(address))
        return listener

    def reload(self, settings: Settings) -> None:
        self._entrances = self.doors.build(settings, self.addresses)
        self._gate.limits = settings.limits
        for listener in self._listeners:
            listener.entrance = self._entrances[listener.name]

    async def close_doors(self) -> None:
        """Take no more sessions. The health check goes on answering."""
        self._gate.admit = lambda terminal: self._sessions.turn_away(
            terminal, "The server is stopping.", "stopping"
        )
        self._socket_files.close()
        await asyncio.gather(*(each.close() for each in self._listeners if each.name != "metrics"))

    async def close(self) -> None:
        connections = self._gate.connections
        try:
            await self.close_doors()
            await asyncio.gather(*(listener.close() for listener in self._listeners))
            with suppress(TimeoutError):  # a reset could overtake the last output, so clients leave first
                async with asyncio.timeout(_TIME_TO_LEAVE):
                    while connections:
                        await asyncio.sleep(0.005)
        finally:
            for connection in list(connections):
                connection.abort()
        for _ in range(3):  # the loop closes the sockets on its next turns
            await asyncio.sleep(0)


def _resolve(name: str, address: Address | str) -> Address | str:
    try:
        return address if isinstance(address, str) else sockets.resolve(address)
    except (OSError, UnicodeError):
        raise SettingsError(f"cannot listen for {name} on {address}: the host is not known") from None


def _remove(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)
