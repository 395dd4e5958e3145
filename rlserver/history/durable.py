"""A store that outlasts the process, and whose failures cost a warning and never a session.

Sessions read only from memory. One task writes new lines to the backend, in order, and retries until they
are stored. Another task for each log fetches what other processes wrote. Both exist only while there is work.
While the backend works, a session waits for these tasks. When it first fails, a session waits for at most the
backend's `patience`, and after that not at all.
"""

from __future__ import annotations

import asyncio
import contextvars
import itertools
import logging
import os
import time
import weakref
from collections import deque
from collections.abc import Awaitable, Coroutine, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from rlserver.history.backend import PAGE_BYTES, PAGE_LINES, Backend, BadKey, Record
from rlserver.history.log import Log
from rlserver.history.rules import Rules
from rlserver.history.store import Entry, History, Store
from rlserver.history.view import HistoryView

logger = logging.getLogger("rlserver.history")

BRIEF = 0.05  # A login waits this long for a backend that was last seen failing.
FRESH = 0.05  # A log that was fetched this recently is not fetched again for a prompt.
GATHER = 0.05  # Lines that nobody waits for gather this long, to share one write.
RETRY_DELAYS = (0.05, 0.1, 0.2, 0.5, 1.0)  # The last one repeats.
RECORD_OVERHEAD = 64
_TOO_SLOW = "the store does not answer"
_OVERFLOW = "Too many lines wait to be written; further ones will not be saved."
_NOBODY, _IMPORTED = 0, 1  # No log has these origins.

_T = TypeVar("_T")


class _Mirror(Log):
    """A log that follows the backend. It is freed with its last view, once its lines are written."""

    def __init__(self, rules: Rules, user: str, application: str) -> None:
        super().__init__(rules)
        self.user = user
        self.application = application
        self.origin = int.from_bytes(os.urandom(7)) + 2
        self.cursor = ""
        self.fetched = float("-inf")
        self.changes: int | None = None  # The backend's count when the last good fetch began.
        self.fetching: asyncio.Task[None] | None = None
        self.unwritten_size = 0
        self.problem: str | None = None  # A warning that concerns this history alone.
        self.held: list[_Waiting] = []  # Lines that the backend refused, kept out of other users' way.


class _Waiting(NamedTuple):
    """A line that is not stored yet. `attempted` wakes the session that waits for it."""

    record: Record
    mirror: _Mirror
    since: float
    attempted: asyncio.Future[None] | None


class _Health:
    """Whether one kind of operation works. The log hears of each change, not of each failure."""

    def __init__(self, backend: Backend, failure: str) -> None:
        self._backend = backend
        self._failure = failure
        self.warning: str | None = None

    def failed(self, cause: object) -> None:
        if self.warning is None:
            self.warning = self._failure.format(cause)
            logger.warning("%s: %s", self._backend.name, self.warning)

    async def watch(self, operation: Awaitable[_T]) -> _T:
        """End the warning if `operation` succeeds quickly. A slow success would make every line wait."""
        started = time.monotonic()
        result = await operation
        if self.warning is not None and time.monotonic() - started < self._backend.patience:
            self.warning = None
            logger.info("%s: history works again", self._backend.name)
        return result


class DurableStore(Store):
    """Keeps a log in memory for each history in use, and keeps it in step with a backend."""

    def __init__(self, backend: Backend, rules: Rules) -> None:
        self._backend = backend
        self._rules = rules
        self._mirrors: weakref.WeakValueDictionary[tuple[str, str], _Mirror] = weakref.WeakValueDictionary()
        self._waiting: deque[_Waiting] = deque()
        self._holding: set[_Mirror] = set()
        self._serials = itertools.count(1)
        self._appending = asyncio.Lock()
        self._writer: asyncio.Task[None] | None = None
        self._gathering: asyncio.Task[None] | None = None
        self._tasks: set[asyncio.Task[Any]] = set()
        self._writes = _Health(backend, "History cannot be saved for now ({}); new lines wait in memory.")
        self._reads = _Health(backend, "History cannot be read for now ({}).")
        self._unseen_preferences: set[str] = set()

    @property
    def unwritten(self) -> int:
        return len(self._waiting) + sum(len(mirror.held) for mirror in self._holding)

    @property
    def lag(self) -> float:
        queues: list[Sequence[_Waiting]] = [self._waiting, *(mirror.held for mirror in self._holding)]
        return max((time.monotonic() - queue[0].since for queue in queues if queue), default=0.0)

    async def open(self, user: str, application: str) -> History:
        await self._backend.prepare()
        mirror = self._mirrors.get((user, application))
        if mirror is None:
            mirror = self._mirrors[user, application] = _Mirror(self._rules, user, application)
        fetch = self._fetch_soon(mirror)
        while not fetch.done():  # A long history may take its time, as long as pages keep coming.
            cursor = mirror.cursor
            if not await self._await_read(fetch) and mirror.cursor == cursor:
                self._reads.failed(_TOO_SLOW)
                break
        return _DurableView(mirror, self)

    async def entries(self, user: str, application: str) -> list[Entry]:
        entries: list[Entry] = []
        cursor, more = "", True
        while more:
            lines, times, cursor, more = await self._backend.read(user, application, cursor, _NOBODY)
            entries += map(Entry, lines, times)
        return entries

    async def extend(self, user: str, application: str, entries: Sequence[Entry]) -> None:
        async with self._appending:
            await self._write_waiting()  # Serials must reach the backend in order.
            records = [Record(user, application, *entry, _IMPORTED, next(self._serials)) for entry in entries]
            for batch in _batches(records):
                await self._backend.append(batch)
        if mirror := self._mirrors.get((user, application)):
            mirror.changes = None

    async def load_preferences(self, user: str) -> str | None:
        await self._backend.prepare()
        self._unseen_preferences.add(user)
        loading = self._spawn(self._load_preferences(user))
        if not await self._await_read(loading):
            self._reads.failed(_TOO_SLOW)
            loading.cancel()
            return None
        return loading.result()

    async def save_preferences(self, user: str, document: str | None) -> None:
        unseen = document is not None and user in self._unseen_preferences
        if unseen and await self._backend.load_preferences(user) is not None:
            raise OSError("your earlier settings could not be read at login and would be lost; log in again")
        await self._backend.save_preferences(user, document)
        self._unseen_preferences.discard(user)

    async def close(self) -> None:
        for mirror in list(self._holding):
            self._requeue(mirror)
        if self._waiting:
            self._write_soon()
        if self._writer is not None:
            await asyncio.wait([self._writer], timeout=self._backend.patience + RETRY_DELAYS[-1])
        # A client library can swallow a cancellation that meets one of its own timeouts.
        while running := [task for task in self._tasks if task.cancel()]:
            await asyncio.wait(running, timeout=BRIEF)
        if self.unwritten:
            logger.error("%s: %d lines of history could not be saved", self._backend.name, self.unwritten)
            self._waiting.clear()
            self._holding.clear()
        await self._backend.close()

    def _spawn(self, work: Coroutine[Any, Any, _T]) -> asyncio.Task[_T]:
        # The task gets an empty context, or it would keep alive the session that happened to start it.
        task = asyncio.create_task(work, name="rlserver history", context=contextvars.Context())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _await_read(self, task: asyncio.Task[Any]) -> bool:
        await asyncio.wait([task], timeout=BRIEF if self._reads.warning else self._backend.patience)
        return task.done()

    async def _load_preferences(self, user: str) -> str | None:
        try:
            document = await self._reads.watch(self._backend.load_preferences(user))
        except BadKey as error:
            logger.warning("%s: the key bindings of %r cannot be read (%s)", self._backend.name, user, error)
            return None
        except OSError as error:
            self._reads.failed(error)
            return None
        self._unseen_preferences.discard(user)
        return document

    def _fetch_soon(self, mirror: _Mirror) -> asyncio.Task[None]:
        if mirror.fetching is None:
            mirror.fetching = self._spawn(self._fetch(mirror))
        return mirror.fetching

    async def _fetch(self, mirror: _Mirror) -> None:
        try:
            changes, more = self._backend.changes, True
            while more:
                reading = self._backend.read(mirror.user, mirror.application, mirror.cursor, mirror.origin)
                page = await self._reads.watch(reading)
                mirror.extend(page.lines)
                mirror.cursor, more = page.cursor, page.more
            mirror.changes = changes
        except BadKey as error:
            self._report(mirror, error)
        except OSError as error:
            self._reads.failed(error)
        finally:
            mirror.fetching = None
            mirror.fetched = time.monotonic()

    async def _save(self, mirror: _Mirror, line: str, wait: bool) -> None:
        record = Record(
            mirror.user, mirror.application, line, time.time(), mirror.origin, next(self._serials)
        )
        failing = self._writes.warning or mirror.held
        attempted = asyncio.get_running_loop().create_future() if wait and not failing else None
        (mirror.held or self._waiting).append(_Waiting(record, mirror, time.monotonic(), attempted))
        mirror.unwritten_size += len(line) + RECORD_OVERHEAD
        if wait:
            self._write_soon()
        elif self._gathering is None:
            self._gathering = self._spawn(self._write_after(GATHER))
        if attempted is not None:
            await asyncio.wait([attempted], timeout=self._backend.patience)
            if not attempted.done():
                self._writes.failed(_TOO_SLOW)
            elif not (self._writes.warning or self._reads.warning):
                await self._catch_up(mirror)

    async def _catch_up(self, mirror: _Mirror) -> None:
        """Fetch what other processes have written, so that the prompt after a stored line has it."""
        if mirror.changes is not None and mirror.changes == self._backend.changes:
            mirror.fetched = time.monotonic()
        elif not await self._await_read(self._fetch_soon(mirror)):
            self._reads.failed(_TOO_SLOW)

    def _write_soon(self) -> None:
        if self._writer is None:
            self._writer = self._spawn(self._write())

    async def _write_after(self, delay: float) -> None:
        await asyncio.sleep(delay)
        self._gathering = None
        self._write_soon()

    async def _write(self) -> None:
        delays = itertools.chain(RETRY_DELAYS, itertools.repeat(RETRY_DELAYS[-1]))
        try:
            while self._waiting:
                try:
                    async with self._appending:
                        await self._write_waiting()
                except OSError as error:
                    if self._writes.warning is None:
                        self._writes.failed(error)
                        _release(self._waiting)
                    await asyncio.sleep(next(delays))
        finally:
            self._writer = None

    async def _write_waiting(self) -> None:
        while self._waiting:
            batch = next(_batches(waiting.record for waiting in self._waiting))
            try:
                await self._writes.watch(self._backend.append(batch))
            except BadKey as error:
                self._hold_back(self._mirrors[error.user, error.application], error)
                continue
            written = [self._waiting.popleft() for _ in batch]
            for waiting in written:
                waiting.mirror.unwritten_size -= len(waiting.record.line) + RECORD_OVERHEAD
                waiting.mirror.problem = None
            _release(written)

    def _report(self, mirror: _Mirror, error: BadKey) -> None:
        if mirror.problem is None:
            mirror.problem = f"Your history cannot be used for now ({error}); new lines wait in memory."
            names = mirror.user, mirror.application
            logger.warning(
                "%s: the history of %r in %r cannot be used (%s)", self._backend.name, *names, error
            )

    def _hold_back(self, mirror: _Mirror, error: BadKey) -> None:
        """Take one history's lines out of the queue for a while, so that the others can be written."""
        self._report(mirror, error)
        mirror.held = [waiting for waiting in self._waiting if waiting.mirror is mirror]
        self._waiting = deque(waiting for waiting in self._waiting if waiting.mirror is not mirror)
        self._holding.add(mirror)
        _release(mirror.held)
        self._spawn(self._requeue_later(mirror))

    async def _requeue_later(self, mirror: _Mirror) -> None:
        await asyncio.sleep(RETRY_DELAYS[-1])
        self._requeue(mirror)

    def _requeue(self, mirror: _Mirror) -> None:
        """The lines get new serials, because the backend takes an old one for a repeated write."""
        held, mirror.held = mirror.held, []
        self._holding.discard(mirror)
        for waiting in held:
            self._waiting.append(waiting._replace(record=waiting.record._replace(serial=next(self._serials))))
        self._write_soon()


class _DurableView(HistoryView):
    """A session's view of a mirror. It gives the session each of the store's warnings once."""

    def __init__(self, mirror: _Mirror, store: DurableStore) -> None:
        super().__init__(mirror)
        self._store = store
        self._told: tuple[str, ...] = ()

    async def refresh(self) -> None:
        self._catch_up()
        mirror = self._log
        if isinstance(mirror, _Mirror) and time.monotonic() - mirror.fetched > FRESH:
            self._store._fetch_soon(mirror)

    def take_warning(self) -> str | None:
        store = self._store
        overflow = _OVERFLOW if self._overflowing() else None
        current = overflow, self._write_warning() or store._reads.warning, store._backend.notice
        told, self._told = self._told, tuple(filter(None, current))
        return " ".join(warning for warning in self._told if warning not in told) or None

    def _write_warning(self) -> str | None:
        return self._store._writes.warning or (self._log.problem if isinstance(self._log, _Mirror) else None)

    def _overflowing(self) -> bool:
        log = self._log
        failing = self._write_warning() is not None
        return failing and isinstance(log, _Mirror) and log.unwritten_size > log.rules.max_size

    async def _save(self, line: str, wait: bool) -> None:
        assert isinstance(self._log, _Mirror)
        if not self._overflowing():
            await self._store._save(self._log, line, wait)
        elif _OVERFLOW not in self._told:
            logger.error("Too many lines of %r wait to be written; more are not saved", self._log.user)


def _release(lines: Iterable[_Waiting]) -> None:
    for waiting in lines:
        if waiting.attempted is not None and not waiting.attempted.done():
            waiting.attempted.set_result(None)


def _batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    batch: list[Record] = []
    size = 0
    for record in records:
        batch.append(record)
        size += len(record.line)
        if len(batch) == PAGE_LINES or size >= PAGE_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
