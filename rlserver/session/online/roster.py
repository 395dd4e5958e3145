"""Who is logged in to this process, and a way to tell them all something."""

from __future__ import annotations

import logging
import socket
from typing import NamedTuple, Protocol

logger = logging.getLogger("rlserver.fleet")


class Member(Protocol):
    """What a roster needs of a session."""

    @property
    def user(self) -> str: ...

    @property
    def peer(self) -> str: ...

    @property
    def transport(self) -> str: ...

    @property
    def started(self) -> float: ...

    def print(self, text: str, /) -> None: ...

    def _dismiss(self, message: str, /) -> bool: ...


class Presence(NamedTuple):
    """One session, as `who` lists it."""

    user: str
    peer: str
    transport: str
    started: float
    host: str


class Online(list[Presence]):
    """The sessions that `who` found. `complete` is False if other replicas could not be asked."""

    complete = True


class Kicked(int):
    """How many sessions `kick` ended. `complete` is False if other processes could not be reached."""

    complete: bool

    def __new__(cls, count: int, *, complete: bool = True) -> Kicked:
        made = super().__new__(cls, count)
        made.complete = complete
        return made


class Roster:
    """The sessions of this process. Subclasses add those of other processes."""

    def __init__(self) -> None:
        self._members: dict[int, Member] = {}

    def join(self, member: Member) -> None:
        self._members[id(member)] = member

    def leave(self, member: Member) -> None:
        self._members.pop(id(member), None)

    async def who(self) -> Online:
        """Everyone, in the order of their arrival."""
        return Online(self._present())

    async def wall(self, text: str) -> bool:
        """Print to everyone, as plain text. Returns False if other replicas could not be reached."""
        self._deliver(text)
        return True

    async def kick(self, user: str, message: str) -> Kicked:
        """End the user's sessions with this message."""
        theirs = [member for member in self._members.values() if member.user == user]
        return Kicked(sum(member._dismiss(message) for member in theirs))

    async def start(self) -> None:
        pass

    async def close(self) -> None:
        pass

    def _present(self) -> list[Presence]:
        host = socket.gethostname()
        return [Presence(m.user, m.peer, m.transport, m.started, host) for m in self._members.values()]

    def _deliver(self, text: str) -> None:
        for member in list(self._members.values()):
            try:
                member.print(text)
            except Exception:
                logger.exception("A message could not be shown to %r", member.user)
