"""Long work cut into pieces, so that the loop can turn between them.

A thread would not do for one call that sorts or joins everything, since that call keeps the GIL. Keep plain
strings where there are many: each named tuple that stays alive brings a full garbage collection nearer.
"""

from __future__ import annotations

import heapq
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, Generic, TypeVar

T = TypeVar("T")
Pause = Callable[[], Awaitable[object]]

PIECE = 256
_SORTED_AT_ONCE = 4096


class Piecewise(Generic[T]):
    """Items that are made a piece at a time, and whose reader may wait between pieces. A piece may be empty.

    The program's own iterators are never read so, since what they go through could change meanwhile.
    """

    def __init__(self, pieces: Iterable[list[T]]) -> None:
        self.pieces = pieces

    def __iter__(self) -> Iterator[T]:
        return chain.from_iterable(self.pieces)


class Computed(Sequence[T]):
    """A sequence whose items are made when they are looked at."""

    def __init__(self, length: int, item: Callable[[int], T]) -> None:
        self._indexes, self._item = range(length), item

    def __len__(self) -> int:
        return len(self._indexes)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._indexes[index]
        return self._item(chosen) if isinstance(chosen, int) else list(map(self._item, chosen))


def pieces(items: Iterable[T], size: int = PIECE) -> Iterator[list[T]]:
    if isinstance(items, Piecewise):
        return iter(items.pieces)
    rest = iter(items)
    return iter(lambda: list(islice(rest, size)), [])


async def gathered(items: Iterable[T], pause: Pause, size: int = PIECE) -> list[T]:
    """`list(items)`, with a pause between pieces."""
    found: list[T] = []
    for number, piece in enumerate(pieces(items, size)):
        if number:
            await pause()
        found += piece
    return found


async def in_order(texts: Iterable[str], pause: Pause) -> list[str]:
    """`sorted(texts)`, with pauses."""
    runs = await gathered(map(sorted, pieces(texts, _SORTED_AT_ONCE)), pause, 1)
    return runs[0] if len(runs) == 1 else await gathered(heapq.merge(*runs), pause)
