"""Reading whole lines, where there is no terminal to drive."""

from __future__ import annotations

import re

from rlserver.display.scene import Scene, Trim
from rlserver.editor.interfaces import Frontend
from rlserver.editor.request import Interrupted, Request
from rlserver.session.input import Input
from rlserver.terminal import Terminal


class PlainReader:
    """Stands in for the engine, and does no editing. Each character in its key queue is one byte."""

    __slots__ = ("_after_cr", "_ends", "_frontend", "_keys", "_max_line", "_terminal", "_trim", "remembered")

    def __init__(self, typed: Input, frontend: Frontend, terminal: Terminal, max_line: int) -> None:
        self._keys = typed.keys
        self._frontend = frontend
        self._terminal = terminal
        self._max_line = max_line
        special = typed.interrupt_key + ("" if terminal.scripted else terminal.control_keys.end_of_file)
        self._ends = re.compile(f"[\r\n{re.escape(special)}]")
        self._after_cr = False
        self._trim = Trim()
        self.remembered: str | None = None

    def scene(self) -> Scene:
        return Scene(self._trim, "", 0)

    async def edit(self, request: Request) -> str:
        text = await self._line(request.prompt() if callable(request.prompt) else request.prompt)
        while request.is_complete is not None and not request.is_complete(text):
            self._frontend.paint()
            try:
                text += "\n" + await self._line(request.continuation)
            except EOFError:
                break
            if len(text) > self._max_line:
                self._refuse()
                raise Interrupted
            await self._frontend.checkpoint()
        self.remembered = text
        return text

    async def _line(self, prompt: str) -> str:
        while True:
            self._trim = Trim(prompt)
            line = await self._gather()
            if line is not None:
                return line
            self._refuse()

    def _refuse(self) -> None:
        self._frontend.print(f"A line of more than {self._max_line} characters was refused.")

    async def _gather(self) -> str | None:
        """The text up to the next line end, or None if that is too much."""
        parts: list[str] = []
        size, most = 0, 4 * self._max_line  # A character has up to four bytes.
        while True:
            piece, end = self._take()
            if size <= most:  # Enough is kept to tell afterwards that the line was too long.
                parts.append(piece)
                size += len(piece)
            if not end:
                try:
                    await self._frontend.wait_for_keys(None)
                    continue
                except EOFError:
                    if not size:
                        raise
                except GeneratorExit:  # The read was cancelled, so the next one gets this text.
                    self._keys.unread("".join(parts))
                    raise
            elif end == self._terminal.control_keys.interrupt:
                raise Interrupted
            elif end == self._terminal.control_keys.end_of_file and not size:
                raise EOFError
            line = "".join(parts)
            if self._terminal.utf8:
                line = line.encode("latin-1", "replace").decode("utf-8-sig", "replace")
            return line if size <= most and len(line) <= self._max_line else None

    def _take(self) -> tuple[str, str]:
        """What is waiting, as far as the first character that ends a line, and that character."""
        keys = self._keys
        keys.gather()
        self._finish_line_end()
        end = self._ends.search(keys.text, keys.position)
        if end is None:
            return keys.drain(), ""
        self._after_cr = end[0] == "\r"
        start, keys.position = keys.position, end.end()
        self._finish_line_end()
        return keys.text[start : end.start()], end[0]

    def _finish_line_end(self) -> None:
        """CR LF and CR NUL are one line end, even if they come apart."""
        keys = self._keys
        if keys and self._after_cr:
            self._after_cr = False
            keys.position += keys.text[keys.position] in "\n\0"
