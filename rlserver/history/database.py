"""The SQLite file: making it, knowing its version, and setting it aside when it is damaged.

Everything here blocks, so it runs on the thread of its backend.
"""

from __future__ import annotations

import os
import sqlite3
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from rlserver.history.wal import inode, matching_log

APPLICATION_ID = int.from_bytes(b"rlsv")
BUSY_TIMEOUT = 0.02  # This is short, so that reads get their turn on the thread while a write is locked out.
FORK_WAIT = 1.0  # A fork waits at most this long for a transaction to end.
COMPANIONS = ("-wal", "-shm", "-journal")

_T = TypeVar("_T")

# Step N takes a file from version N to N + 1. Add steps; never change one.
MIGRATIONS: list[tuple[str, ...]] = [
    (
        f"PRAGMA application_id = {APPLICATION_ID}",
        """CREATE TABLE histories (
            id INTEGER PRIMARY KEY, user BLOB NOT NULL, application BLOB NOT NULL,
            count INTEGER NOT NULL DEFAULT 0, size INTEGER NOT NULL DEFAULT 0, UNIQUE (user, application))""",
        """CREATE TABLE entries (
            id INTEGER PRIMARY KEY, history INTEGER NOT NULL REFERENCES histories,
            origin INTEGER NOT NULL, time REAL, line BLOB NOT NULL)""",
        "CREATE INDEX entries_by_history ON entries (history)",
        "CREATE TABLE preferences (user BLOB PRIMARY KEY, document BLOB NOT NULL)",
    ),
]


class Database:
    """One connection, which is opened on demand and follows the path when the file there is replaced."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._inode: int | None = None
        self._data_version: int | None = None
        self.changes = 0
        """How many transactions have found that another connection may have changed the file."""
        _databases.add(self)

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[sqlite3.Connection]:
        with _in_use:
            if self._connection is None or self._inode != inode(self._path):
                self.close()  # The file may have been deleted, restored, or set aside by another process.
                self._connection = self._connect()
            with self._connection as connection:
                connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                (data_version,) = connection.execute("PRAGMA data_version").fetchone()
                if data_version != self._data_version:
                    _version(connection)  # Another process may have upgraded it.
                    self._data_version = data_version
                    self.changes += 1
                yield connection

    def read_without_space(self, work: Callable[[sqlite3.Connection], _T]) -> _T:
        """Read from a full disk, where SQLite cannot make the index that connections share."""
        path = self._path.resolve()
        log = Path(f"{path}-wal")
        mode = "mode=rw" if log.exists() and log.stat().st_size else "mode=ro&immutable=1"
        with _in_use, closing(_open(path, mode)) as connection:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # This keeps the index in memory.
            _version(connection)
            return work(connection)

    def set_aside(self) -> Path | None:
        """Move the damaged file to a new name, unless another process has done so already."""
        aside = None
        if self._inode == inode(self._path):
            path = self._path.resolve()
            aside = Path(f"{path}.damaged-{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}")
            for suffix in (*COMPANIONS, ""):
                with suppress(FileNotFoundError):
                    os.rename(f"{path}{suffix}", f"{aside}{suffix}")
        self.close(checkpoint=False)  # SQLite writes nothing when it closes a file that has moved.
        return aside

    def close(self, *, checkpoint: bool = True) -> None:
        """Empty the log into the file that it belongs to, even if that has moved, and let go of both."""
        with _in_use:
            connection, self._connection, self._data_version = self._connection, None, None
            if connection is not None:
                with closing(connection), suppress(sqlite3.Error):
                    if checkpoint:
                        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def _connect(self) -> sqlite3.Connection:
        path = self._path.resolve()
        _create_privately(path)
        with matching_log(path):
            self._inode = inode(path)
            writable = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
            # Even reading needs companion files. Where they cannot be made, nobody is writing.
            shared = writable or Path(f"{path}-wal").exists()
            connection = _open(path, "mode=rw" if shared else "mode=ro&immutable=1")
            try:
                _version(connection)
                if writable:
                    _make_private(path)
                    connection.execute("PRAGMA journal_mode = WAL")
                    connection.execute("PRAGMA synchronous = NORMAL")
                if _version(connection) < len(MIGRATIONS):  # This read also makes the log.
                    _migrate(connection)
            except BaseException:
                connection.close()
                raise
        return connection


class _ForkGuard(threading.local):
    """Closes every connection before a fork.

    A child that inherits one believes that it holds the parent's file locks. It can then damage the file,
    even through a new connection.
    """

    held = False

    def before(self) -> None:
        self.held = _in_use.acquire(timeout=FORK_WAIT)
        for database in list(_databases) if self.held else ():
            database.close(checkpoint=False)

    def in_parent(self) -> None:
        if self.held:
            _in_use.release()

    def in_child(self) -> None:
        global _in_use
        _in_use = threading.RLock()


_in_use = threading.RLock()
_databases: weakref.WeakSet[Database] = weakref.WeakSet()
_guard = _ForkGuard()
os.register_at_fork(before=_guard.before, after_in_parent=_guard.in_parent, after_in_child=_guard.in_child)


def _open(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.as_uri()}?{mode}"
    return sqlite3.connect(uri, timeout=BUSY_TIMEOUT, isolation_level=None, check_same_thread=False, uri=True)


def _version(connection: sqlite3.Connection) -> int:
    """The file's version. Raises OSError if it is not a file that this release may touch."""
    owner, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if owner != APPLICATION_ID and (owner or version or tables):
        raise OSError("the file is another program's database")
    if version > len(MIGRATIONS):
        raise OSError(f"the file has format {version}, from a newer rlserver")
    return int(version)


def _migrate(connection: sqlite3.Connection) -> None:
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for step in MIGRATIONS[_version(connection) :]:
            for statement in step:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def _create_privately(path: Path) -> None:
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir(0o700, exist_ok=True)
    # Never open a file that exists: closing it would drop the locks that SQLite holds in this process.
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    if not path.is_file():
        raise OSError("the path is not a regular file")


def _make_private(path: Path) -> None:
    for suffix in ("", *COMPANIONS):
        with suppress(OSError):
            os.chmod(f"{path}{suffix}", 0o600)
