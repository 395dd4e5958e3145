"""A session whose user is connected to another process of the group."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import Any

from rlserver.server.installed.wire import Wire
from rlserver.terminal import ControlKeys, Receiver, Size, Terminal

_COPIED = ("transport", "user", "peer", "fingerprint", "term", "command", "forced", "scripted", "utf8")


def describe(terminal: Terminal, size: Size) -> dict[str, Any]:
    """What `RelayedTerminal` is made from. It never includes `local`, which would grant every permission."""
    return {name: getattr(terminal, name) for name in _COPIED} | {"size": size, "keys": terminal.control_keys}


class RelayedTerminal(Terminal):
    """The far end of a `SessionRelay`.

    It always reads the wire, and asks the relay to pause instead. An interrupt or a lost connection is
    therefore noticed however much type-ahead is waiting.
    """

    def __init__(self, wire: Wire, facts: dict[str, Any]) -> None:
        for name in _COPIED:
            setattr(self, name, facts[name])
        self.size, self.control_keys = Size(*facts["size"]), ControlKeys(*facts["keys"])
        self.facts = facts
        """Besides the terminal's own: when the session `started`, its `belongings`, whether it is only
        `visiting` for one command, and whether that command is one of `all`'s, and so `unattended`."""
        self.take_unread: Callable[[], bytes] = bytes
        """Gives the input that the session did not use, which goes back to the relay."""
        self.ending: list[Any] | None = None
        """If it is not a plain exit, the message that tells the relay why the session has ended."""
        self.on_stop: Callable[[], None] = lambda: None
        self._wire = wire
        self._too_late = bytearray()
        self._receiver: Receiver | None = None
        self._closed = self._hidden = False
        self._pump: asyncio.Task[None] | None = None
        self._flush: asyncio.Task[None] | None = None

    def attach(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._pump = asyncio.create_task(self._deliver(), name="rlserver relayed input")

    async def _deliver(self) -> None:
        try:
            while (message := await self._wire.receive()) != ["done"]:
                self._obey(message)
            self._wire.send_bytes("unread", self.take_unread() + self._too_late)
            self._wire.send("done")
            await self._wire.drain()
        except ConnectionError:
            if self._receiver is not None:
                self._receiver.disconnected()
        finally:
            self._wire.close()

    def _obey(self, message: list[Any]) -> None:
        receiver = self._receiver
        match message:
            case ["input", data] if receiver is None:
                self._too_late += data
            case _ if receiver is None:
                pass
            case ["input", data]:
                receiver.received(data)
            case ["window", columns, rows, term]:
                receiver.resized(columns, rows)
                if term != self.term:
                    self.term = term
                    receiver.retyped()
            case ["interrupt"]:
                receiver.interrupted()
            case ["end of input"]:
                receiver.input_ended()
            case ["stop"]:
                self.on_stop()

    def write(self, data: bytes) -> None:
        self._send("output", data)

    def write_error(self, data: bytes) -> None:
        self._send("error", data)

    def _send(self, name: str, data: bytes) -> None:
        if not self._closed:
            self._wire.send_bytes(name, data)
            if self._wire.unsent and (self._flush is None or self._flush.done()):
                self._flush = asyncio.create_task(self._report_drained(), name="rlserver relayed output")

    async def _report_drained(self) -> None:
        await self._wire.drain()
        if self._receiver is not None:
            self._receiver.drained()

    @property
    def unsent(self) -> int:
        return self._wire.unsent

    def pause_reading(self) -> None:
        self._wire.send("pause", True)

    def resume_reading(self) -> None:
        self._wire.send("pause", False)

    def hide_input(self, hidden: bool) -> None:
        if hidden != self._hidden:
            self._hidden = hidden
            self._wire.send("hide input", hidden)

    def close(self, status: int) -> None:
        if not self._closed:
            self._closed, self._receiver = True, None
            self._wire.send(*(self.ending or ["exit", status]))

    async def wait_closed(self) -> None:
        """The relay has its own limit for a user who does not read, and then hangs up."""
        if self._pump is not None:
            await self._pump

    def abort(self) -> None:
        self._closed = True
        self._wire.close()
