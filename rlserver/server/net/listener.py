"""Accepts connections, learns who is calling, and bounds the time until they are logged in."""

from __future__ import annotations

import asyncio
import logging
import socket
from ipaddress import IPv4Network, IPv6Network
from typing import NamedTuple

from rlserver.server.audit import Caller
from rlserver.server.net import proxy, sockets
from rlserver.server.net.admission import WaitingRoom
from rlserver.server.net.gate import Door, Gate
from rlserver.server.net.peers import Peer, peer_of, trusted_account

log = logging.getLogger("rlserver")

_ACCEPTS_PER_TURN = 8
_PAUSE_AFTER_ERROR = 1.0


class Entrance(NamedTuple):
    """A door, and how connections come to it."""

    door: Door
    proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    trusts_accounts: bool = False
    """Whether root and the server's own account are known without a login."""


class Listener:
    def __init__(
        self, name: str, listening: socket.socket, entrance: Entrance, gate: Gate, room: WaitingRoom
    ) -> None:
        self.name, self.entrance = name, entrance
        self._socket, self._gate, self._room = listening, gate, room
        self._loop = asyncio.get_running_loop()
        self._greetings: set[asyncio.Task[None]] = set()
        self._retry: asyncio.TimerHandle | None = None
        self._closed = False
        listening.setblocking(False)
        self._start()

    def _start(self) -> None:
        self._loop.add_reader(self._socket.fileno(), self._accept)

    async def close(self) -> None:
        """Stop listening, and close the connections that have yet to log in."""
        if self._closed:
            return
        self._closed = True
        if self._retry:
            self._retry.cancel()
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close()
        await asyncio.sleep(0)  # a task that is cancelled before it starts would not close its socket
        for greeting in self._greetings:
            greeting.cancel()
        await asyncio.gather(*self._greetings, return_exceptions=True)

    def _accept(self) -> None:
        for _ in range(_ACCEPTS_PER_TURN):
            try:
                connection, _address = self._socket.accept()
            except (BlockingIOError, ConnectionError):
                return
            except OSError as error:  # out of descriptors: the socket stays readable, so do not spin on it
                log.warning("cannot accept %s connections for now: %s", self.name, error.strerror)
                self._loop.remove_reader(self._socket.fileno())
                self._retry = self._loop.call_later(_PAUSE_AFTER_ERROR, self._start)
                return
            try:
                self._receive(connection)
            except OSError:  # gone already
                connection.close()

    def _receive(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        sockets.tune(connection, self._gate.limits.keepalive)
        peer = peer_of(connection)
        proxied = any(peer.address and peer.address in network for network in self.entrance.proxies)
        if self.entrance.trusts_accounts and not proxied:
            peer = peer._replace(account=trusted_account(connection))
        greeting = self._loop.create_task(
            self._greet(connection, peer, proxied), name=f"rlserver login {peer}"
        )
        self._greetings.add(greeting)
        greeting.add_done_callback(self._greetings.discard)
        if peer.account is None:
            self._room.enter(greeting, peer.origin, self._gate.limits.max_logins)

    async def _greet(self, connection: socket.socket, peer: Peer, proxied: bool) -> None:
        try:
            async with asyncio.timeout(self._gate.limits.login_timeout):
                if proxied:
                    peer = await self._real_peer(connection, peer)
                await self.entrance.door.greet(connection, peer)
        except TimeoutError:
            self._refused(peer, "login timeout")
        except asyncio.CancelledError:
            if not self._closed:
                self._refused(peer, "too many logins")
            raise
        except (OSError, EOFError) as error:  # a failed TLS handshake, or a health check that hung up
            log.debug("%s connection from %s ended: %r", self.name, peer, error)
        except _BadHeader as error:
            self._refused(peer, "bad proxy header", str(error))
        except Exception:
            log.exception("%s connection from %s failed", self.name, peer)

    async def _real_peer(self, connection: socket.socket, proxy_peer: Peer) -> Peer:
        async def read_exactly(size: int) -> bytes:
            data = b""
            while len(data) < size:
                if not (more := await self._loop.sock_recv(connection, size - len(data))):
                    raise EOFError
                data += more
            return data

        try:
            peer = await proxy.read_header(read_exactly) or proxy_peer
        except BaseException as error:
            connection.close()
            if isinstance(error, ValueError):
                raise _BadHeader(error) from None
            raise
        self._room.move(asyncio.current_task(), peer.origin)
        return peer

    def _refused(self, peer: Peer, outcome: str, detail: str | None = None) -> None:
        self._gate.audit.record("refusal", Caller(self.name, str(peer)), outcome, detail=detail)


class _BadHeader(Exception):
    pass
