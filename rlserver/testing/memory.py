"""The adapter that has no wire: it records what it is sent."""

from __future__ import annotations

import asyncio

from rlserver.terminal import Receiver, Size, Terminal


class MemoryTerminal(Terminal):
    transport = "test"
    peer = "test"
    receiver: Receiver

    def __init__(self, *, user: str, term: str | None, size: Size, command: str | None) -> None:
        self.user = user
        self.term = term
        self.size = size
        self.command = command
        self.scripted = term is None
        self.events: list[bytes | Size] = []
        """Each write and each resize, in order."""
        self.output = bytearray()
        self.errors = bytearray()
        self.changed = asyncio.Event()
        self.unread: bytearray | None = None
        """What the user has yet to take, while they are not reading."""
        self.paused = self.closed = False
        self.asked = False
        """Whether the output holds a question about the cursor that has not been answered."""

    def attach(self, receiver: Receiver) -> None:
        self.receiver = receiver

    def write(self, data: bytes) -> None:
        if self.closed:
            return
        if self.unread is not None:
            self.unread += data
        else:
            self.output += data
            self.asked |= b"\x1b[6n" in data
            self.record(data)

    def write_error(self, data: bytes) -> None:
        if not self.closed:
            self.errors += data
            self.record(data)

    def record(self, event: bytes | Size) -> None:
        self.events.append(event)
        self.changed.set()

    @property
    def unsent(self) -> int:
        return len(self.unread or b"")

    def pause_reading(self) -> None:
        self.paused = True

    def resume_reading(self) -> None:
        self.paused = False

    def close(self, status: int) -> None:
        self.abort()

    def abort(self) -> None:
        self.closed = True
        self.changed.set()
