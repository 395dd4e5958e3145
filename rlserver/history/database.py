"""The SQLite file: making it, knowing its version, and setting it aside when it is damaged.

Everything here blocks, and runs on one thread.
"""

from __future__ import annotations

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

APPLICATION_ID = int.from_bytes(b"rlsv")
BUSY_TIMEOUT = 0.02  # short, so that reads get their turn on the thread while a write is locked out
COMPANIONS = ("-wal", "-shm", "-journal")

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
    def __init__(self, path: Path) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._identity: tuple[int, int] | None = None
        self._data_version: int | None = None
        self.changes = 0
        """How many transactions have found the file changed by another connection."""

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[sqlite3.Connection]:
        if self._connection is None or self._identity != _identity(self._path):
            self.close()  # the file may have been deleted, restored, or set aside by another process
            self._connection = self._connect()
        connection = self._connection
        with connection:
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            (data_version,) = connection.execute("PRAGMA data_version").fetchone()
            if data_version != self._data_version:
                _version(connection)  # another process may have upgraded it
                self._data_version = data_version
                self.changes += 1
            yield connection

    def set_aside(self) -> Path | None:
        """Move the damaged file to a new name, unless another process has done so already."""
        aside = None
        if self._identity == _identity(self._path):
            path = self._path.resolve()
            aside = Path(f"{path}.damaged-{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}")
            for suffix in (*COMPANIONS, ""):
                with suppress(FileNotFoundError):
                    os.rename(f"{path}{suffix}", f"{aside}{suffix}")
        self.close()  # only now: SQLite writes nothing on closing a file that has moved
        return aside

    def close(self) -> None:
        connection, self._connection, self._data_version = self._connection, None, None
        if connection is not None:
            connection.close()

    def _connect(self) -> sqlite3.Connection:
        path = self._path.resolve()
        _create_privately(path)
        self._identity = _identity(path)
        writable = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
        # Even reading needs companion files. Where they cannot be made, nobody is writing.
        mode = "mode=rw" if writable or Path(f"{path}-wal").exists() else "mode=ro&immutable=1"
        connection = sqlite3.connect(
            f"{path.as_uri()}?{mode}", timeout=BUSY_TIMEOUT, isolation_level=None, uri=True
        )
        try:
            version = _version(connection)
            if writable:
                _make_private(path)
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute("PRAGMA synchronous = NORMAL")
            if version < len(MIGRATIONS):
                _migrate(connection)
        except BaseException:
            connection.close()
            raise
        return connection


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


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_dev, status.st_ino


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
