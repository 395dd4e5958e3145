"""Undo and redo, kept as splices and not as copies of the text."""

from __future__ import annotations

import sys
from dataclasses import dataclass

from rlserver.editor.buffer import Buffer

_OVERHEAD = 100  # what a splice weighs besides its text
_KEPT_LINES = 4  # the log holds this many times the line limit
_LONGEST_RUN = 1000  # extending a run copies it, so a long one is left alone


@dataclass(slots=True)
class Splice:
    place: int
    """The history entry on which it was made."""
    start: int
    old: str
    new: str
    cursor_before: int
    cursor_after: int
    typed: bool
    """A run of typing, which is undone a little at a time."""
    joined: bool = False
    """Undone together with the splice before it."""


class UndoLog:
    __slots__ = ("_buffer", "_cursor", "_group", "_text", "_weight", "done", "typing", "undone")

    def __init__(self, buffer: Buffer) -> None:
        self._buffer = buffer
        self.done: list[Splice] = []
        self.undone: list[Splice] = []
        self.typing = False
        """Set by a widget whose edit is no more than typed text."""
        self._group: int | None = None
        self._weight = 0
        self.rebase()

    def rebase(self) -> None:
        """Take the buffer as it is for the starting point of the next splice."""
        buffer = self._buffer
        self._text, self._cursor = buffer.text, buffer.cursor
        buffer.same_head = buffer.same_tail = sys.maxsize
        self.typing = False

    def commit(self, place: int) -> None:
        """Record what has changed since the last commit as one step."""
        buffer = self._buffer
        before, after = self._text, buffer.text
        if before is after:
            self._cursor = buffer.cursor
            return
        start, tail = buffer.same_head, buffer.same_tail
        old, new = before[start : len(before) - tail], after[start : len(after) - tail]
        if old != new:
            self._record(place, start, old, new)
        self.rebase()

    def _record(self, place: int, start: int, old: str, new: str) -> None:
        done = self.done
        typed = self.typing and not old and self._cursor == start
        last = done[-1] if typed and done and len(done) != self._group else None
        cursor = self._buffer.cursor
        continues = last and last.typed and last.cursor_after == start and last.place == place
        if last and continues and not self.undone and len(last.new) < _LONGEST_RUN:
            last.new += new
            last.cursor_after = cursor
            self._weight += len(new)
            return
        self.undone.clear()
        done.append(Splice(place, start, old, new, self._cursor, cursor, typed))
        self._weight += len(old) + len(new) + _OVERHEAD
        if self._weight > _KEPT_LINES * self._buffer.limit + 100 * _OVERHEAD:
            self._forget_oldest()

    def _forget_oldest(self) -> None:
        dropped = len(self.done) // 2
        del self.done[:dropped]
        self._weight = sum(len(splice.old) + len(splice.new) + _OVERHEAD for splice in self.done)
        if self._group is not None:
            self._group = max(0, self._group - dropped)

    def open_group(self) -> None:
        """What is committed from now until `close_group` becomes one step, as a vi insertion is."""
        self._group = len(self.done)

    def close_group(self) -> bool:
        """False if none was open."""
        if self._group is None:
            return False
        for index, splice in enumerate(self.done[self._group :]):
            splice.typed, splice.joined = False, index > 0
        self._group = None
        return True

    def revert_last(self, typed_step: int) -> Splice:
        """Take back the newest splice, or the last `typed_step` characters of a run of typing."""
        splice = self.done[-1]
        if splice.typed and len(splice.new) > typed_step:
            kept = (len(splice.new) - 1) // typed_step * typed_step
            start = splice.start + kept
            whole = splice
            splice = Splice(whole.place, start, "", whole.new[kept:], start, whole.cursor_after, True)
            whole.new, whole.cursor_after = whole.new[:kept], start
        else:
            self.done.pop()
        self._apply(splice.start, splice.new, splice.old, splice.cursor_before)
        self.undone.append(splice)
        return splice

    def restore_next(self) -> None:
        splice = self.undone.pop()
        self._apply(splice.start, splice.old, splice.new, splice.cursor_after)
        self.done.append(splice)

    def _apply(self, start: int, old: str, new: str, cursor: int) -> None:
        buffer = self._buffer
        buffer.replace(buffer.clamp(start), buffer.clamp(start + len(old)), new)
        buffer.cursor = buffer.clamp(cursor)
        self.rebase()
