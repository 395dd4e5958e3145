"""The lines of one user and application in memory, indexed, and shared by all of that user's sessions.

A line keeps its position for life: new ones are added at `end`, and old ones fall off at `first`. Lines
lie in blocks, so that a search passes over thousands at a time in C, and so that building an index
never takes more than a moment.
"""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter

from rlserver.history.rules import Rules

BLOCK_LINES = 4096
BLOCK_BYTES = 512 * 1024

_start = attrgetter("start")


def _searchable(text: str, fold: bool) -> bytes:
    # The index holds bytes, since a single emoji would make a whole block's str four times as wide.
    return (text.casefold() if fold else text).encode(errors="surrogatepass")


class Block:
    """A run of lines, with one index for substring search and one for suggestions."""

    __slots__ = ("alphabetical", "folded", "lines", "offsets", "start", "text")

    def __init__(self, start: int) -> None:
        self.start = start
        self.lines: list[str] = []
        self.text = bytearray()  # All lines, each after a NUL. A search skips the block if this misses.
        self.folded = bytearray()  # The same text, case-folded.
        self.alphabetical: list[str] = []
        self.offsets = array("H")  # Where each of `alphabetical` is in `lines`.

    def extend(self, new: Sequence[str]) -> None:
        lines = self.lines
        text = "\0" + "\0".join(new)
        self.text += _searchable(text, fold=False)
        self.folded += _searchable(text, fold=True)
        if len(new) == 1:
            rank = bisect_right(self.alphabetical, new[0])
            self.alphabetical.insert(rank, new[0])
            self.offsets.insert(rank, len(lines))
            lines += new
        else:
            order = [*self.offsets, *range(len(lines), len(lines) + len(new))]
            lines += new
            order.sort(key=lines.__getitem__)
            self.offsets = array("H", order)
            self.alphabetical = [lines[offset] for offset in order]


class Log:
    """The lines at positions `first` up to `end`, trimmed to the limits of `rules`."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.first = 0
        self.end = 0
        self._size = 0
        self._blocks: list[Block] = []

    def __getitem__(self, position: int) -> str:
        """The line there. One that has fallen off since the caller last looked may be empty."""
        number = bisect_right(self._blocks, position, key=_start) - 1
        if number < 0:
            return ""
        block = self._blocks[number]
        return block.lines[position - block.start]

    def between(self, start: int, stop: int) -> list[str]:
        """The lines at those positions, a block at a time."""
        lines = [""] * max(0, min(stop, self.first) - start)
        for block in self._blocks:
            if block.start < stop:
                lines += block.lines[max(0, start - block.start) : stop - block.start]
        return lines

    def extend(self, lines: Sequence[str]) -> None:
        blocks = self._blocks
        while lines:
            if not blocks or len(blocks[-1].lines) == BLOCK_LINES or len(blocks[-1].text) >= BLOCK_BYTES:
                blocks.append(Block(self.end))
            room = BLOCK_LINES - len(blocks[-1].lines)
            part, lines = lines[:room], lines[room:]
            blocks[-1].extend(part)
            self.end += len(part)
            self._size += sum(map(len, part))
        self._trim()

    def _trim(self) -> None:
        blocks, rules = self._blocks, self.rules
        while self.end - self.first > rules.max_entries or self._size > rules.max_size:
            if self.first == blocks[0].start + len(blocks[0].lines):
                del blocks[0]
            self._size -= len(blocks[0].lines[self.first - blocks[0].start])
            self.first += 1

    def candidates(self, text: str, span: range, step: int, prefix: bool, fold: bool) -> Iterator[Block]:
        """The blocks that reach into `span` and may hold `text`, in the order of `step`."""
        needle = _searchable("\0" + text if prefix else text, fold)
        for block in self._blocks[::step]:
            overlaps = block.start < span.stop and span.start < block.start + len(block.lines)
            if overlaps and needle in (block.folded if fold else block.text):
                yield block

    def suggest(self, prefix: str) -> str | None:
        for block in reversed(self._blocks):
            lines = block.alphabetical
            low = bisect_right(lines, prefix)
            if low < len(lines) and lines[low].startswith(prefix):
                high = bisect_left(lines, True, low, key=lambda line: not line.startswith(prefix))
                newest = max(block.offsets[low:high])
                return block.lines[newest] if block.start + newest >= self.first else None
        return None
