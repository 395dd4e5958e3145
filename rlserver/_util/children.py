"""Child processes and their ptys.

They are not started through the event loop, because uvloop would hand them the server's descriptors. Each
child leads a session of its own, so that signals reach all that it starts and nothing of the server's.
"""

from __future__ import annotations

import asyncio
import fcntl
import os
import signal
import subprocess
import termios
import tty
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from rlserver._util.worker import Worker

CHUNK = 32 * 1024
_GRACE = 1.0
"""How long a child has to end after SIGHUP, before it is killed."""

_running: set[Process] = set()


def environment(term: str | None) -> dict[str, str]:
    """The server's variables, with the user's terminal in place of the server's."""
    kept = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
    return kept | {"TERM": term or "dumb"}


class Pty:
    """A pseudo-terminal. The slave stays open here too, so that reading the master never meets an end."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.master, self.slave = os.openpty()
        self._open = True
        os.set_blocking(self.master, False)
        self.resize(size)

    def resize(self, size: tuple[int, int]) -> None:
        if self._open:
            with suppress(OSError, termios.error):
                termios.tcsetwinsize(self.master, (size[1], size[0]))

    @property
    def modes(self) -> list[Any] | None:
        with suppress(termios.error):
            return termios.tcgetattr(self.master)
        return None

    @property
    def foreground(self) -> int | None:
        """The process group that has the terminal."""
        with suppress(OSError):
            return os.tcgetpgrp(self.master) if self._open else None
        return None

    @property
    def makes_signals(self) -> bool:
        """Whether keys such as Ctrl-Z are signals to the child, and not input."""
        return bool((modes := self.modes) and modes[tty.LFLAG] & termios.ISIG)

    def close(self) -> None:
        self._open = False
        os.close(self.master)
        os.close(self.slave)


class Process:
    """A child. `streams` are its standard input, output and error, as `Popen` takes them. Raises OSError."""

    def __init__(
        self,
        argv: Sequence[str],
        streams: tuple[int, int, int],
        *,
        pty: Pty | None = None,
        env: Mapping[str, str] | None = None,
        cwd: str | os.PathLike[str] | None = None,
    ) -> None:
        def prepare() -> None:
            if pty:
                fcntl.ioctl(0, termios.TIOCSCTTY, 0)
            for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):  # `nohup` and `&` ignore these.
                signal.signal(number, signal.SIG_DFL)

        stdin, stdout, stderr = streams
        self._pty = pty
        self.popen = subprocess.Popen(
            argv, -1, None, stdin, stdout, stderr, prepare, cwd=cwd, env=env, start_new_session=True
        )
        _running.add(self)
        # It has a thread of its own, since it may run for hours and the loop's pool is the program's.
        self.status = asyncio.wrap_future(Worker("rlserver child").finish(self._reap))
        """The exit status: 128 + N if signal N ended it. Shield it, or wait for it with `asyncio.wait`."""

    def _reap(self) -> int:
        code = self.popen.wait()
        _running.discard(self)
        return code if code >= 0 else 128 - code

    async def end(self) -> None:
        """Hang up on a child that is still running, and kill it if that is not enough."""
        if not self.status.done():
            _signal(self.popen.pid, signal.SIGHUP)
            try:
                await asyncio.wait([self.status], timeout=_GRACE)
            finally:
                _signal(self.popen.pid, signal.SIGKILL)
                await asyncio.wait([self.status], timeout=_GRACE)

    @property
    def groups(self) -> list[int]:
        """Its process group and, if it is a shell, that of the job in its foreground."""
        job = self._pty and self._pty.foreground
        return [self.popen.pid, job] if job and job != self.popen.pid else [self.popen.pid]


@contextmanager
def all_stopped() -> Iterator[None]:
    """Stop every child for as long as the server is suspended. SIGTSTP would not stop a session's leader."""
    groups = [group for process in list(_running) for group in process.groups]
    for group in groups:
        _signal(group, signal.SIGSTOP)
    try:
        yield
    finally:
        for group in reversed(groups):  # A job goes on before its shell, which so never sees it stopped.
            _signal(group, signal.SIGCONT)
            _signal(group, signal.SIGWINCH)  # A full-screen program draws itself again.


async def until_ready(fd: int, *, writing: bool = False, unless: asyncio.Future[Any] | None = None) -> None:
    """Wait until the descriptor can be read or written, or the future is done."""
    loop = asyncio.get_running_loop()
    ready = loop.create_future()

    def wake(_: object = None) -> None:
        if not ready.done():
            ready.set_result(None)

    (loop.add_writer if writing else loop.add_reader)(fd, wake)
    if unless:
        unless.add_done_callback(wake)
    try:
        await ready
    finally:
        (loop.remove_writer if writing else loop.remove_reader)(fd)
        if unless:
            unless.remove_done_callback(wake)


def _signal(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)
