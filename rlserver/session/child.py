"""Running a program on the user's terminal: on a pty, or on pipes where there is no terminal."""

from __future__ import annotations

import asyncio
import fcntl
import os
import signal
import struct
import subprocess
import termios
import tty
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from rlserver._util.worker import Worker
from rlserver.limits import KIB, MIB
from rlserver.session.raw import RawTerminal
from rlserver.terminal import Size, Terminal

_CHUNK = 32 * KIB
_GRACE = 1.0
"""How long a child has to end after SIGHUP, before it is killed."""


class _Wiring(NamedTuple):
    theirs: tuple[int, int, int]
    """The child's standard input, output and error. They stay open here, so that no read meets an end."""
    keys: int
    outputs: tuple[int, ...]
    end_keys: Callable[[], object]


async def run_child(
    argv: Sequence[str],
    raw: RawTerminal,
    terminal: Terminal,
    size: Size,
    *,
    on_pty: bool,
    env: Mapping[str, str] | None,
    cwd: str | os.PathLike[str] | None,
) -> int:
    environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
    environment |= {"TERM": terminal.term or "dumb", **(env or {})}
    with ExitStack() as stack:
        wiring = _open_pty(stack, raw, terminal, size) if on_pty else _open_pipes(stack)
        for fd in (wiring.keys, *wiring.outputs):
            os.set_blocking(fd, False)
        stdin, stdout, stderr = wiring.theirs
        # Not through the loop: uvloop would hand the child every inheritable descriptor of the server's.
        process = subprocess.Popen(
            argv,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            env=environment,
            cwd=cwd,
            start_new_session=True,
            preexec_fn=_adopt_terminal if on_pty else None,
        )
        # A thread of its own, since an editor may stay open for hours and the loop has few to lend.
        ended = asyncio.wrap_future(Worker("rlserver child").finish(process.wait))
        pumps = _Pumps(raw, wiring, add_cr=not on_pty and not terminal.scripted)
        try:
            status = await asyncio.shield(ended)
        finally:
            await pumps.stop(process.pid, ended)
        pumps.finish()
        return status if status >= 0 else 128 - status


def _adopt_terminal() -> None:
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):  # `nohup` and `&` leave these ignored
        signal.signal(number, signal.SIG_DFL)


def _open_pty(stack: ExitStack, raw: RawTerminal, terminal: Terminal, size: Size) -> _Wiring:
    master, slave = os.openpty()
    stack.callback(os.close, master)
    stack.callback(os.close, slave)
    keys = os.dup(master)  # the loop has one entry for a descriptor, and reading has the other
    stack.callback(os.close, keys)

    def resize(size: Size) -> None:
        if raw._open:
            fcntl.ioctl(master, termios.TIOCSWINSZ, struct.pack("4H", size.rows, size.columns, 0, 0))

    resize(size)
    raw.on_resize(resize)
    modes = termios.tcgetattr(slave)
    controls = terminal.control_keys
    disabled = bytes([os.fpathconf(slave, "PC_VDISABLE")])
    # Nothing could resume a suspended child, so the key for that is left out.
    for index, key in {
        termios.VERASE: controls.erase,
        termios.VKILL: controls.kill,
        termios.VINTR: controls.interrupt,
        termios.VEOF: controls.end_of_file,
        termios.VSUSP: "",
    }.items():
        modes[tty.CC][index] = key.encode("latin-1") or disabled
    if terminal.utf8:
        modes[tty.IFLAG] |= getattr(termios, "IUTF8", 0x4000)
    termios.tcsetattr(slave, termios.TCSANOW, modes)
    return _Wiring(
        (slave, slave, slave), keys, (master,), lambda: os.write(keys, controls.end_of_file.encode())
    )


def _open_pipes(stack: ExitStack) -> _Wiring:
    ends = []
    for _ in range(3):
        read, write = os.pipe()
        ends += [stack.enter_context(open(read, "rb", 0)), stack.enter_context(open(write, "wb", 0))]  # noqa: SIM115
    stdin, keys, output, stdout, errors, stderr = (end.fileno() for end in ends)
    return _Wiring((stdin, stdout, stderr), keys, (output, errors), ends[1].close)


class _Pumps:
    """Moves bytes between the user and the child, each way no faster than the other side takes them."""

    def __init__(self, raw: RawTerminal, wiring: _Wiring, *, add_cr: bool) -> None:
        self._raw = raw
        self._wiring = wiring
        self._add_cr = add_cr
        self._unsent = bytearray()
        self._loop = loop = asyncio.get_running_loop()
        self._tasks = [
            loop.create_task(self._keys()),
            *(loop.create_task(self._output(fd)) for fd in wiring.outputs),
        ]

    async def stop(self, pid: int, ended: asyncio.Future[int]) -> None:
        """Stop, and end the child if it is still running."""
        for task in self._tasks:
            task.cancel()
        hung_up = not ended.done()
        try:
            await asyncio.wait(self._tasks)
            if hung_up:
                _signal(pid, signal.SIGHUP)
                await asyncio.wait([ended], timeout=_GRACE)
        finally:
            if hung_up:
                _signal(pid, signal.SIGKILL)
                await asyncio.wait([ended])

    def finish(self) -> None:
        """Show the child's last output, and take back the input that it never read."""
        for fd in self._wiring.outputs:
            self._show(fd, _read_rest(fd))
        stdin = self._wiring.theirs[0]
        with suppress(termios.error):
            tty.setcbreak(stdin, termios.TCSANOW)  # lets go of an unfinished line
        with suppress(OSError):
            os.set_blocking(stdin, False)
            # A pty hands back each end-of-file mark as a NUL.
            self._unsent[:0] = _read_rest(stdin).rstrip(b"\0")
        self._raw.unread(bytes(self._unsent))

    async def _keys(self) -> None:
        fd, unsent = self._wiring.keys, self._unsent
        with suppress(OSError):
            while data := await self._raw.read():
                unsent += data
                while unsent:
                    await self._until(self._loop.add_writer, self._loop.remove_writer, fd)
                    with suppress(BlockingIOError):
                        del unsent[: os.write(fd, unsent[:_CHUNK])]
            self._wiring.end_keys()

    async def _output(self, fd: int) -> None:
        with suppress(OSError):
            while True:
                await self._until(self._loop.add_reader, self._loop.remove_reader, fd)
                with suppress(BlockingIOError):
                    if not (data := os.read(fd, _CHUNK)):
                        return
                    self._show(fd, data)
                await self._raw.drain()

    def _show(self, fd: int, data: bytes) -> None:
        data = data.replace(b"\n", b"\r\n") if self._add_cr else data
        self._raw.write(data, error=fd != self._wiring.outputs[0])

    async def _until(self, add: Callable[..., object], remove: Callable[[int], object], fd: int) -> None:
        ready = asyncio.Event()
        add(fd, ready.set)
        try:
            await ready.wait()
        finally:
            remove(fd)


def _read_rest(fd: int) -> bytes:
    """What is there now, within a bound: the child may have left others behind that go on writing."""
    data = b""
    with suppress(OSError):
        while len(data) < MIB and (chunk := os.read(fd, _CHUNK)):
            data += chunk
    return data


def _signal(pid: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, number)
