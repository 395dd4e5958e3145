"""vi's dot: the keys of the last change are recorded, and typed again."""

from __future__ import annotations

from typing import NamedTuple

from rlserver.editor.argument import Argument
from rlserver.editor.buffer import Selection
from rlserver.editor.input.reader import KeyReader, Tape


class Extent(NamedTuple):
    """How much was selected: so many characters, or lines, beyond the first."""

    selection: Selection
    size: int


class Change(NamedTuple):
    keys: str
    argument: Argument
    extent: Extent | None = None


class Repeat:
    __slots__ = ("_limit", "_reader", "_tape", "current", "last", "replaying")

    def __init__(self, reader: KeyReader, limit: int) -> None:
        self._reader = reader
        self._limit = limit
        self._tape: Tape | None = None
        self.current: Change | None = None
        """The change being recorded, with no more than its first keys."""
        self.last: Change | None = None
        self.replaying = False

    def begin(self, change: Change) -> None:
        if self.current is None and not self.replaying:
            self.current = change
            self._tape = Tape(self._limit, change.keys)
            self._reader.tapes += (self._tape,)

    def recount(self, argument: Argument) -> None:
        """An operator's count is known only once its motion has been read."""
        if self.current:
            self.current = self.current._replace(argument=argument)

    def end(self, *, keep: bool) -> None:
        if self.current and self._tape:
            self._reader.tapes = tuple(tape for tape in self._reader.tapes if tape is not self._tape)
            if keep and (keys := self._tape.keys):
                self.last = self.current._replace(keys=keys)
        self.current = self._tape = None
        self.replaying = False
