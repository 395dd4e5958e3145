"""The local adapter: the process's own terminal, or the pipes and files that stand in for it."""

from __future__ import annotations

import asyncio
import os
import select
import signal
import stat
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from rlserver._util.text import system_user, terminal_type
from rlserver.terminal import Receiver, Size

from .base import Adapter
from .pty_modes import RawMode, Signals

_CHUNK = 64 * 1024
_PASTE_MODE_ON, _PASTE_MODE_OFF = b"\x1b[?2004h", b"\x1b[?2004l"


def open_local(stdin: int = 0, stdout: int = 1, stderr: int = 2, *, piped_child: bool = False) -> Streams:
    """With `piped_child`, standard output is for a wrapped program, and the editor does without it."""
    if os.isatty(stdin) and (os.isatty(stdout) or piped_child):
        return Tty(stdin)
    return Streams(stdin, stdout, stderr)


class Streams(Adapter):
    """Descriptors that are shared with other processes, and so must be left in blocking mode."""

    transport = "pty"
    peer = "local"
    local = True
    scripted = True

    def __init__(self, stdin: int, stdout: int, stderr: int) -> None:
        super().__init__(stall_timeout=0)  # A pager at the end of the pipe may take its time.
        self.user = system_user()
        self._stdin, self._stdout, self._stderr = stdin, stdout, stderr
        self._loop = asyncio.get_running_loop()
        self._queue: deque[tuple[int, bytearray]] = deque()
        self._unsent = 0
        self._blocked: int | None = None
        self._reading = self._ended = False
        mode = os.fstat(stdin).st_mode
        self._pollable = stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) or os.isatty(stdin)

    def attach(self, receiver: Receiver) -> None:
        super().attach(receiver)
        self.resume_reading()

    # Input

    def pause_reading(self) -> None:
        if self._reading and self._pollable:
            self._loop.remove_reader(self._stdin)
        self._reading = False

    def resume_reading(self) -> None:
        if self._open and not self._reading and not self._ended:
            self._reading = True
            if self._pollable:
                _watch(self._loop.add_reader, self._stdin, self._read)
            else:
                self._loop.call_soon(self._read_file)

    def _read_file(self) -> None:
        if self._reading:
            self._read()
            self._loop.call_soon(self._read_file)

    def _read(self) -> None:
        try:
            data = os.read(self._stdin, _CHUNK)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._receiver.received(data)
        else:
            self.pause_reading()
            self._ended = True
            self._end_of_input()

    def _end_of_input(self) -> None:
        self._receiver.input_ended()

    # Output

    def write(self, data: bytes) -> None:
        self._enqueue(self._stdout, data)

    def write_error(self, data: bytes) -> None:
        self._enqueue(self._stderr, data)

    @property
    def unsent(self) -> int:
        return self._unsent

    def _enqueue(self, fd: int, data: bytes) -> None:
        if self._open and data:
            if self._queue and self._queue[-1][0] == fd:
                self._queue[-1][1].extend(data)
            else:
                self._queue.append((fd, bytearray(data)))
            self._unsent += len(data)
            if self._blocked is None:
                self._flush()

    def _send(self, fd: int, data: bytearray) -> int:
        if not select.select([], [fd], [], 0)[1]:
            raise BlockingIOError
        return os.write(fd, data[: select.PIPE_BUF])  # This much fits in a pipe that is ready.

    def _flush(self) -> None:
        while self._queue:
            fd, data = self._queue[0]
            try:
                sent = self._send(fd, data)
            except BlockingIOError:
                self._blocked = fd
                _watch(self._loop.add_writer, fd, self._writable)
                return
            except OSError:
                self._discard_output()
                self._loop.call_soon(self.abort)
                return
            self._unsent -= sent
            del data[:sent]
            if not data:
                self._queue.popleft()

    def _writable(self) -> None:
        self._unblock()
        self._flush()
        if not self._open and not self._queue:
            self._release()
        self._drained()

    def _unblock(self) -> None:
        if self._blocked is not None:
            self._loop.remove_writer(self._blocked)
            self._blocked = None

    def _discard_output(self) -> None:
        self._unblock()
        self._queue.clear()
        self._unsent = 0

    # The end

    def _finish(self, status: int) -> None:
        self.pause_reading()
        if not self._queue:
            self._release()

    def abort(self) -> None:
        self.pause_reading()
        self._discard_output()
        self._release()
        self._disconnected()

    def _release(self) -> None:
        """Give back whatever was taken over. Safe to call twice."""


class Tty(Streams):
    """The process's terminal. Its modes and signals are given back on every way out, Ctrl-Z included."""

    scripted = False

    def __init__(self, stdin: int) -> None:
        try:  # We need a descriptor of our own, because the parent shell shares stdin's blocking mode.
            fd = os.open(os.ttyname(stdin), os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        except OSError:  # After su, the device belongs to someone else.
            fd = os.dup(stdin)
        super().__init__(fd, fd, fd)
        self._fd: int | None = fd
        self._paste_mode = False
        self._mode, self._signals = RawMode(fd), Signals()
        self.term = terminal_type(os.environ.get("TERM", ""))
        self.size = self._window()
        self.utf8 = self._mode.is_utf8()
        self.control_keys = self._mode.control_keys()

    def attach(self, receiver: Receiver) -> None:
        self._take_over()
        super().attach(receiver)

    def _take_over(self) -> None:
        self._signals.on(signal.SIGWINCH, self._resized, share=True)
        self._signals.on(signal.SIGCONT, self._continued, share=True)
        self._signals.on(signal.SIGINT, lambda: self._receiver.interrupted())
        self._signals.on(signal.SIGTSTP, self._stopped_from_outside, at_once=True)
        for fatal in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
            self._signals.before_death(fatal, self._leave_abruptly)
        self._mode.enter()

    def _window(self) -> Size:
        try:
            return Size(*os.get_terminal_size(self._stdin))
        except OSError:
            return self.size

    def _resized(self) -> None:
        if self._fd is not None:
            self._receiver.resized(*self._window())

    def _continued(self) -> None:
        if self._fd is not None:
            self._mode.enter()
            self._receiver.resumed()
            self._resized()

    def _leave_abruptly(self) -> None:
        """The session has had no chance to turn bracketed paste off."""
        if self._paste_mode:
            with suppress(OSError):
                os.write(self._stdout, _PASTE_MODE_OFF)
        self._mode.leave()

    def _stopped_from_outside(self) -> None:
        if self._fd is not None:
            self._leave_abruptly()
            self._stop(os.getpid())

    def suspend(self) -> bool:
        try:
            in_foreground = self._fd is not None and os.tcgetpgrp(self._fd) == os.getpgrp()
        except OSError:
            in_foreground = False
        if in_foreground and self._signals.available:
            self._stop(0)  # The whole job stops, as it would by the terminal: `make` must stop with us.
            return True
        return False

    def _stop(self, pid: int) -> None:
        from rlserver._util.children import all_stopped

        self._mode.leave()
        self._signals.restore()
        with all_stopped():
            os.kill(pid, signal.SIGTSTP)  # This returns after `fg`.
        self._take_over()
        self._loop.call_soon_threadsafe(self._continued)

    def _send(self, fd: int, data: bytearray) -> int:
        self._paste_mode = self._paste_mode or _PASTE_MODE_ON in data
        return self._mode.write_verbatim(fd, bytes(data[:_CHUNK]))

    def _end_of_input(self) -> None:
        self.abort()  # In raw mode, only a hang-up ends the input.

    def abort(self) -> None:
        if self._fd is not None:
            self._leave_abruptly()
        super().abort()

    def _release(self) -> None:
        if self._fd is not None:
            self._mode.leave()
            self._signals.restore()
            os.close(self._fd)
            self._fd = None


def _watch(add: Callable[[int, Callable[[], None]], object], fd: int, callback: Callable[[], None]) -> None:
    blocking = os.get_blocking(fd)
    add(fd, callback)
    os.set_blocking(fd, blocking)  # uvloop changes it, for every process that shares the descriptor.
