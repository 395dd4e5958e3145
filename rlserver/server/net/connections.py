"""The state that all of a server's network connections share, and the interface of a protocol."""

from __future__ import annotations

import asyncio
import socket
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network
from time import perf_counter
from types import MappingProxyType
from typing import Protocol, TypeVar

from rlserver._util.worker import Worker
from rlserver.limits import Limits
from rlserver.server.audit import Audit
from rlserver.server.net.peers import Peer
from rlserver.terminal import Terminal

T = TypeVar("T")


class Handler(ABC):
    """Speaks one protocol on accepted sockets. A reload builds a new one for later connections."""

    proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    """Connections from these networks must open with a PROXY header."""
    accounts: Mapping[int, str] = MappingProxyType({})
    """The names of the accounts on this host that get in without a password, by user id."""

    @abstractmethod
    async def handle(self, connection: socket.socket, peer: Peer) -> None:
        """Take over the socket, and return once authentication is over. Cancelling this closes the socket."""

    def review_connections(self) -> None:  # noqa: B027
        """Called after a reload, to close the open connections that the new credentials do not admit."""


class Connection(Protocol):
    def abort(self) -> None: ...


@dataclass
class Connections:
    """The open connections of one server, and what an adapter needs from that server."""

    limits: Limits
    audit: Audit
    admit: Callable[[Terminal], object]
    """Gives an authenticated user a session, or tells them why not and closes the terminal."""
    dismiss: Callable[[Terminal, str], None]
    """Ends the session on a terminal, with a message to its user."""
    open: set[Connection] = field(default_factory=set)
    """Every SSH and telnet connection, so that none outlives the server."""
    sockets: set[socket.socket] = field(default_factory=set)
    """Those that are logging in. The loop may not know them yet, and a forked child must close its copies."""
    by_user: Counter[str] = field(default_factory=Counter)
    """The number of authenticated SSH connections, which may stay open without a session."""
    _queue: deque[Callable[[], None]] = field(default_factory=deque)
    _worker: Worker | None = None

    async def off_the_loop(self, function: Callable[[], T]) -> T:
        """Make a blocking call for a login. The loop's own thread pool is the program's, and may be full."""
        try:
            self._worker = self._worker or Worker("rlserver logins")
        except RuntimeError:  # The program has used up its threads, and the login must work all the same.
            return function()
        return await asyncio.wrap_future(self._worker.submit(function))

    def abort(self) -> None:
        """Close every connection at once, and end the thread."""
        for connection in list(self.open):
            connection.abort()
        if self._worker:
            self._worker.finish(lambda: None)
            self._worker = None

    def schedule(self, work: Callable[[], None]) -> None:
        """Queue costly protocol work. All connections together get one time slice in each loop iteration."""
        if not self._queue:
            asyncio.get_running_loop().call_soon(self._run_queue)
        self._queue.append(work)

    def _run_queue(self) -> None:
        deadline = perf_counter() + self.limits.time_slice
        try:
            while self._queue and perf_counter() < deadline:
                try:
                    self._queue[0]()
                finally:
                    # The work stays queued while it runs, so that scheduling more starts no second run.
                    self._queue.popleft()
        finally:
            if self._queue:
                asyncio.get_running_loop().call_soon(self._run_queue)
