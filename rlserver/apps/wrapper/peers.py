"""What can be wrapped: a child on a pty, or a socket."""

from __future__ import annotations

import asyncio
import enum
import os
import re
import termios
import tty
from collections.abc import Sequence
from contextlib import suppress

from rlserver import Session
from rlserver.apps.wrapper.process import Process

CHUNK = 32 * 1024
_LINGER = 5.0
_PIECE = 1000
"""A pty cuts off a longer line: at 1,024 bytes on macOS, and 4,096 on Linux."""
_CONTROL = re.compile(rb"[\x00-\x1f\x7f]")
_CONTROL_BUT_TAB = re.compile(rb"[\x00-\x08\x0a-\x1f\x7f]")


class Mode(enum.Enum):
    """How the other side is reading."""

    LINES = enum.auto()
    SECRET = enum.auto()
    """Lines, with the echo off."""
    EDITOR = enum.auto()
    """Lines, through a library such as GNU readline, which echoes by itself."""
    KEYS = enum.auto()


class Child:
    def __init__(self, argv: Sequence[str], session: Session) -> None:
        """Raises OSError."""
        environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
        # Python's newer prompt draws as a full-screen program does, and would keep the keys to itself.
        environment |= {"TERM": session.term or "dumb", "PYTHON_BASIC_REPL": "1"}
        self._master, self._slave = os.openpty()  # the slave stays open, so that no read meets an end
        try:
            os.set_blocking(self._master, False)
            self.resize(session.size)
            self._process = Process(argv, self._slave, environment)
        except BaseException:
            os.close(self._master)
            os.close(self._slave)
            raise
        self._loop = asyncio.get_running_loop()
        self._exit = self._process.status
        self._unsent = bytearray()
        self._after_exit = 32 * CHUNK
        """How much more is read from what the child has left running."""

    @property
    def mode(self) -> Mode:
        try:
            modes = termios.tcgetattr(self._master)
        except termios.error:
            return Mode.LINES
        inputs, local = modes[tty.IFLAG], modes[tty.LFLAG]
        if local & termios.ICANON:
            return Mode.LINES if local & termios.ECHO else Mode.SECRET
        # Line editors keep signals, and want to tell CR from LF. Other programs change both, or neither.
        tells_apart = inputs & termios.INLCR or not inputs & termios.ICRNL
        return Mode.EDITOR if tells_apart and local & termios.ISIG and not local & termios.ECHO else Mode.KEYS

    @property
    def status(self) -> int:
        return self._exit.result()

    async def read(self, size: int) -> bytes:
        """Empty once the child has ended and its output has been read."""
        while self._after_exit > 0:
            over = self._exit.done()
            with suppress(BlockingIOError):
                data = os.read(self._master, size)
                self._after_exit -= len(data) if over else 0
                return data
            if over:
                break
            await self._until_readable()
        return b""

    def write(self, data: bytes) -> None:
        self._unsent += data
        self._send()

    @property
    def behind(self) -> bool:
        return len(self._unsent) > CHUNK

    def send_line(self, text: str) -> bytes | None:
        """Returns the echo to expect, or None if the child's own editor will draw one."""
        line, mode = text.encode(errors="replace"), self.mode
        if mode is Mode.EDITOR:
            self.write(_CONTROL.sub(b"\x16\\g<0>", line) + b"\n")
            return None
        if mode is Mode.KEYS:
            self.write(line + b"\r")
            return b""
        pieces = [line[start : start + _PIECE] for start in range(0, len(line), _PIECE)]
        quoted = [_CONTROL_BUT_TAB.sub(b"\x16\\g<0>", piece) for piece in pieces]
        self.write(self._key(termios.VEOF).join(quoted) + b"\n")  # after text, this key only passes it on
        echo = _CONTROL_BUT_TAB.sub(lambda control: b"^\b^%c" % (control[0][0] ^ 0x40), line)
        return echo + b"\r\n" if mode is Mode.LINES else b""

    def interrupt(self) -> None:
        self._unsent.clear()
        self.write(self._key(termios.VINTR))

    def end_input(self) -> None:
        self.write(self._key(termios.VEOF))

    def resize(self, size: tuple[int, int]) -> None:
        with suppress(OSError):
            termios.tcsetwinsize(self._master, (size[1], size[0]))

    async def close(self) -> None:
        self._loop.remove_writer(self._master)
        os.close(self._master)
        os.close(self._slave)
        await self._process.end()

    def _key(self, index: int) -> bytes:
        with suppress(termios.error):
            return bytes(termios.tcgetattr(self._master)[tty.CC][index])
        return b""

    def _send(self) -> None:
        with suppress(OSError):
            del self._unsent[: os.write(self._master, self._unsent[:CHUNK])]
        if self._unsent:
            self._loop.add_writer(self._master, self._send)
        else:
            self._loop.remove_writer(self._master)

    async def _until_readable(self) -> None:
        ready = self._loop.create_future()
        self._loop.add_reader(self._master, lambda: None if ready.done() else ready.set_result(None))
        try:
            await asyncio.wait([ready, self._exit], return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._loop.remove_reader(self._master)


class Socket:
    """The same questions, put to something that has no terminal."""

    mode = Mode.LINES
    status = 0

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self.writer = writer
        self._lingering = False
        self._patience: asyncio.Timeout | None = None

    async def read(self, size: int) -> bytes:
        try:
            async with asyncio.timeout(_LINGER if self._lingering else None) as self._patience:
                return await self._reader.read(size)
        except OSError:
            return b""
        finally:
            self._patience = None

    def linger(self) -> None:
        """No more will be sent. If the other side does not close, a silence ends the reading."""
        if self._patience is not None and not self._lingering:
            self._patience.reschedule(asyncio.get_running_loop().time() + _LINGER)
        self._lingering = True

    def write(self, data: bytes) -> None:
        if not self._lingering and not self.writer.is_closing():
            self.writer.write(data)

    @property
    def behind(self) -> bool:
        return self.writer.transport.get_write_buffer_size() > CHUNK

    def send_line(self, text: str) -> bytes:
        self.write(f"{text}\n".encode(errors="replace"))
        return b""

    def interrupt(self) -> None:
        """A socket has no way to carry one, so Ctrl-C only drops the line."""

    def end_input(self) -> None:
        with suppress(OSError):
            self.writer.write_eof()
        self.linger()

    def resize(self, size: tuple[int, int]) -> None:
        """Nor has it a size."""
