"""What can be wrapped: a child on a pty, or a socket."""

from __future__ import annotations

import asyncio
import enum
import math
import os
import re
import select
import termios
import tty
from collections.abc import Sequence
from contextlib import suppress

from rlserver import Session
from rlserver._util.children import CHUNK, Process, Pty, environment, until_ready
from rlserver.apps.wrapper.transcript import INVISIBLE

_PIPELINE_DELAY = 0.02
_LINGER = 5.0
_PIECE = 1000
"""A pty cuts off a longer line: at 1,024 bytes on macOS, and 4,096 on Linux."""
_CONTROL = re.compile(rb"[\x00-\x1f\x7f]")
_CONTROL_BUT_TAB = re.compile(rb"[\x00-\x08\x0a-\x1f\x7f]")
_WITHIN_PLAIN_ROW = re.compile("[\a\b\r]")
_WITHIN_ROW = re.compile(r"[\a\x08\r]|\x1b\[[\d;:]*[mKGCD]|\x1b\]8;.*")


class Mode(enum.Enum):
    """How the other side is reading."""

    LINES = enum.auto()
    SECRET = enum.auto()
    """Lines, with the echo off."""
    EDITOR = enum.auto()
    """Lines, through a library such as GNU readline, which echoes by itself."""
    KEYS = enum.auto()


class Child:
    """A program on a pty. With `stdout`, its standard output goes there instead. Raises OSError."""

    poll = True
    """Its mode can change without any output."""

    def __init__(self, argv: Sequence[str], session: Session, stdout: int | None = None) -> None:
        # Python's newer prompt draws as a full-screen program does, and would keep the keys to itself.
        variables = environment(session.term) | {"PYTHON_BASIC_REPL": "1"}
        self._pty = pty = Pty(session.size)
        self._master, self._piped, self.resize = pty.master, stdout is not None, pty.resize
        try:
            self._process = Process(argv, (pty.slave, stdout or pty.slave, pty.slave), pty=pty, env=variables)
        except BaseException:
            pty.close()
            raise
        self._loop = asyncio.get_running_loop()
        self._exit = self._process.status
        self._unsent = bytearray()
        self._after_exit = 32 * CHUNK
        """How much more is read from what the child has left running."""

    @property
    def mode(self) -> Mode:
        if not (modes := self._pty.modes):
            return Mode.LINES
        inputs, local = modes[tty.IFLAG], modes[tty.LFLAG]
        if local & termios.ICANON:
            return Mode.LINES if local & termios.ECHO else Mode.SECRET
        # Line editors keep signals, and want to tell CR from LF. libedit and zsh swap the two. GNU readline
        # translates neither, as some cbreak modes do, but it alone takes Ctrl-V away from the kernel.
        own_quoting = not inputs & termios.ICRNL and modes[tty.CC][termios.VLNEXT] in (b"\0", b"\xff")
        is_editor = (
            (inputs & termios.INLCR or own_quoting) and local & termios.ISIG and not local & termios.ECHO
        )
        return Mode.EDITOR if is_editor else Mode.KEYS

    @property
    def stops_at_suspend(self) -> bool:
        """Whether Ctrl-Z would stop the child itself if it ran alone, and not a job that it controls."""
        return self._pty.makes_signals and len(self._process.groups) == 1

    @property
    def folder(self) -> str:
        """Its working folder, where the system tells it, or else the server's."""
        own = f"/proc/{self._process.popen.pid}/cwd"
        return own if os.path.isdir(own) else "."

    async def let_pipeline_catch_up(self) -> None:
        """What the child wrote to a pipe may be on its way to the terminal, and belongs before its prompt."""
        if self._piped:
            await asyncio.sleep(_PIPELINE_DELAY)

    def for_terminal(self, output: str, colors: int) -> str:
        return output

    def patience_after(self, event: Exception, usual: float) -> float:
        """How long to wait for a reaction to Ctrl-C or Ctrl-D."""
        return usual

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
            await until_ready(self._master, unless=self._exit)
        return b""

    def write(self, data: bytes) -> None:
        was_idle = not self._unsent
        self._unsent += data
        if was_idle and not self._send():
            self._loop.add_writer(self._master, self._send_rest)

    @property
    def behind(self) -> bool:
        return len(self._unsent) > CHUNK

    @property
    def has_unread_input(self) -> bool:
        waiting = select.poll()
        waiting.register(self._pty.slave, select.POLLIN)
        return any(events & select.POLLIN for _, events in waiting.poll(0))

    def send_line(self, text: str) -> str:
        """Returns the echo to expect. A child that draws the echo itself may show the text in its own way."""
        line, mode = text.encode(errors="replace"), self.mode
        if mode is Mode.EDITOR:
            self.write(_CONTROL.sub(b"\x16\\g<0>", line) + b"\n")
            return text
        if mode is Mode.KEYS:
            self.write(line + b"\r")
            return text
        pieces = [line[start : start + _PIECE] for start in range(0, len(line), _PIECE)]
        quoted = [_CONTROL_BUT_TAB.sub(b"\x16\\g<0>", piece) for piece in pieces]
        self.write(self._key(termios.VEOF).join(quoted) + b"\n")  # After text, this key only passes it on.
        echo = _CONTROL_BUT_TAB.sub(lambda control: b"^\b^%c" % (control[0][0] ^ 0x40), line)
        return echo.decode() + "\r\n" if mode is Mode.LINES else ""

    def interrupt(self) -> None:
        self._unsent.clear()
        self.write(self._key(termios.VINTR))

    def end_input(self) -> None:
        self.write(self._key(termios.VEOF))

    async def close(self) -> None:
        self._loop.remove_writer(self._master)
        self._pty.close()
        await self._process.end()

    def _key(self, index: int) -> bytes:
        modes = self._pty.modes
        return bytes(modes[tty.CC][index]) if modes else b""

    def _send(self) -> bool:
        """Write what the pty has room for. True if that was all."""
        with suppress(OSError):
            del self._unsent[: os.write(self._master, self._unsent[:CHUNK])]
        return not self._unsent

    def _send_rest(self) -> None:
        if self._send():
            self._loop.remove_writer(self._master)


class Socket:
    """A connection, with the interface of `Child`. It has no terminal, so it always reads lines."""

    mode = Mode.LINES
    status = 0
    poll = None
    stops_at_suspend = has_unread_input = False
    folder = "."

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self.writer = writer
        self._gives_up: float | None = None
        self._patience: asyncio.Timeout | None = None

    async def read(self, size: int) -> bytes:
        try:
            async with asyncio.timeout_at(self._gives_up) as self._patience:
                data = await self._reader.read(size)
            self._patience = None
            if self._gives_up:
                self.linger()
            return data
        except OSError:
            return b""
        finally:
            self._patience = None

    def linger(self) -> None:
        """No more will be sent. If the other side does not close, a silence ends the reading."""
        self._gives_up = asyncio.get_running_loop().time() + _LINGER
        if self._patience is not None and not self._patience.expired():
            self._patience.reschedule(self._gives_up)

    def write(self, data: bytes) -> None:
        if not self._gives_up and not self.writer.is_closing():
            self.writer.write(data)

    @property
    def behind(self) -> bool:
        return self.writer.transport.get_write_buffer_size() > CHUNK

    async def let_pipeline_catch_up(self) -> None:
        """There is none."""

    def for_terminal(self, output: str, colors: int) -> str:
        """It may relay other people's text, so it gets to colour and rewrite its own row, and no more."""
        allowed = _WITHIN_ROW if colors else _WITHIN_PLAIN_ROW
        kept = INVISIBLE.sub(lambda control: control[0] if allowed.fullmatch(control[0]) else "", output)
        return re.sub("[\udc80-\udcff]", "\ufffd", re.sub("\r*\n", "\r\n", kept))

    def patience_after(self, event: Exception, usual: float) -> float:
        return math.inf if isinstance(event, EOFError) else 0.0

    def send_line(self, text: str) -> str:
        self.write(f"{text}\n".encode(errors="replace"))
        return ""

    def interrupt(self) -> None:
        """A socket has no way to carry one, so Ctrl-C only drops the line."""

    def end_input(self) -> None:
        with suppress(OSError):
            self.writer.write_eof()
        self.linger()

    def resize(self, size: tuple[int, int]) -> None:
        """A socket has no size."""
