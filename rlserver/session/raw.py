"""The user's terminal with nothing in between, for whatever draws or reads keys by itself."""

from __future__ import annotations

import asyncio
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from rlserver.session.link import Link
from rlserver.terminal import Size

_MODE = re.compile(rb"\x1b\[\?([\d;]{1,64})([hl])")
_RESTING = {b"25": b"h"} | dict.fromkeys(b"1 47 1047 1049 1000 1002 1003 1004 1006 2004".split(), b"l")
"""How a shell expects to find the cursor, the arrow keys, the screen, the mouse and pasting."""


class RawTerminal:
    """What `Session.raw` yields. Bytes pass unchanged both ways, so a new line takes CR LF."""

    __slots__ = ("_at_row_start", "_link", "_modes", "_open")

    def __init__(self, link: Link) -> None:
        self._link = link
        self._at_row_start = self._open = True
        self._modes: dict[bytes, bytes] = {}

    def on_resize(self, callback: Callable[[Size], object] | None) -> None:
        """Have `callback((columns, rows))` called at each change of the window's size."""
        self._link.on_resize = callback

    async def read(self) -> bytes:
        """What has been typed, type-ahead first. Empty at the end of input."""
        keyboard, waiting = self._link.keyboard, self._waiting()
        while not waiting and not keyboard.ended:
            await keyboard.arrival()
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
        if data:
            self._at_row_start = data.endswith(b"\r\n")
            self._link.output.write(data, error=error)
            for numbers, state in _MODE.findall(data):
                self._modes |= {number: state for number in numbers.split(b";") if number in _RESTING}

    async def drain(self) -> None:
        """Wait for a slow reader, and let other sessions run."""
        await asyncio.sleep(0)
        await self._link.output.room()

    def _restore_modes(self) -> None:
        """For a full-screen program that was cut off before it could."""
        if not self._link.terminal.scripted:
            changed = [number for number, state in self._modes.items() if state != _RESTING[number]]
            self.write(b"".join(b"\x1b[?" + number + _RESTING[number] for number in changed))

    def _waiting(self) -> bytearray:
        waiting = self._link.keyboard.raw
        if waiting is None or not self._open:
            raise RuntimeError("only a raw terminal that has the keys can read, and only within its block")
        return waiting


@asynccontextmanager
async def take_terminal(link: Link, *, keys: bool) -> AsyncIterator[RawTerminal]:
    output, keyboard, display = link.output, link.keyboard, link.output.display
    if link.taken or (keys and keyboard.listener is not None):
        raise RuntimeError("the terminal is in use, by another raw block or by a prompt that waits for keys")
    link.settle_size()
    output.stage_printed(everything=True)
    output.stage(display.erase() + display.fresh_row() + display.reset_modes())
    output.write(b"")
    output.frozen += 1
    link.taken = True
    if keys:
        encoding = "latin-1" if keyboard.keys.eight_bit else "utf-8"
        keyboard.raw = bytearray(keyboard.keys.drain(), encoding, "replace")
    terminal = RawTerminal(link)
    try:
        yield terminal
    except BaseException:
        terminal._restore_modes()
        raise
    finally:
        terminal._open = link.taken = False
        unread, keyboard.raw, link.on_resize = keyboard.raw, None, None
        if unread:
            keyboard.keys.feed(bytes(unread))
        link.settle_size()
        if not terminal._at_row_start:
            output.stage(display.recover())
        output.frozen -= 1
        output.flush_soon()
