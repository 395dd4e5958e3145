"""What stands between a network adapter and the server."""

from __future__ import annotations

import asyncio
import socket
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Protocol

from rlserver.limits import Limits
from rlserver.server.audit import Audit
from rlserver.server.net.admission import Seats
from rlserver.server.net.peers import Peer
from rlserver.terminal import Terminal


class Door(Protocol):
    """One protocol's way from an accepted socket to a logged-in user."""

    async def greet(self, connection: socket.socket, peer: Peer) -> None:
        """Take over the socket and return once the login is decided. Cancelling this closes the socket."""


class Connection(Protocol):
    def abort(self) -> None: ...


@dataclass
class Gate:
    """What all the doors of one server share."""

    limits: Limits
    audit: Audit
    admit: Callable[[Terminal], None]
    """Give a logged-in user a session, or tell them why not and close the terminal."""
    connections: set[Connection] = field(default_factory=set)
    """Every open connection, so that none outlives the server."""
    logged_in: Seats = field(default_factory=Seats)
    """SSH connections, which may stay open without a session."""
    _chores: deque[Callable[[], None]] = field(default_factory=deque)

    def in_turn(self, chore: Callable[[], None]) -> None:
        """Do costly protocol work soon. However many clients cause it, it gets one time slice a loop turn."""
        if not self._chores:
            asyncio.get_running_loop().call_soon(self._do_chores)
        self._chores.append(chore)

    def _do_chores(self) -> None:
        deadline = perf_counter() + self.limits.time_slice
        try:
            while self._chores and perf_counter() < deadline:
                try:
                    self._chores[0]()
                finally:
                    self._chores.popleft()  # only now, so that a chore's own sequel schedules no second run
        finally:
            if self._chores:
                asyncio.get_running_loop().call_soon(self._do_chores)
