"""Keeps a write-ahead log from being applied to a database that it was not written for.

SQLite pairs `NAME` with `NAME-wal` by name alone. If a backup is moved to `NAME` while a log exists, SQLite
applies the old log to the backup and destroys it. So `NAME-lock` records the inode numbers of the pair, and
is locked while a process checks them.
"""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


class FileLocked(OSError):
    """Another process is using the file. Trying again soon is likely to work."""

    def __init__(self) -> None:
        super().__init__("the file is locked by another program")


@contextmanager
def matching_log(path: Path) -> Iterator[None]:
    """Remove a log that belongs to another database, and record the log that the block opens."""
    try:
        lock = os.open(f"{path}-lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    except OSError:
        lock = None  # The disk is full or read-only, and reading must still work.
    if lock is None:
        yield
        return
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileLocked from None
        recorded = os.pread(lock, 64, 0).split()
        database, log = _inodes(path)
        # If both numbers differ, the pair was copied together and still matches.
        if recorded[1:] == [log] and recorded[0] != database:
            for suffix in ("-shm", "-wal"):
                Path(f"{path}{suffix}").unlink(missing_ok=True)
        yield
        with suppress(OSError):
            os.pwrite(lock, b" ".join(_inodes(path)).ljust(64), 0)
            # As SQLite does for its own files, so that a visit by root does not shut the service out.
            os.fchown(lock, path.stat().st_uid, -1)
    finally:
        os.close(lock)


def inode(path: Path | str) -> int | None:
    try:
        return os.stat(path).st_ino
    except FileNotFoundError:
        return None


def _inodes(path: Path) -> list[bytes]:
    return [b"%d" % (inode(name) or 0) for name in (path, f"{path}-wal")]
