"""How many may be in: connections that have yet to log in, and sessions."""

from __future__ import annotations

import asyncio
from collections import Counter


class Seats:
    """A count of what is in use, in all and by each user."""

    def __init__(self) -> None:
        self._taken: Counter[str] = Counter()
        self._total = 0

    def take(self, user: str, in_all: int, for_one: int) -> str | None:
        """Take a seat, or say why there is none."""
        if self._total >= in_all:
            return f"Too many sessions: this server allows {in_all}. Try again later."
        if self._taken[user] >= for_one:
            return f"Too many sessions for {user}: this server allows {for_one} for one user."
        self._taken[user] += 1
        self._total += 1
        return None

    def release(self, user: str) -> None:
        self._total -= 1
        self._taken[user] -= 1
        if not self._taken[user]:
            del self._taken[user]


class WaitingRoom:
    """The tasks that see connections through their login, oldest first."""

    def __init__(self) -> None:
        self._origins: dict[asyncio.Task[None], str] = {}

    def enter(self, login: asyncio.Task[None], origin: str, capacity: int) -> None:
        """When the room is full, the address that holds most of it loses its oldest connection.

        Turning the newcomer away would let a hundred silent sockets lock everyone out.
        """
        self._origins[login] = origin
        login.add_done_callback(lambda _: self._origins.pop(login, None))
        if len(self._origins) > capacity:
            [(busiest, _)] = Counter(self._origins.values()).most_common(1)
            oldest = next(task for task, its_origin in self._origins.items() if its_origin == busiest)
            del self._origins[oldest]
            oldest.get_loop().call_soon(oldest.cancel)  # once it has started, so that it cleans up

    def move(self, login: asyncio.Task[None] | None, origin: str) -> None:
        """A proxy has said where this connection really comes from."""
        if login and login in self._origins:
            self._origins[login] = origin
