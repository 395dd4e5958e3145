"""The text being edited, with its cursor, mark and selection."""

from __future__ import annotations

import sys
from typing import Literal

from rlserver.editor import motions
from rlserver.editor.widget import Failed

Selection = Literal["", "characters", "lines"]


class TooLong(Failed):
    def __init__(self, limit: int) -> None:
        super().__init__(f"refused: a line is at most {limit:,} characters long")


class Buffer:
    """Only `replace` changes the text. Positions are valid for as long as `revision` stays the same."""

    def __init__(self, limit: int, mark_moves: bool = True) -> None:
        self.limit = limit
        self.mark_moves = mark_moves
        self.text = ""
        self.revision = 0
        self.cursor = 0
        self.mark = 0
        """It moves with the text around it, but may lie past the end after `set_text`."""
        self.selection: Selection = ""
        self.incomplete = False
        """Typed text was refused, and nothing has been taken out since."""
        self.same_head = self.same_tail = sys.maxsize
        """How much at each end no edit has touched since undo last looked."""

    def replace(self, start: int, end: int, new: str) -> None:
        """The one way to change the text. The cursor ends up after what is new."""
        text = self.text
        growth = len(new) - (end - start)
        if len(text) + growth > self.limit:
            raise TooLong(self.limit)
        self.text = f"{text[:start]}{new}{text[end:]}"
        self.revision += 1
        self.cursor = start + len(new)
        self.selection = ""
        if self.mark > start:
            moved = self.mark + growth if self.mark > end else start
            self.mark = moved if self.mark_moves else min(self.mark, len(self.text))
        if start < self.same_head:
            self.same_head = start
        if len(text) - end < self.same_tail:
            self.same_tail = len(text) - end
        if growth < 0:
            self.incomplete = False

    def expect(self, revision: int) -> None:
        """Raises Failed if the text was edited since it had this revision, as another task may do."""
        if revision != self.revision:
            raise Failed

    def insert(self, new: str, times: int = 1) -> None:
        if len(new) * times > self.limit:
            raise TooLong(self.limit)
        self.replace(self.cursor, self.cursor, new * times)

    def delete(self, start: int, end: int) -> None:
        self.replace(start, end, "")

    def rewrite(self, start: int, end: int, new: str) -> None:
        """`replace` in place, as a change of case does: the mark and the selection stay."""
        kept = self.mark, self.selection
        self.replace(start, end, new)
        self.mark, self.selection = kept

    def set_text(self, text: str, cursor: int | None = None) -> None:
        """Rewrite everything. The cursor goes to the end, unless one is given."""
        self.rewrite(0, len(self.text), text)
        if cursor is not None:
            self.cursor = self.clamp(cursor)

    def clamp(self, position: int) -> int:
        return max(0, min(position, len(self.text)))

    @property
    def line_start(self) -> int:
        return motions.line_start(self.text, self.cursor)

    @property
    def line_end(self) -> int:
        return motions.line_end(self.text, self.cursor)

    @property
    def first_non_blank(self) -> int:
        return motions.first_non_blank(self.text, self.cursor)

    @property
    def at_line_start(self) -> bool:
        return self.cursor == 0 or self.text[self.cursor - 1] == "\n"

    @property
    def at_line_end(self) -> bool:
        return self.cursor == len(self.text) or self.text[self.cursor] == "\n"

    def step_back(self) -> None:
        """Move left, but not out of the line."""
        self.cursor = motions.previous_char_in_line(self.text, self.cursor)

    def step_forward(self) -> None:
        self.cursor = motions.next_char_in_line(self.text, self.cursor)

    def whole_lines(self, start: int, end: int) -> tuple[int, int]:
        """Widen a range to the lines that it touches, without the last one's newline."""
        return motions.line_start(self.text, start), motions.line_end(self.text, end)

    def region(self, *, inclusive: bool) -> tuple[int, int]:
        """The range between cursor and mark. In vi it includes the character at its end."""
        start, end = sorted((self.cursor, self.clamp(self.mark)))
        if self.selection == "lines":
            return self.whole_lines(start, end)
        return start, motions.next_char(self.text, end) if inclusive else end
