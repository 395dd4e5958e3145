"""`sys.stdin` as a command sees it. What the command leaves unread goes back to the session."""

from __future__ import annotations

import asyncio
import codecs
import io
import os
import re
import socket
import termios
import tty
from contextlib import suppress
from typing import Any

from rlserver._util.children import until_ready
from rlserver.apps.channel import cancel_all
from rlserver.apps.route import Route
from rlserver.apps.streams import descriptors
from rlserver.apps.streams.output import TextFile

_CHARACTER = rb"[\xc0-\xff][\x80-\xbf]*|[\x00-\xff]"
_KEY = re.compile(rb"\x1b\[[0-?]*[ -/]*[@-~]|\x1bO.|" + _CHARACTER)
_CHUNK = 64 * 1024


class InputState:
    """One command's input: what was read ahead, and the descriptor if the command has asked for one.

    A terminal gives lines, from the editor, until the command sets that descriptor to give single keys.
    """

    def __init__(self, route: Route) -> None:
        self._route = route
        self._interactive = route.channel.session.interactive
        self.pending = bytearray()
        self._pending_is_typeahead = False
        self._feed: _Feed | None = None

    @classmethod
    def of(cls, route: Route) -> InputState:
        route.input = route.input or cls(route)
        return route.input

    @property
    def by_lines(self) -> bool:
        return self._interactive and not (self._feed and self._feed.gives_keys())

    def fill(self) -> bool:
        """Wait for more. False at the end of input."""
        if self.by_lines:
            try:
                data = self._route.ask().encode(errors="replace") + b"\n"
            except EOFError:
                return False
        else:
            data = self._route.wait_for(self._next_key if self._interactive else self._next_bytes)
            data = self._feed.translated(data) if self._feed else data
        self._pending_is_typeahead = not self._interactive
        self.pending += data
        return bool(data)

    def take(self, count: int) -> bytes:
        data = bytes(self.pending[:count])
        del self.pending[:count]
        return data

    def read_key(self) -> bytes:
        return self._route.wait_for(self._next_key)

    def fileno(self) -> int:
        self._route.check()
        self._feed = feed = self._feed or (_PtyFeed if self._interactive else _Feed)(self._route)
        self._route.loop.call_soon_threadsafe(self._start_feed)
        return feed.number

    async def release(self, *, for_good: bool = False) -> None:
        """Give the session back all that is unread, so that someone else can read."""
        self._return_pending()
        if self._feed is not None:
            await self._feed.stop(for_good=for_good)

    def _start_feed(self) -> None:
        assert self._feed is not None
        self._return_pending()
        self._feed.start()

    def _return_pending(self) -> None:
        if self._pending_is_typeahead:
            self._route.stream.unread(self.take(len(self.pending)))

    async def _next_bytes(self) -> bytes:
        if self._feed is not None:
            await self._feed.stop()
        async with self._route.channel.turn():
            return await self._route.stream.read()

    async def _next_key(self) -> bytes:
        data = await self._next_bytes()
        end = key.end() if (key := _KEY.match(data)) else 0
        self._route.stream.unread(data[end:])
        if self._feed is not None and self._feed.gives_keys():  # The command may wait for it with `select`.
            self._feed.start()
        return data[:end]


class _Feed:
    """Copies a script's input into a socket, for a child process or for `os.read`."""

    def __init__(self, route: Route) -> None:
        self._route = route
        self._task: asyncio.Task[None] | None = None
        self._unsent = b""
        self._closed = False
        self._ours, theirs = self._open()
        os.set_blocking(self._ours, False)
        self.number = descriptors.lend(theirs, route.channel.session)

    def gives_keys(self) -> bool:
        return False

    def translated(self, data: bytes) -> bytes:
        return data

    def start(self) -> None:
        if self._task is None and not self._closed:
            self._task = self._route.start(self._copy())

    async def stop(self, *, for_good: bool = False) -> None:
        if self._closed:
            return
        task, self._task = self._task, None
        await cancel_all({task} if task else set())
        unread, self._unsent = self._unread() + self._unsent, b""
        self._route.stream.unread(unread)
        if for_good:
            self._closed = True
            descriptors.retire(self.number)
            self.number = int(self.number)  # This lets go of the lease.
            os.close(self._ours)

    def _open(self) -> tuple[int, int]:
        ours, theirs = socket.socketpair()
        return ours.detach(), theirs.detach()

    async def _copy(self) -> None:
        with suppress(OSError):
            while data := await self._route.stream.read(aside=True):
                self._unsent = data
                while self._unsent:
                    await until_ready(self._ours, writing=True)
                    self._unsent = self._unsent[os.write(self._ours, self._unsent[:_CHUNK]) :]
            self._send_end()

    def _send_end(self) -> None:
        with socket.socket(fileno=os.dup(self._ours)) as ours:
            ours.shutdown(socket.SHUT_WR)
        os.set_blocking(self._ours, False)

    def _unread(self) -> bytes:
        unread = b""
        with suppress(OSError), socket.socket(fileno=os.dup(self.number)) as theirs:
            while data := theirs.recv(_CHUNK, socket.MSG_DONTWAIT):
                unread += data
        return unread


class _PtyFeed(_Feed):
    """For a person. It is a pty, so that `termios` and `tty` work on it, and what it echoes is shown."""

    def gives_keys(self) -> bool:
        return not (self._closed or termios.tcgetattr(self.number)[tty.LFLAG] & termios.ICANON)

    def translated(self, data: bytes) -> bytes:
        returns_as_newlines = termios.tcgetattr(self.number)[tty.IFLAG] & termios.ICRNL
        return data.replace(b"\r", b"\n") if returns_as_newlines else data

    def _open(self) -> tuple[int, int]:
        ours, theirs = os.openpty()
        termios.tcsetwinsize(ours, self._route.channel.session.size[::-1])
        return ours, theirs

    async def _copy(self) -> None:
        loop = asyncio.get_running_loop()
        loop.add_reader(self._ours, self._show_echo)
        try:
            await super()._copy()
        finally:
            loop.remove_reader(self._ours)
            self._show_echo()

    def _show_echo(self) -> None:
        with suppress(OSError):
            self._route.write(os.read(self._ours, _CHUNK))
            self._route.flush()

    def _send_end(self) -> None:
        os.write(self._ours, b"\x04")

    def _unread(self) -> bytes:
        """A line that is not finished can be read only outside canonical mode."""
        unread = b""
        with suppress(OSError, termios.error):
            modes = termios.tcgetattr(self.number)
            reader = os.open(os.ttyname(self.number), os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
            try:
                by_keys = [*modes[: tty.LFLAG], modes[tty.LFLAG] & ~termios.ICANON, *modes[tty.LFLAG + 1 :]]
                termios.tcsetattr(reader, termios.TCSANOW, by_keys)
                unread = os.read(reader, _CHUNK)
            finally:
                termios.tcsetattr(reader, termios.TCSANOW, modes)
                os.close(reader)
        return unread.replace(b"\n", b"\r")


class _FromUser(io.IOBase):
    name = "<stdin>"

    def __init__(self, route: Route) -> None:
        self.route = route
        self._state = InputState.of(route)

    def readable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self.route.channel.session.interactive

    def fileno(self) -> int:
        return self._state.fileno()


class BinaryInput(_FromUser, io.BufferedIOBase):
    mode = "rb"

    def read(self, size: int | None = -1) -> bytes:
        state, everything = self._state, size is None or size < 0
        while (everything or len(state.pending) < (size or 0)) and state.fill():
            pass
        return state.take(len(state.pending) if everything else size or 0)

    def peek(self, size: int = 0) -> bytes:
        if not self._state.pending:
            self._state.fill()
        return bytes(self._state.pending[:_CHUNK])

    def read1(self, size: int = -1) -> bytes:
        return self._state.take(len(self.peek()[: size if size >= 0 else None]) if size else 0)

    def readline(self, size: int | None = -1) -> bytes:
        state, limit = self._state, -1 if size is None else size
        while b"\n" not in state.pending and not 0 <= limit <= len(state.pending) and state.fill():
            pass
        end = state.pending.find(b"\n") + 1 or len(state.pending)
        return state.take(end if limit < 0 else min(end, limit))

    @property
    def raw(self) -> Any:
        return self


class TextInput(_FromUser, TextFile):
    mode = "r"

    def readline(self, size: int | None = -1) -> str:  # type: ignore[override]
        if size is not None and size >= 0:
            return self._characters(size, one_line=True)
        if self._state.pending or self.isatty():
            return _text(self.buffer.readline())
        try:  # The session knows every kind of line end, and reads no further than it.
            return self.route.ask() + "\n"
        except EOFError:
            return ""

    def read(self, size: int | None = -1) -> str:
        return (
            _text(self.buffer.read()) if size is None or size < 0 else self._characters(size, one_line=False)
        )

    @property
    def buffer(self) -> BinaryInput:
        return BinaryInput(self.route)

    def _characters(self, count: int, *, one_line: bool) -> str:
        text, decoder, buffer = "", codecs.getincrementaldecoder("utf-8")("replace"), self.buffer
        while len(text) < count and not (one_line and text.endswith("\n")):
            data = (buffer.readline if one_line else buffer.read)(count - len(text))
            text += decoder.decode(data, final=not data)
            if not data:
                break
        return text


def _text(data: bytes) -> str:
    return data.decode("utf-8-sig", "replace").replace("\r\n", "\n")
