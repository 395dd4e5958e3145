"""A store that lasts as long as the process. None of its coroutines yields to the loop."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Sequence

from rlserver.history.log import Log
from rlserver.history.rules import Rules
from rlserver.history.store import Entry, History, Store
from rlserver.history.view import HistoryView


class MemoryStore(Store):
    def __init__(self, lines: Iterable[str] = (), rules: Rules | None = None) -> None:
        """Every history starts with `lines`, exactly as given."""
        self._seed = [Entry(line) for line in lines]
        self._rules = rules or Rules()
        self._logs: dict[tuple[str, str], _TimedLog] = {}
        self._preferences: dict[str, str | None] = {}

    async def open(self, user: str, application: str) -> History:
        return _MemoryView(self._log(user, application))

    async def entries(self, user: str, application: str) -> list[Entry]:
        log = self._log(user, application)
        return [Entry(log[at], log.times[at - log.end]) for at in range(log.first, log.end)]

    async def extend(self, user: str, application: str, entries: Sequence[Entry]) -> None:
        self._log(user, application).take(entries)

    async def load_preferences(self, user: str) -> str | None:
        return self._preferences.get(user)

    async def save_preferences(self, user: str, document: str | None) -> None:
        self._preferences[user] = document

    async def close(self) -> None:
        pass

    def _log(self, user: str, application: str) -> _TimedLog:
        if (user, application) not in self._logs:
            self._logs[user, application] = _TimedLog(self._rules)
            self._logs[user, application].take(self._seed)
        return self._logs[user, application]


class _TimedLog(Log):
    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.times: deque[float | None] = deque(maxlen=rules.max_entries)

    def take(self, entries: Sequence[Entry]) -> None:
        self.extend([entry.line for entry in entries])
        self.times.extend(entry.time for entry in entries)


class _MemoryView(HistoryView):
    async def _save(self, line: str, wait: bool) -> None:
        assert isinstance(self._log, _TimedLog)
        self._log.times.append(time.time())
