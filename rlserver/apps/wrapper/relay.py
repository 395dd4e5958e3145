"""Between a user and a wrapped program: the editor while it reads lines, and nothing while it reads keys."""

from __future__ import annotations

import asyncio
import re
from contextlib import suppress
from time import monotonic

from rlserver import Ansi, Interrupted, Session
from rlserver.apps.channel import cancel_all
from rlserver.apps.wrapper.peers import CHUNK, Child, Mode, Socket
from rlserver.apps.wrapper.transcript import Transcript, end_of_drawing

_QUIET = 0.03
"""An unfinished line after which nothing comes for this long is taken for a prompt."""
_PATIENCE = 0.25
"""How long after a line the editor waits for a prompt, before it opens without one."""
_FIRST_PATIENCE = 0.75
_POLL = 0.1
"""A pty announces no change of its modes, so they are looked at this often."""
_ASKS_SECRET = re.compile(r"(?i)\b(password|passphrase|passcode)\b[^\n]{0,80}[:?]\s*$")


class Relay:
    def __init__(self, session: Session, peer: Child | Socket) -> None:
        self._session = session
        self._peer = peer
        self._transcript = Transcript()
        self._size = session.size
        self._draws = session.term not in (None, "emacs") and isinstance(peer, Child)
        self._poll = _POLL if isinstance(peer, Child) else None
        self._ended = False
        self._drawing = b""
        """Output that is waiting for the terminal to be free of the editor."""
        self._typed = ""
        self._row_ended = False
        """Whether the editor has ended a row that the program will want to end too."""

    async def run(self) -> int:
        await self._settle(_FIRST_PATIENCE)
        while not self._ended:
            if self._drawing or self._wants_keys():
                await self._pass_through()
                await self._settle(_PATIENCE)
            else:
                await self._edit()
        self._show(self._transcript.give_up_echo())
        if self._drawing:
            await self._pass_through()
        if last := self._transcript.prompt:
            self._session.print(Ansi(last))
        return self._peer.status

    def _wants_keys(self) -> bool:
        mode = self._peer.mode
        if mode in (Mode.LINES, Mode.SECRET):
            self._transcript.back_to_lines()
        return self._draws and (mode is Mode.KEYS or (mode is Mode.EDITOR and self._transcript.full_screen))

    def _wants_secret(self) -> bool:
        """The words matter too: a program may ask a moment before it turns the echo off."""
        return self._peer.mode is Mode.SECRET or _ASKS_SECRET.search(self._transcript.prompt) is not None

    async def _read(self, timeout: float | None) -> bytes:
        """Empty if the time passed, or the other side has ended."""
        if self._size != self._session.size:
            self._size = self._session.size
            self._peer.resize(self._size)
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                data = await self._peer.read(CHUNK)
                self._ended = not data
                return data
        return b""

    async def _receive(self, timeout: float | None) -> bool:
        """Show what comes within this time. False if nothing does."""
        await self._session.drain()
        data = await self._read(timeout)
        self._show(self._transcript.without_echo(data))
        return bool(data)

    def _show(self, data: bytes) -> None:
        if self._draws and (self._transcript.draws(data) or self._drawing or self._wants_keys()):
            self._drawing += data
        elif text := self._transcript.add(data):
            if self._row_ended:
                text, self._row_ended = text.removeprefix("\n"), False
            self._session.print(Ansi(text), end="")

    async def _settle(self, patience: float) -> None:
        """Show output until there is a prompt, so that typed-ahead lines meet the right one."""
        deadline = monotonic() + patience
        while not (self._ended or self._drawing) and (left := deadline - monotonic()) > 0:
            came = await self._receive(min(left, _QUIET))
            if not came and (self._transcript.prompt or self._wants_keys()):
                break

    async def _edit(self) -> None:
        """One line, unless the program changes its way of reading first."""
        session, transcript, secret = self._session, self._transcript, self._wants_secret()
        shown = transcript.prompt
        default, self._typed = ("", self._typed) if secret else (self._typed, "")
        reading = asyncio.create_task(session.readline(lambda: shown, default=default, secret=secret))
        watching = None
        try:
            while not (self._ended or self._drawing or self._wants_keys() or self._wants_secret() > secret):
                watching = asyncio.create_task(self._watch(shown, secret))
                await asyncio.wait([reading, watching], return_when=asyncio.FIRST_COMPLETED)
                if reading.done():
                    break
                watching.result()
                if secret and not self._wants_secret():
                    break
                shown = transcript.prompt
                session.editor.reset_prompt()
            if not reading.done():
                # The line is wiped, to come back when the program next reads one in the open.
                shown, typed = "", session.editor.buffer
                self._typed = self._typed if secret or self._wants_secret() else typed
                session.editor.buffer = ""
                session.editor.reset_prompt()
        finally:
            await cancel_all({reading, watching} if watching else {reading})
        if not reading.cancelled():
            await self._deliver(reading, secret)

    async def _watch(self, prompt: str, secret: bool) -> None:
        """Show output above the line, until the editor has to change."""
        while self._transcript.prompt == prompt and self._wants_secret() == secret:
            if self._ended or self._drawing or self._wants_keys():
                return
            if not await self._receive(self._poll) and self._peer.mode is not Mode.EDITOR:
                self._show(self._transcript.give_up_echo())

    async def _deliver(self, reading: asyncio.Task[str], secret: bool) -> None:
        peer, transcript = self._peer, self._transcript
        prompt = transcript.take_unfinished()
        try:
            text = reading.result()
            if not text and self._session.editor.keys == "\x03":  # a dialect may make that an empty line
                raise Interrupted
        except (Interrupted, EOFError) as event:
            (peer.interrupt if isinstance(event, Interrupted) else peer.end_input)()
            self._row_ended = True
            await self._settle(_PATIENCE)
            while isinstance(peer, Socket) and isinstance(event, EOFError) and not self._ended:
                await self._receive(None)
            if self._row_ended and not self._ended and not transcript.prompt:  # it took no notice
                transcript.put_back(prompt)
            return
        for line in text.split("\n"):
            while peer.behind and not self._ended:
                await self._receive(_POLL)
            if self._ended:
                return
            self._show(transcript.give_up_echo())
            transcript.take_unfinished()  # the editor has shown all the lines of a paste, with no prompts
            peer.resize(self._session.size)
            self._row_ended = secret and peer.mode is not Mode.LINES
            transcript.expect_echo(peer.send_line(line))
            await self._settle(_PATIENCE if prompt else _QUIET)

    async def _pass_through(self) -> None:
        """Give the program the terminal, for what it has drawn and for as long as it reads keys."""
        transcript = self._transcript
        data = transcript.take_unfinished().encode() + transcript.give_up_echo() + self._drawing
        self._drawing, self._row_ended = b"", False
        async with self._session.raw() as raw:

            async def send_keys() -> None:
                while (keys := await raw.read()) and self._wants_keys():
                    self._peer.write(keys)
                    while self._peer.behind:
                        await asyncio.sleep(_POLL)
                raw.unread(keys)

            raw.on_resize(self._peer.resize)
            keys: set[asyncio.Task[None]] = set()
            try:
                while self._wants_keys() and not self._ended:
                    raw.write(data)
                    if all(task.done() for task in keys):
                        keys = {asyncio.create_task(send_keys())}
                    await raw.drain()
                    data = await self._read(_POLL)
                    transcript.draws(data)
            finally:
                await cancel_all(keys)
            drawn = end_of_drawing(data)
            raw.write(data[:drawn])
        if text := transcript.add(data[drawn:]):
            self._session.print(Ansi(text), end="")
