"""The user's terminal as a command's standard streams see it."""

from __future__ import annotations

import asyncio
from functools import partial

from rlserver._util.loops import run_on, running_loop
from rlserver.display.drawing import made_safe
from rlserver.display.style import PLAIN
from rlserver.session.other_loop import call_on
from rlserver.session.terminal_io import TerminalIO

_POLL = 0.01


class Stream:
    """What `Session.stream` returns. Unlike a raw block, it shares the terminal with printed text."""

    __slots__ = ("_io", "_sealed", "_style")

    def __init__(self, io: TerminalIO, *, sealed: bool) -> None:
        self._io, self._sealed = io, sealed
        self._style = PLAIN

    def write(self, text: str) -> None:
        """Show text on a terminal, obeying colours and redraws of its own rows. Any thread may call this."""
        output = self._io.output
        text, self._style = made_safe(text, self._style, output.display.colors)
        output.print(text, writer=self)

    def write_bytes(self, data: bytes, *, error: bool = False) -> None:
        """Send a script these very bytes, in order with printed text. Any thread may call this."""
        if not self._io.terminal.scripted:
            raise RuntimeError("only a script takes bytes as they are")
        self._io.output.print_bytes(data, error)

    async def read(self, *, aside: bool = False) -> bytes:
        """What has been typed or sent, with no echo. It is empty at the end. Ctrl-C keeps its meaning.

        A read `aside` is for a command that may or may not want input. It gives way to prompts and raw
        blocks, and the session does not count as idle meanwhile.
        """
        if running_loop() is not self._io.loop:
            return await run_on(self._io.loop, partial(self.read, aside=aside))
        typed = self._io.input
        while not self._sealed:
            busy = typed.awaited or typed.at_prompt or self._io.taken
            if not busy and ((data := typed.take()) or (data is not None and typed.ended)):
                return data
            if busy or aside:
                await asyncio.sleep(_POLL)
            else:
                await typed.arrival()
        return b""

    def unread(self, data: bytes) -> None:
        """Put input back, for the next read or prompt."""
        call_on(self._io.loop, partial(self._io.input.put_back, data))
