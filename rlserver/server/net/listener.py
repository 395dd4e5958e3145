"""One listening socket: it accepts connections and bounds them until they have authenticated."""

from __future__ import annotations

import asyncio
import logging
import socket
from collections import Counter

from rlserver.server.audit import Caller
from rlserver.server.net import proxy, sockets
from rlserver.server.net.connections import Connections, Handler
from rlserver.server.net.peers import Peer, peer_of, trusted_account

log = logging.getLogger("rlserver")

_ACCEPTS_PER_TURN = 8
_PAUSE_AFTER_ERROR = 1.0

Unauthenticated = dict[asyncio.Task[None], str]
"""The origin of each connection that counts against `max_logins`, by its task, oldest first."""


class Listener:
    """Runs a task for each accepted connection, which lasts until its handler has authenticated it.

    The PROXY header, `login_timeout` and `max_logins` are dealt with here, once for all protocols.
    """

    def __init__(
        self,
        name: str,
        listening: socket.socket,
        handler: Handler,
        connections: Connections,
        unauthenticated: Unauthenticated,
    ) -> None:
        self.name, self.handler = name, handler
        self._socket, self._connections, self._unauthenticated = listening, connections, unauthenticated
        self._loop = asyncio.get_running_loop()
        self._tasks: set[asyncio.Task[None]] = set()
        self._retry: asyncio.TimerHandle | None = None
        self._closed = False
        listening.setblocking(False)
        self._start()

    def _start(self) -> None:
        self._loop.add_reader(self._socket.fileno(), self._accept)

    async def close(self) -> None:
        """Stop listening, and close the connections that have not authenticated."""
        if self._closed:
            return
        self._closed = True
        if self._retry:
            self._retry.cancel()
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close()
        await asyncio.sleep(0)  # A task that is cancelled before it starts would not close its socket.
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _accept(self) -> None:
        for _ in range(_ACCEPTS_PER_TURN):
            try:
                connection, _address = self._socket.accept()
            except (BlockingIOError, ConnectionError):
                return
            except OSError as error:
                # With no descriptor left the socket stays readable, and the loop would spin on it.
                log.warning("cannot accept %s connections for now: %s", self.name, error.strerror)
                self._loop.remove_reader(self._socket.fileno())
                self._retry = self._loop.call_later(_PAUSE_AFTER_ERROR, self._start)
                return
            try:
                self._accepted(connection)
            except OSError:  # The client has already gone.
                connection.close()

    def _accepted(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        sockets.tune(connection, self._connections.limits.keepalive)
        peer = peer_of(connection)
        proxied = any(peer.address and peer.address in network for network in self.handler.proxies)
        if self.handler.accounts and not proxied:
            peer = peer._replace(account=trusted_account(connection, self.handler.accounts))
        self._connections.sockets.add(connection)
        task = self._loop.create_task(self._serve(connection, peer, proxied), name=f"rlserver login {peer}")
        self._tasks.add(task)
        task.add_done_callback(self._forget)
        if peer.account is None:
            self._unauthenticated[task] = peer.origin
            self._enforce_max_logins()

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        self._unauthenticated.pop(task, None)

    def _enforce_max_logins(self) -> None:
        """Close the oldest connection of the address that has the most.

        Refusing the newest instead would let a hundred silent sockets lock everyone out.
        """
        origins = self._unauthenticated
        if len(origins) > self._connections.limits.max_logins:
            [(busiest, _)] = Counter(origins.values()).most_common(1)
            oldest = next(task for task, origin in origins.items() if origin == busiest)
            del origins[oldest]
            self._loop.call_soon(oldest.cancel)  # It must start first, or it would not close its socket.

    async def _serve(self, connection: socket.socket, peer: Peer, proxied: bool) -> None:
        try:
            async with asyncio.timeout(self._connections.limits.login_timeout):
                if proxied:
                    peer = await proxy.real_peer(connection) or peer
                    if (task := asyncio.current_task()) in self._unauthenticated:
                        self._unauthenticated[task] = peer.origin
                await self.handler.handle(connection, peer)
        except TimeoutError:
            self._refused(peer, "login timeout")
        except asyncio.CancelledError:
            if not self._closed:
                self._refused(peer, "too many logins")
            raise
        except (OSError, EOFError) as error:  # A TLS handshake failed, or a health check hung up.
            log.debug("%s connection from %s ended: %r", self.name, peer, error)
        except proxy.BadHeader as error:
            self._refused(peer, "bad proxy header", str(error))
        except Exception:
            log.exception("%s connection from %s failed", self.name, peer)
        finally:
            self._connections.sockets.discard(connection)

    def _refused(self, peer: Peer, outcome: str, detail: str | None = None) -> None:
        self._connections.audit.record("refusal", Caller(self.name, str(peer)), outcome, detail=detail)
