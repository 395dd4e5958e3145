"""The folder in which the processes of a group find each other.

    rlserver-UID/NAME/   each member holds a shared lock on the folder itself
        holder           whoever holds this lock holds the port
        password         the generated password, for as long as the group has a member
        PID.sock         one for each member

The kernel drops a lock when its process ends, however it ends. That is the whole election.
"""

from __future__ import annotations

import asyncio
import errno
import fcntl
import hashlib
import os
import socket
import stat
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rlserver.server.state import create_private_file

_LONGEST_BASE = 50
"""A socket's whole path may have about a hundred bytes."""


def group_name(*identity: object) -> str:
    return hashlib.sha256(ascii(identity).encode()).hexdigest()[:16]


def _places(account: int) -> Iterator[Path]:
    for base in (os.environ.get("TMPDIR", ""), "/tmp", "/dev/shm"):
        if base.startswith("/") and len(os.fsencode(base)) <= _LONGEST_BASE:
            yield Path(base, f"rlserver-{account}")


def _is_private(place: Path, account: int) -> bool:
    """Another account may have made a folder or a link of that name first."""
    with suppress(OSError):
        found = place.lstat()
        return stat.S_ISDIR(found.st_mode) and found.st_uid == account and not found.st_mode & 0o077
    return False


def sockets_of(name: str, account: int) -> dict[int, str]:
    """The socket of each living member that runs as `account`, by pid."""
    found = {}
    for place in _places(account):
        with suppress(OSError):
            for entry in os.listdir(place / name) if _is_private(place, account) else ():
                if (pid := _pid_of(entry)) and _is_alive(pid):
                    found[pid] = str(place / name / entry)
    return dict(sorted(found.items()))


def _pid_of(entry: str) -> int | None:
    number = entry.removesuffix(".sock")
    return int(number) if number != entry and number.isdecimal() and len(number) < 9 else None


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return error.errno == errno.EPERM
    with suppress(OSError), open(f"/proc/{pid}/stat", "rb") as file:
        return b") Z " not in file.read()  # It has ended, and its parent has yet to wait for it.
    return True


class Group:
    """This process's membership. Making one joins the group, or raises OSError."""

    def __init__(self, name: str, password: str) -> None:
        """The first member's `password` becomes the group's."""
        self.descriptors: set[int] = set()
        """Those that hold or wait for a lock. A forked child must not keep them."""
        self._holding: int | None = None
        account = os.geteuid()
        for place in _places(account):
            with suppress(OSError):
                place.mkdir(0o700, exist_ok=True)
            if _is_private(place, account) and os.access(place, os.W_OK):
                self.folder = place / name
                break
        else:
            raise OSError("none of $TMPDIR, /tmp and /dev/shm can be written")
        try:
            self._membership = self._join(password)
            self.password = (self.folder / "password").read_text()
            self._remove_stale_sockets()
        except OSError:
            self._close_all()
            raise

    def listen(self) -> socket.socket:
        """Show this process to the others."""
        path = self.folder / f"{os.getpid()}.sock"
        listening = socket.socket(socket.AF_UNIX)
        try:
            # It gets its name last, so a socket of that name that refuses connections is stale.
            path.with_suffix(".new").unlink(missing_ok=True)
            listening.bind(str(path.with_suffix(".new")))
            listening.listen()
            path.with_suffix(".new").rename(path)
        except OSError:
            listening.close()
            raise
        return listening

    def hide(self) -> None:
        with suppress(OSError):
            (self.folder / f"{os.getpid()}.sock").unlink()

    def try_to_hold(self) -> bool:
        """Become the holder, if there is none."""
        if self._holding is None:
            descriptor = self._open(self.folder / "holder", os.O_CREAT)
            if _try_lock(descriptor):
                self._holding = descriptor
                self._remove_stale_sockets()
            else:
                self._close(descriptor)
        return self._holding is not None

    async def hold(self) -> None:
        """Wait until this process is the holder. It costs a sleeping thread, and no CPU."""
        loop = asyncio.get_running_loop()

        def wait(descriptor: int, vacant: asyncio.Event) -> None:
            with suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_SH)
                fcntl.flock(descriptor, fcntl.LOCK_UN)
            self._close(descriptor)
            with suppress(RuntimeError):  # This process has left the group meanwhile.
                loop.call_soon_threadsafe(vacant.set)

        while not self.try_to_hold():
            arguments = self._open(self.folder / "holder", os.O_CREAT), (vacant := asyncio.Event())
            threading.Thread(target=wait, args=arguments, name="rlserver election", daemon=True).start()
            await vacant.wait()

    def stop_holding(self) -> None:
        if self._holding is not None:
            self._close(self._holding)
            self._holding = None

    def leave(self) -> None:
        """The last member removes the folder, unless it has been given other files to keep."""
        self.hide()
        self.stop_holding()
        with suppress(OSError):
            if _try_lock(self._membership):
                self._remove_stale_sockets()
                for name in ("password", "holder"):
                    (self.folder / name).unlink(missing_ok=True)
                self.folder.rmdir()
        self._close(self._membership)

    def _join(self, password: str) -> int:
        while True:
            self.folder.mkdir(0o700, exist_ok=True)
            with suppress(FileNotFoundError):  # The last member has just removed the folder.
                descriptor = self._open(self.folder)
                if _try_lock(descriptor):
                    (self.folder / "password").unlink(missing_ok=True)
                    create_private_file(self.folder / "password", password.encode())
                fcntl.flock(descriptor, fcntl.LOCK_SH)
                os.stat("password", dir_fd=descriptor)
                return descriptor
            self._close_all()

    def _remove_stale_sockets(self) -> None:
        for entry in filter(_pid_of, os.listdir(self.folder)):
            with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
                probe.setblocking(False)
                if probe.connect_ex(str(self.folder / entry)) == errno.ECONNREFUSED:
                    (self.folder / entry).unlink()

    def _open(self, path: Path, flags: int = 0) -> int:
        self.descriptors.add(descriptor := os.open(path, os.O_RDONLY | flags, 0o600))
        return descriptor

    def _close(self, descriptor: int) -> None:
        self.descriptors.discard(descriptor)
        os.close(descriptor)

    def _close_all(self) -> None:
        for descriptor in list(self.descriptors):
            self._close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
