"""Carries a session's terminal to another process, and back."""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING, Any

from rlserver.server.installed.wire import Wire
from rlserver.session.raw import RawTerminal, take_terminal

if TYPE_CHECKING:
    from rlserver.session.session import Session


class SessionRelay:
    """The near end of a `RelayedTerminal`. Bytes pass unchanged, each way no faster than they are taken."""

    def __init__(self, session: Session, wire: Wire) -> None:
        self._io = session._io
        self._wire = wire
        self._wanted = asyncio.Event()
        self._wanted.set()

    async def run(self) -> list[Any]:
        """Returns the message with which the far session ended. Raises ConnectionError if there was none."""
        io, wire = self._io, self._wire
        # The far end applies a forced command, so here the input is open.
        async with take_terminal(io, keys=True, sealed=False) as raw:
            raw.on_resize(lambda size: wire.send("window", *size, io.terminal.term))
            wire.send("window", *io.size, io.terminal.term)
            typing = asyncio.create_task(self._send_input(raw), name="rlserver relay")
            showing = asyncio.create_task(self._show_output(raw), name="rlserver relay")
            try:
                while not showing.done():
                    with io.input.interruptible() as scope:  # Only a script's client interrupts this way.
                        await asyncio.wait([showing])
                    if scope.interrupted:
                        wire.send("interrupt")
            finally:
                typing.cancel()
                showing.cancel()
                io.terminal.hide_input(False)
                await asyncio.wait([typing, showing])
            ending = showing.result()
            raw.unread(await self._take_back_input())
            return ending

    async def _send_input(self, raw: RawTerminal) -> None:
        while await self._wanted.wait() and (data := await raw.read()):
            self._wire.send_bytes("input", data)
            await self._wire.drain()
        self._wire.send("end of input")

    async def _show_output(self, raw: RawTerminal) -> list[Any]:
        while True:
            match await self._wire.receive():
                case ["output" | "error" as stream, bytes(data)]:
                    raw.write(data, error=stream == "error")
                    await raw.drain()
                case ["pause", paused]:
                    (self._wanted.clear if paused else self._wanted.set)()
                case ["hide input", hidden]:
                    self._io.terminal.hide_input(bool(hidden))
                case ending:
                    return ending

    async def _take_back_input(self) -> bytes:
        """Type-ahead, or the rest of a script, belongs to whoever reads next."""
        self._wire.send("done")
        unread = bytearray()
        try:
            while (message := await self._wire.receive()) != ["done"]:
                unread += message[1] if message[0] == "unread" else b""
        except ConnectionError:
            pass  # The process has exited, and the session's end is already known.
        return bytes(unread)
