"""Real descriptors for a command's output, for C code and child processes.

`faulthandler` writes while it holds the GIL, so a pipe that Python drains would deadlock the process once it
was full. Code in this process therefore gets an unnamed file, which takes any write at once. Only a child
process gets a pipe, so that it waits for a slow reader and gets SIGPIPE after Ctrl-C.
"""

from __future__ import annotations

import array
import asyncio
import fcntl
import os
import sys
import termios
import threading
import weakref
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from rlserver._util.children import until_ready
from rlserver._util.loops import running_loop
from rlserver._util.stacks import package_of

if TYPE_CHECKING:
    from rlserver import Session
    from rlserver.apps.route import Route

_CHUNK = 64 * 1024
_FIRST_POLL, _SLOWEST_POLL = 0.01, 0.5
"""Nothing tells a loop that a file has grown."""
_RETIRED = 32
"""At least this many numbers stay open on the null device after their users have left."""


class Lease:
    """Whose a descriptor's number is. It lives for as long as any code has kept the number."""

    def __init__(self, session: Session) -> None:
        self.user, self.terminal = session.user, session.interactive


class _Number(int):
    lease: Lease

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        return int, (int(self),)


class _Retired(NamedTuple):
    number: int
    user: str
    lease: weakref.ref[Lease]


_retired: list[_Retired] = []
_lent: dict[int, Lease] = {}
_lock = threading.RLock()


def lend(fd: int, session: Session) -> int:
    """Move `fd` to a number that a command may keep for ever.

    A number that was lent is never closed, or a late write would land in whatever file the program opened
    next. So that they do not pile up, an old one that no Python object holds any more is lent again. C code
    may still have it, so it goes only to the same user.
    """
    with _lock:
        unused = (each for each in _retired[:-_RETIRED] if each.user == session.user and each.lease() is None)
        if old := next(unused, None):
            _retired.remove(old)
            os.dup2(fd, old.number, inheritable=False)
            os.close(fd)
            fd = old.number
        number = _Number(fd)
        _lent[fd] = number.lease = Lease(session)
    return number


def retire(number: int) -> None:
    with suppress(OSError), open(os.devnull, "r+b", buffering=0) as null:
        os.dup2(null.fileno(), number, inheritable=False)
    with _lock:
        lease = _lent.pop(number)
        _retired.append(_Retired(int(number), lease.user, weakref.ref(lease)))


def is_users_terminal(fd: object) -> bool:
    return isinstance(fd, int) and (lease := _lent.get(fd)) is not None and lease.terminal


def for_output(route: Route, *, error: bool) -> int:
    route.check()
    error = error and not route.channel.session.interactive  # One descriptor keeps both in order.
    kind = _Pipe if _asked_for_child(route) else _Spool
    with _lock:
        taps = route.taps if kind is _Pipe else route.channel.taps
        found = next((tap for tap in taps if tap.error == error and isinstance(tap, kind)), None)
        if found is None or found.number < 0:
            taps.append(found := kind(route, error))
    return found.number


def _asked_for_child(route: Route) -> bool:
    """Whether `subprocess` asks, and will not then block the loop that has to drain the pipe."""
    frame, in_subprocess = sys._getframe(1), False
    while frame.f_back is not None and package_of(frame) in ("rlserver", "subprocess"):
        frame, in_subprocess = frame.f_back, in_subprocess or package_of(frame) == "subprocess"
    return in_subprocess and (running_loop() is not route.loop or package_of(frame) == "asyncio")


class Tap:
    """A descriptor whose contents go to the user. A task copies them. So does `print`, to keep order."""

    number: int

    def __init__(self, route: Route, error: bool) -> None:
        self.route, self.error = route, error
        """`route` is that of the latest command."""
        self._closed = False
        self._lock = threading.RLock()
        route.loop.call_soon_threadsafe(lambda: self._start().add_done_callback(self._close_once))

    def waiting(self) -> int:
        """How many bytes there are to read."""
        with self._lock:
            return 0 if self._closed else self._waiting()

    def read(self) -> bytes:
        """Never blocks."""
        with self._lock:
            return self._read() if self.waiting() else b""

    def command_ended(self) -> None:
        raise NotImplementedError

    async def _copy(self) -> None:
        while await self._more():
            self.route.copy_from(self)
            await self.route.channel.session.drain()

    def _close_once(self, _: object) -> None:
        with self._lock:
            self._closed = True
            self._close()

    def _start(self) -> asyncio.Task[None]:
        raise NotImplementedError

    async def _more(self) -> bool:
        raise NotImplementedError

    def _waiting(self) -> int:
        raise NotImplementedError

    def _read(self) -> bytes:
        raise NotImplementedError

    def _close(self) -> None:
        raise NotImplementedError


class _Spool(Tap):
    """An unnamed file that lasts until logout."""

    def __init__(self, route: Route, error: bool) -> None:
        import tempfile

        try:
            with tempfile.TemporaryFile() as file:
                self._file = os.dup(file.fileno())
        except OSError:  # There is no folder to write in.
            self._file = os.memfd_create("rlserver")
        fcntl.fcntl(self._file, fcntl.F_SETFL, os.O_APPEND)
        self._offset = 0
        self.number = lend(os.dup(self._file), route.channel.session)
        super().__init__(route, error)

    def command_ended(self) -> None:
        """Give the space back. After Ctrl-C, that also drops what was not shown."""
        with self._lock:
            if not self._closed and (self.route.stopped or (self._offset > _CHUNK and not self._waiting())):
                os.ftruncate(self._file, 0)
                self._offset = 0

    def _start(self) -> asyncio.Task[None]:
        return self.route.channel.start(self._copy())

    async def _more(self) -> bool:
        delay = _FIRST_POLL
        while not self.waiting():
            await asyncio.sleep(delay)
            delay = min(delay * 1.5, _SLOWEST_POLL)
        return True

    def _waiting(self) -> int:
        return max(os.fstat(self._file).st_size - self._offset, 0)

    def _read(self) -> bytes:
        data = os.pread(self._file, _CHUNK, self._offset)
        self._offset += len(data)
        return data

    def _close(self) -> None:
        retire(self.number)
        self.number = int(self.number)  # This lets go of the lease.
        os.close(self._file)


class _Pipe(Tap):
    """It is read until the last child closes it, the user presses Ctrl-C, or the session ends."""

    def __init__(self, route: Route, error: bool) -> None:
        self._reader, self.number = os.pipe()
        super().__init__(route, error)

    def command_ended(self) -> None:
        with self._lock:
            number, self.number = self.number, -1
        if number >= 0:
            os.close(number)

    def _start(self) -> asyncio.Task[None]:
        return self.route.start(self._copy())

    async def _more(self) -> bool:
        await until_ready(self._reader)
        # While the command runs, one of its prints may have taken what made the pipe readable.
        return self.waiting() > 0 or self.number >= 0

    def _waiting(self) -> int:
        count = array.array("i", [0])
        fcntl.ioctl(self._reader, termios.FIONREAD, count)
        return count[0]

    def _read(self) -> bytes:
        return os.read(self._reader, _CHUNK)

    def _close(self) -> None:
        os.close(self._reader)
        self.command_ended()
