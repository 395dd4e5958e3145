"""Running a program on the user's terminal: on a pty, or on pipes where there is no terminal."""

from __future__ import annotations

import asyncio
import os
import termios
import tty
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from typing import NamedTuple

from rlserver._util.children import CHUNK, Process, Pty, environment, until_ready
from rlserver.limits import MIB
from rlserver.session.raw import RawTerminal
from rlserver.terminal import Size, Terminal


class _Wiring(NamedTuple):
    theirs: tuple[int, int, int]
    """The child's standard input, output and error. They stay open here, so that no read meets an end."""
    keys: int
    outputs: tuple[int, ...]
    end_keys: Callable[[], object]
    pty: Pty | None = None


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
    with ExitStack() as stack:
        wiring = _open_pty(stack, raw, terminal, size) if on_pty else _open_pipes(stack)
        for fd in (wiring.keys, *wiring.outputs):
            os.set_blocking(fd, False)
        variables = {**environment(terminal.term), **(env or {})}
        process = Process(argv, wiring.theirs, pty=wiring.pty, env=variables, cwd=cwd)
        pumps = _Pumps(raw, wiring, terminal)
        try:
            status = await asyncio.shield(process.status)
        finally:
            try:
                await pumps.stop()
            finally:
                await process.end()
        pumps.finish()
        return status


def _open_pty(stack: ExitStack, raw: RawTerminal, terminal: Terminal, size: Size) -> _Wiring:
    pty = stack.enter_context(closing(Pty(size)))
    slave = pty.slave
    keys = os.dup(pty.master)  # Writing gets a descriptor of its own, so that the loop watches it apart.
    stack.callback(os.close, keys)
    raw.on_resize(pty.resize)
    modes = termios.tcgetattr(slave)
    controls = terminal.control_keys
    disabled = bytes([os.fpathconf(slave, "PC_VDISABLE")])
    # Nothing could resume a child that was suspended alone, so the key for that is left out.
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
        (slave, slave, slave), keys, (pty.master,), lambda: os.write(keys, controls.end_of_file.encode()), pty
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

    def __init__(self, raw: RawTerminal, wiring: _Wiring, terminal: Terminal) -> None:
        self._raw = raw
        self._wiring = wiring
        self._add_cr = not wiring.pty and not terminal.scripted
        self._suspend_key = terminal.control_keys.suspend.encode()
        self._unsent = bytearray()
        loop = asyncio.get_running_loop()
        self._tasks = [
            loop.create_task(self._keys()),
            *(loop.create_task(self._output(fd)) for fd in wiring.outputs),
        ]

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    def finish(self) -> None:
        """Show the child's last output, and take back the input that it never read."""
        for fd in self._wiring.outputs:
            self._show(fd, _read_rest(fd))
        stdin = self._wiring.theirs[0]
        with suppress(termios.error):
            tty.setcbreak(stdin, termios.TCSANOW)  # This makes an unfinished line readable.
        with suppress(OSError):
            os.set_blocking(stdin, False)
            # A pty hands back each end-of-file mark as a NUL.
            self._unsent[:0] = _read_rest(stdin).rstrip(b"\0")
        self._raw.unread(bytes(self._unsent))

    async def _keys(self) -> None:
        fd, unsent = self._wiring.keys, self._unsent
        with suppress(OSError):
            while data := await self._raw.read():
                pty, key = self._wiring.pty, self._suspend_key
                if pty and key and key in data and pty.makes_signals and self._raw.suspend():
                    data = data.replace(key, b"", 1)
                unsent += data
                while unsent:
                    await until_ready(fd, writing=True)
                    with suppress(BlockingIOError):
                        del unsent[: os.write(fd, unsent[:CHUNK])]
            self._wiring.end_keys()

    async def _output(self, fd: int) -> None:
        with suppress(OSError):
            while True:
                await until_ready(fd)
                with suppress(BlockingIOError):
                    if not (data := os.read(fd, CHUNK)):
                        return
                    self._show(fd, data)
                await self._raw.drain()

    def _show(self, fd: int, data: bytes) -> None:
        data = data.replace(b"\n", b"\r\n") if self._add_cr else data
        self._raw.write(data, error=fd != self._wiring.outputs[0])


def _read_rest(fd: int) -> bytes:
    """What is there now, within a bound: the child may have left others behind that go on writing."""
    data = b""
    with suppress(OSError):
        while len(data) < MIB and (chunk := os.read(fd, CHUNK)):
            data += chunk
    return data
