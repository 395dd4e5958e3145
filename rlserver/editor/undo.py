"""Undo and redo, kept as splices and not as copies of the text."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rlserver.editor.buffer import Buffer
from rlserver.editor.dialect import Policies
from rlserver.editor.walk import Walk

_OVERHEAD = 100  # The memory that a splice takes besides its text, in bytes.
_KEPT_LINES = 4  # The log holds this many times the line limit.
_LONGEST_RUN = 1000  # Extending a run of typing copies it, so a long run is closed.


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
    """The dispatcher commits after each command, so a widget's change is one step unless it commits too."""

    def __init__(self, buffer: Buffer, walk: Walk) -> None:
        self._buffer, self._walk = buffer, walk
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
        self._text, self._cursor, self._revision = buffer.text, buffer.cursor, buffer.revision
        buffer.same_head = buffer.same_tail = sys.maxsize
        self.typing = False

    def commit(self) -> None:
        """Record what has changed since the last commit as one step."""
        buffer = self._buffer
        if buffer.revision == self._revision:
            self._cursor = buffer.cursor
            return
        before, after, start, tail = self._text, buffer.text, buffer.same_head, buffer.same_tail
        old, new = before[start : len(before) - tail], after[start : len(after) - tail]
        if old != new:
            self._record(self._walk.place, start, old, new)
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

    @contextmanager
    def one_step(self) -> Iterator[None]:
        """Whatever is committed inside the block is undone at once."""
        self.commit()
        first = len(self.done)
        yield
        self.commit()
        for splice in self.done[first + 1 :]:
            splice.joined = True

    def forget_entry(self) -> None:
        """Drop the steps that were made on the present history entry."""
        self.commit()
        self.done = [splice for splice in self.done if splice.place != self._walk.place]

    def next_index(self, policies: Policies) -> int | None:
        """The index in `done` of the splice that undo takes back next."""
        indexes, place = reversed(range(len(self.done))), self._walk.place
        return next((i for i in indexes if not policies.undo_by_entry or self.done[i].place == place), None)

    def revert(self, index: int, policies: Policies, *, whole: bool) -> Splice:
        """Take back a splice.

        Of a run of typing, only the end goes, unless the `whole` of it is asked for.
        """
        splice = run = self.done[index]
        if run.typed and not whole and (kept := len(run.new) - len(policies.undone_typing(run.new))):
            start = run.start + kept
            splice = Splice(run.place, start, "", run.new[kept:], start, run.cursor_after, typed=True)
            run.new, run.cursor_after = run.new[:kept], start
        else:
            del self.done[index]
        cursor = splice.start + len(splice.old) if policies.undo_by_entry else splice.cursor_before
        self._apply(splice.start, splice.new, splice.old, cursor)
        if not policies.undo_by_entry:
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
