"""Carries a session's terminal to another process, and back."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any

from rlserver.server.installed.wire import Wire
from rlserver.session.raw import RawTerminal, take_terminal

if TYPE_CHECKING:
    from rlserver.session.session import Session


class SessionRelay:
    """The near end of a `RelayedTerminal`. Bytes pass unchanged, each way no faster than they are taken."""

    def __init__(self, session: Session, wire: Wire, is_frozen: Callable[[], Awaitable[bool]]) -> None:
        self._io = session._io
        self._wire = wire
        self._is_frozen = is_frozen
        self._wanted = asyncio.Event()
        self._wanted.set()
        self._interrupted = asyncio.Event()

    async def run(self) -> list[Any]:
        """Returns the message with which the far session ended.

        Raises ConnectionError if there was none, and TimeoutError if the user has given up a frozen process.
        """
        io, wire = self._io, self._wire
        # The far end applies a forced command, so here the input is open.
        async with take_terminal(io, keys=True, sealed=False) as raw:
            raw.on_resize(lambda size: wire.send("window", *size, io.terminal.term))
            wire.send("window", *io.size, io.terminal.term)
            typing = asyncio.create_task(self._send_input(raw), name="rlserver relay")
            showing = asyncio.create_task(self._show_output(raw), name="rlserver relay")
            frozen = asyncio.create_task(self._until_frozen(), name="rlserver relay")
            try:
                while not (showing.done() or frozen.done()):
                    with io.input.interruptible() as scope:  # Only a script's client interrupts this way.
                        await asyncio.wait([showing, frozen], return_when=asyncio.FIRST_COMPLETED)
                    if scope.interrupted:
                        wire.send("interrupt")
                        self._interrupted.set()
            finally:
                for task in typing, showing, frozen:
                    task.cancel()
                io.terminal.hide_input(False)
                await asyncio.wait([typing, showing, frozen])
            if showing.cancelled():
                raise TimeoutError
            ending = showing.result()
            raw.unread(await self._take_back_input())
            return ending

    async def _until_frozen(self) -> None:
        """A process that is stopped, or holds the GIL, cannot obey Ctrl-C. Each one therefore tests it."""
        while await self._interrupted.wait() and not await self._is_frozen():
            self._interrupted.clear()

    async def _send_input(self, raw: RawTerminal) -> None:
        interrupt_key = self._io.input.interrupt_key.encode()
        while await self._wanted.wait() and (data := await raw.read()):
            self._wire.send_bytes("input", data)
            if interrupt_key and interrupt_key in data:
                self._interrupted.set()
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
