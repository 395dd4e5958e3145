"""One session's order of a shared log: everyone else's lines, then its own."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from itertools import filterfalse

from rlserver.history.log import Block, Log
from rlserver.history.rules import Rules
from rlserver.history.store import History

_CLOSED = Log(Rules(max_entries=0))


class HistoryView(History):
    """A `History` that holds only positions in a shared log, so that a session costs no copy of the text.

    Indexes change only in `add` and `refresh`, never while a line is being edited.
    """

    def __init__(self, log: Log) -> None:
        self._log = log
        self._first = log.first
        self._end = log.end
        self._own: list[int] = []

    def __len__(self) -> int:
        return self._end - self._first

    def __getitem__(self, index: int, /) -> str:
        if not -len(self) <= index < len(self):
            raise IndexError("no such history entry")
        return self._log[self._position(index % len(self))]

    def between(self, start: int, stop: int) -> list[str]:
        # Before this session's first line, the view's order is the log's.
        unmoved = (self._own[0] if self._own else self._end) - self._first
        cut = max(start, min(stop, unmoved))
        return self._log.between(self._first + start, self._first + cut) + super().between(cut, stop)

    def find(
        self, text: str, start: int, step: int, *, prefix: bool = False, fold: bool = False
    ) -> int | None:
        if start < 0 if step < 0 else start >= len(self):
            return None
        start = max(0, min(start, len(self) - 1))
        boundary = len(self) - len(self._own)
        low, high = (0, start + 1) if step < 0 else (start, len(self))
        parts = [(False, low, min(high, boundary)), (True, max(low, boundary), high)]
        for own, low, high in parts[::step]:
            if low >= min(high, len(self)):
                continue
            span = range(self._position(low), self._position(high - 1) + 1)
            for block in self._log.candidates(text, span, step, prefix, fold):
                offsets = self._offsets(block, span, own, step)
                offset = next(filter(_matcher(block.lines, text, prefix, fold), offsets), None)
                if offset is not None:
                    rank = bisect_left(self._own, block.start + offset)
                    return boundary + rank if own else block.start + offset - self._first - rank
        return None

    def suggest(self, prefix: str) -> str | None:
        return self._log.suggest(prefix)

    async def add(self, line: str, *, wait: bool = True) -> None:
        log = self._log
        if log.rules.admit(line, self[-1] if len(self) else None):
            self._own.append(log.end)
            log.extend([line])
            self._catch_up()
            await self._save(line, wait)

    async def refresh(self) -> None:
        self._catch_up()

    def close(self) -> None:
        self._log = _CLOSED
        self._own = []
        self._catch_up()

    async def _save(self, line: str, wait: bool) -> None:
        """Store a new line outside the log. Subclasses do this."""

    def _catch_up(self) -> None:
        self._first, self._end = self._log.first, self._log.end
        del self._own[: bisect_left(self._own, self._first)]

    def _position(self, index: int) -> int:
        own = self._own
        boundary = len(self) - len(own)
        if index >= boundary:
            return own[index - boundary]
        # Step over this session's lines. `own[rank] - rank` is where one would be without those before it.
        position = self._first + index
        return position + bisect_right(range(len(own)), position, key=lambda rank: own[rank] - rank)

    def _offsets(self, block: Block, span: range, own: bool, step: int) -> Iterable[int]:
        """The offsets in `block` of the lines in `span`: this session's if `own`, or else all others."""
        low, high = max(span.start, block.start), min(span.stop, block.start + len(block.lines))
        positions = self._own[bisect_left(self._own, low) : bisect_left(self._own, high)]
        ours = [position - block.start for position in positions]
        if own:
            return ours[::step]
        return filterfalse(set(ours).__contains__, range(low - block.start, high - block.start)[::step])


def _matcher(lines: list[str], text: str, prefix: bool, fold: bool) -> Callable[[int], bool]:
    holds = str.startswith if prefix else str.__contains__
    if fold:
        text = text.lower()
        return lambda offset: holds(lines[offset].lower(), text)
    return lambda offset: holds(lines[offset], text)
