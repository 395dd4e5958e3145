"""History in an SQLite file, which several processes may share."""

from __future__ import annotations

import asyncio
import itertools
import logging
import os
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from contextvars import Context
from functools import partial
from pathlib import Path
from typing import TypeVar

from rlserver._util.worker import Worker
from rlserver.history.backend import PAGE_BYTES, PAGE_LINES, Backend, Page, Record, pack, unpack
from rlserver.history.database import Database
from rlserver.history.rules import Rules
from rlserver.history.wal import FileLocked

logger = logging.getLogger("rlserver.history")

LOCK_WAIT = 1.0
IDLE_CLOSE = 30.0  # Closing and opening again costs as much as twenty keys, so it waits for a real pause.
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_NO_SPACE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)
_HISTORY = "SELECT id FROM histories WHERE user = ? AND application = ?"

_T = TypeVar("_T")


class SqliteBackend(Backend):
    """Runs each transaction on a thread of its own, and closes the file when it has been idle for a while.

    A closed database is one complete file with no log beside it, so it can be copied or replaced.
    """

    patience = 2.0

    def __init__(self, path: str, rules: Rules) -> None:
        self.name = os.path.abspath(os.path.expanduser(path))
        self._rules = rules
        self._database = Database(Path(self.name))
        self._thread: Worker | None = None
        self._idle: asyncio.TimerHandle | None = None

    @property
    def changes(self) -> int:
        return self._database.changes

    async def append(self, records: Sequence[Record]) -> None:
        await self._run(lambda db: _append(db, records, self._rules), write=True)

    async def read(self, user: str, application: str, cursor: str, skip: int) -> Page:
        return await self._run(lambda db: _read(db, user, application, int(cursor or 0), skip))

    async def load_preferences(self, user: str) -> str | None:
        query = "SELECT CAST(document AS BLOB) FROM preferences WHERE user = ?"
        row = await self._run(lambda db: db.execute(query, [pack(user)]).fetchone())
        return None if row is None else unpack(row[0])

    async def save_preferences(self, user: str, document: str | None) -> None:
        if document is None:
            query, values = "DELETE FROM preferences WHERE user = ?", [pack(user)]
        else:
            query, values = "INSERT OR REPLACE INTO preferences VALUES (?, ?)", [pack(user), pack(document)]
        await self._run(lambda db: db.execute(query, values).close(), write=True)

    async def close(self) -> None:
        thread, self._thread = self._thread, None
        if self._idle is not None:
            self._idle.cancel()
        if thread is not None:
            closed = asyncio.wrap_future(thread.finish(self._database.close))
            await asyncio.wait([closed], timeout=self.patience)

    async def _run(self, work: Callable[[sqlite3.Connection], _T], *, write: bool = False) -> _T:
        if self._thread is None:
            self._thread = Worker("rlserver history")
        thread = self._thread
        deadline = time.monotonic() + LOCK_WAIT
        while True:
            try:
                return await asyncio.wrap_future(thread.submit(partial(self._transact, work, write)))
            except FileLocked:
                if time.monotonic() > deadline:
                    raise
                await asyncio.sleep(0.005)
            finally:
                self._close_when_idle()

    def _close_when_idle(self) -> None:
        if self._idle is not None:
            self._idle.cancel()
        if self._thread is not None:
            close = partial(self._thread.submit, self._database.close)
            # The timer gets an empty context, or it would keep the calling session alive.
            self._idle = asyncio.get_running_loop().call_later(IDLE_CLOSE, close, context=Context())

    def _transact(self, work: Callable[[sqlite3.Connection], _T], write: bool) -> _T:
        """Run `work`, and turn every failure into an OSError that names no path of the host."""
        try:
            return self._attempt(work, write)
        except sqlite3.Error as error:
            if _code(error) == sqlite3.SQLITE_BUSY:
                raise FileLocked from None
            self._database.close()  # A new connection will see a change of permissions or of free space.
            if not write and _code(error) in _NO_SPACE:
                with suppress(sqlite3.Error, OSError):
                    return self._database.read_without_space(work)
            raise OSError(str(error)) from None
        except FileLocked:
            raise
        except OSError as error:
            raise OSError(error.strerror or str(error)) from None

    def _attempt(self, work: Callable[[sqlite3.Connection], _T], write: bool) -> _T:
        """Run `work` in a transaction. If the file is damaged, run it again on a new one."""
        try:
            with self._database.transaction(write=write) as connection:
                return work(connection)
        except sqlite3.Error as error:
            if _code(error) not in _DAMAGED:
                raise
            if aside := self._database.set_aside():
                logger.warning("%s is damaged (%s) and was moved to %s", self.name, error, aside)
                self.notice = "The history file was damaged; it was set aside, and a new one begun."
        with self._database.transaction(write=write) as connection:
            return work(connection)


def _code(error: sqlite3.Error) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _append(db: sqlite3.Connection, records: Sequence[Record], rules: Rules) -> None:
    # Ids follow the clock, so that a reader's cursor stays good when the file is replaced by a new one.
    (last,) = db.execute("SELECT ifnull(max(id), 0) FROM entries").fetchone()
    ids = itertools.count(max(last + 1, time.time_ns() // 1000))
    for (user, application), group in itertools.groupby(records, key=lambda record: record[:2]):
        names = pack(user), pack(application)
        while (known := db.execute(_HISTORY, names).fetchone()) is None:
            db.execute("INSERT INTO histories (user, application) VALUES (?, ?)", names)
        (history,) = known
        rows = [(next(ids), history, record.origin, record.time, pack(record.line)) for record in group]
        db.executemany("INSERT INTO entries (id, history, origin, time, line) VALUES (?, ?, ?, ?, ?)", rows)
        _trim(db, history, len(rows), sum(len(row[-1]) for row in rows), rules)


def _trim(db: sqlite3.Connection, history: int, added: int, added_size: int, rules: Rules) -> None:
    query = "SELECT count + ?, size + ? FROM histories WHERE id = ?"
    count, size = db.execute(query, (added, added_size, history)).fetchone()
    if count > rules.max_entries or size > rules.max_stored:
        through = 0
        query = "SELECT id, length(line) FROM entries WHERE history = ? ORDER BY id"
        with closing(db.execute(query, [history])) as oldest:
            while (count > rules.max_entries or size > rules.max_stored) and (row := oldest.fetchone()):
                through, count, size = row[0], count - 1, size - row[1]
        db.execute("DELETE FROM entries WHERE history = ? AND id <= ?", (history, through))
    db.execute("UPDATE histories SET count = ?, size = ? WHERE id = ?", (count, size, history))


def _read(db: sqlite3.Connection, user: str, application: str, after: int, skip: int) -> Page:
    query = f"""SELECT id, origin, time, CAST(ifnull(line, '') AS BLOB) FROM entries
                WHERE history = ({_HISTORY}) AND id > ? ORDER BY id LIMIT {PAGE_LINES}"""
    lines: list[str] = []
    times: list[float | None] = []
    count = size = 0
    with closing(db.execute(query, (pack(user), pack(application), after))) as rows:
        for number, origin, when, line in rows:
            after, count, size = number, count + 1, size + len(line)
            if origin != skip:
                lines.append(unpack(line))
                times.append(when)
            if size >= PAGE_BYTES:
                break
    return Page(lines, times, str(after), more=count == PAGE_LINES or size >= PAGE_BYTES)
