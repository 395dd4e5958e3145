"""Long output a screen at a time, with no program on the host. What was shown stays in the scrollback."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from rich.segment import Segment, Segments
from rich.text import Text

from rlserver import Ansi, Interrupted
from rlserver._util.rendering import is_rich, rich_console
from rlserver.apps.channel import Channel

_PROMPT = b"-- More: Space, Enter, a(ll), q(uit) --"
_LINE = re.compile(r"(?!\Z)([^\n]*?)(?:\r?\n|\Z)")
_EVERYTHING = 1 << 62


class Pager:
    """Counts the rows that it has shown, across values, and asks for a key after each screenful."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._session = session = channel.session
        self._console = rich_console(session.size, session.colors)
        self._paging = session.interactive and session.term not in (None, "emacs")
        self._room = self._screenful()

    def prepare(self, value: Any) -> object:
        """Run all of the value's own code that showing it takes. Any thread may call this."""
        if is_rich(value):
            return Segments(self._console.render(value))
        return value if isinstance(value, str) else str(value)

    async def show(self, value: Any) -> bool:
        """Show what `prepare` returned. False once the user has seen enough."""
        session = self._session
        if not self._paging:
            session.print(value)
        else:
            for count, row in enumerate(self._rows(value), 1):
                self._room = self._room or await self._ask()
                if not self._room:
                    return False
                self._room -= 1
                session.print(Segments([*row, Segment.line()]))
                if not count % 16:
                    await session.drain()
        await session.drain()
        return True

    def _screenful(self) -> int:
        return max(self._session.size[1] - 1, 1)

    def _rows(self, value: Any) -> Iterator[list[Segment]]:
        """Text is wrapped a line at a time, so the first screen of a long one comes at once."""
        if isinstance(value, Segments):
            yield from Segment.split_lines(value.segments)
            return
        lines = (line[1] for line in _LINE.finditer(value or "\n"))
        for part in map(Text.from_ansi if isinstance(value, Ansi) else Text, lines):
            yield from self._console.render_lines(part, pad=False)

    async def _ask(self) -> int:
        """How many more rows the user wants."""
        prompt = _PROMPT[: self._session.size[0] - 1]
        wanted = {b" ": self._screenful(), b"\r": 1, b"\n": 1, b"j": 1, b"a": _EVERYTHING}
        wanted |= {b"q": 0, b"\x04": 0, b"\x03": 0, b"": 0}
        async with self._channel.turn(), self._session.raw() as raw:
            raw.write(prompt)
            key = None
            while key not in wanted:
                keys = await raw.read()
                key = keys[:1]
                raw.unread(keys[1:])
            raw.write(b"\r" + b" " * len(prompt) + b"\r")
        if key == b"\x03":
            raise Interrupted
        return wanted[key]
