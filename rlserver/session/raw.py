"""The user's terminal with nothing in between, for whatever draws or reads keys by itself."""

from __future__ import annotations

import asyncio
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from rlserver._util.loops import run_on, running_loop
from rlserver.session.other_loop import call_on
from rlserver.session.terminal_io import TerminalIO
from rlserver.terminal import Size

_MODE = re.compile(rb"\x1b\[\?([\d;]{1,64})([hl])")
_RESTING = {b"25": b"h"} | dict.fromkeys(b"1 47 1047 1049 1000 1002 1003 1004 1006 2004".split(), b"l")
"""How a shell expects to find the cursor, the arrow keys, the screen, the mouse and pasting."""


class RawTerminal:
    """What `Session.raw` yields. Bytes pass unchanged both ways, so a new line takes CR LF."""

    __slots__ = ("_at_row_start", "_io", "_modes", "_open", "_sealed")

    def __init__(self, io: TerminalIO, *, sealed: bool) -> None:
        self._io, self._sealed = io, sealed
        self._at_row_start = self._open = True
        self._modes: dict[bytes, bytes] = {}

    def on_resize(self, callback: Callable[[Size], object] | None) -> None:
        """Have `callback((columns, rows))` called at each change of the window's size."""
        caller = running_loop()
        if callback is None or caller is None or caller is self._io.loop:
            self._io.on_resize(callback)
        else:
            self._io.on_resize(lambda size: caller.call_soon_threadsafe(callback, size))

    async def read(self) -> bytes:
        """What has been typed, type-ahead first. Empty at the end of input."""
        if running_loop() is not self._io.loop:
            return await run_on(self._io.loop, self.read)
        waiting = self._waiting()
        if self._sealed:
            return b""
        while not waiting and not self._io.input.ended:
            await self._io.input.arrival()
        data = bytes(waiting)
        waiting.clear()
        return data

    def unread(self, data: bytes) -> None:
        """Put input back. What is unread at the end of the block is type-ahead for the next prompt."""
        self._waiting()[:0] = data

    def write(self, data: bytes, *, error: bool = False) -> None:
        """Never blocks and never drops, so call `drain` between large writes."""
        if not self._open:
            raise RuntimeError("the raw terminal was used after its block")
        if running_loop() is not self._io.loop:
            self._io.loop.call_soon_threadsafe(partial(self.write, bytes(data), error=error))
        elif data:
            self._at_row_start = data.endswith(b"\r\n")
            self._io.output.write(data, error=error)
            for numbers, state in _MODE.findall(data):
                self._modes |= {number: state for number in numbers.split(b";") if number in _RESTING}

    async def drain(self) -> None:
        """Wait for a slow reader, and let other sessions run."""
        await asyncio.sleep(0)
        await run_on(self._io.loop, self._io.output.room)

    def erase_row(self) -> None:
        """Empty the cursor's row, so that a prompt can begin on it."""
        call_on(self._io.loop, self._io.output.erase_row)
        self._at_row_start = True

    def suspend(self) -> bool:
        """Stop the server and its children as Ctrl-Z does. False, and nothing done, for a remote user."""
        if not self._io.terminal.local:
            return False
        modes = dict(self._modes)
        self._restore_modes()
        suspended = self._io.suspend()
        self.write(
            b"".join(
                b"\x1b[?" + number + state for number, state in modes.items() if state != _RESTING[number]
            )
        )
        return suspended

    def _restore_modes(self) -> None:
        """For a full-screen program that was cut off before it could."""
        if not self._io.terminal.scripted:
            changed = [number for number, state in self._modes.items() if state != _RESTING[number]]
            self.write(b"".join(b"\x1b[?" + number + _RESTING[number] for number in changed))

    def _waiting(self) -> bytearray:
        waiting = self._io.input.raw
        if waiting is None or not self._open:
            raise RuntimeError("only a raw terminal that has the keys can read, and only within its block")
        return waiting


@asynccontextmanager
async def take_terminal(io: TerminalIO, *, keys: bool, sealed: bool) -> AsyncIterator[RawTerminal]:
    """A `sealed` terminal seems to be at the end of its input."""
    terminal = RawTerminal(io, sealed=sealed)
    with io.lend(keys=keys):
        io.output.freeze()
        try:
            yield terminal
        except BaseException:
            terminal._restore_modes()
            raise
        finally:
            terminal._open = False
            io.settle_size()
            io.output.thaw(cursor_lost=not terminal._at_row_start)
