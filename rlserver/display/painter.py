"""Turns one frame into the next with few bytes, moving only relative to the cursor.

A long line is wrapped by the terminal itself, so that it is copied, and re-wrapped, as one line.
"""

from __future__ import annotations

from rlserver.display.cells import COVERED, Cell, Frame, Row, clip, common_length, render, restyle
from rlserver.display.reflow import Outcome, Resize
from rlserver.display.rewrap import rewrap, rows_above_in_xterm_js
from rlserver.display.sequences import (
    DELETE,
    DOWN,
    ERASE_DOWN,
    ERASE_RIGHT,
    INSERT,
    LEFT,
    RIGHT,
    UP,
    times,
)
from rlserver.display.style import parse_style

_BLANK = Row([])
_PUSH = "\r" + times(1, DOWN) + times(1, INSERT)
_SEQUENCE_COST = 4
"""The bytes in a short control sequence: up to this many cells are cheaper to send than to skip."""


class Painter:
    """Each method returns what to send. With nothing painted, the cursor is at the start of an empty row."""

    __slots__ = ("_colors", "_column", "_on_view", "_out", "_reach", "_row", "_rows", "_typed", "width")

    def __init__(self, width: int, colors: int) -> None:
        self.width = width
        self._colors = colors
        self._out = ""
        self.forget()

    def forget(self) -> None:
        self._rows: list[Row] = []
        self._reach: dict[int, int] = {}  # How far each row has been written since it was last erased whole.
        self._on_view = 0  # A resize may have pushed the rows above this one off the screen.
        self._row = 0
        self._column = 0  # It equals the width after a full row, until the terminal wraps.
        self._typed: list[Cell] = []  # These were sent at the cursor since the last paint.

    def type(self, text: str, style: str) -> str:
        """Put narrow characters at the cursor, where the caller knows that there is room for them."""
        if not style:
            self._typed += text
            return text
        self._typed += (cells := restyle(text, parse_style(style)))
        return render(cells, self._colors)

    def paint(self, frame: Frame) -> str:
        self._absorb_typed()
        rows, old = frame.rows, self._rows
        if self._on_view and not self._stays_on_view(frame):
            self._erase_from(0)
        for number, row in enumerate(rows):
            if number == len(old):
                self._open_row()
            was = old[number]
            if row is was:
                continue
            if was.wrapped and not row.wrapped:
                self._erase_from(number + 1)  # Only this makes every terminal forget that a row wraps.
            if row.cells != was.cells and not (
                row.wrapped and was.wrapped and self._push(number, was.cells, row.cells)
            ):
                self._change(number, was.cells, row.cells)
            old[number] = row
            if row.wrapped and not was.wrapped:
                self._erase_from(number + 1)
        self._erase_from(len(rows))
        self._place_cursor(frame.cursor_row, frame.cursor_column)
        return self._take()

    def erase(self) -> str:
        self._absorb_typed()
        self._erase_from(0)
        return self._take()

    def leave(self) -> str:
        """Keep what is painted, and go to the row below it."""
        self._absorb_typed()
        if self._rows:
            last = len(self._rows) - 1
            if last != self._row:
                self._move(last, 0)
            only_wrapped_into = last and self._rows[last - 1].wrapped and self._rows[last].cells == [" "]
            self._out += "\r" + ERASE_RIGHT if only_wrapped_into else "\r\n"
        self.forget()
        return self._take()

    def predict(self, width: int, narrowest: int, *, in_steps: bool) -> Resize | None:
        """What a change to this width, by way of `narrowest`, does to the painted rows, if there are any."""
        self._absorb_typed()
        if not self._rows:
            return None
        rows, row = self._rows, self._row
        start = next((number for number in range(row, 0, -1) if not rows[number - 1].wrapped), 0)
        _, own_rows, column = rewrap(rows[start:], row - start, self._column, width, None)
        others = len(rewrap(rows[:start], 0, 0, width, None)[0])
        cut = Outcome(min(self._column, self.width - 1, narrowest - 1), row - start, start)
        drift = rows_above_in_xterm_js(rows, row, width, narrowest if in_steps else None) - (
            row - start + others
        )
        return Resize(cut, Outcome(min(column, width - 1), own_rows, others), drift)

    def resize(self, width: int, rows_above: int) -> str:
        """Erase what is painted, which the new width has left beginning this far above the cursor."""
        out = _erase_above(rows_above) if self._rows else ""
        self.width = width
        self.forget()
        return out

    def resize_in_multiplexer(self, width: int) -> str:
        """Follow tmux's re-wrapping, and erase only if the result cannot be painted over.

        tmux makes room for more rows by pushing the top ones into its scrollback, where nothing can erase
        them. So while the cursor's row is surely on view, its re-wrapping is taken as it is.
        """
        self._absorb_typed()
        if not self._rows:
            return self.resize(width, 0)
        rows, row, column = rewrap(self._rows, self._row, self._column, width, self._reach)
        exact = all(len(each.cells) == width for each in rows if each.wrapped)
        if not exact or row != len(rows) - 1 or column >= width:
            return self.resize(width, row)
        self.width, self._rows, self._row, self._column = width, rows, row, column
        self._reach, self._on_view = {}, row
        return ""

    def erase_with(self, rows_above: int) -> str:
        """Erase what is painted, and as many rows above it."""
        return self.resize(self.width, self._row + rows_above)

    @property
    def rows(self) -> int:
        """How many are painted."""
        return len(self._rows)

    def send_at(self, row: int, column: int, sequence: str) -> str:
        """Send a sequence with the cursor in this painted cell, and come back."""
        back = self._row, self._column
        self._move(row, column)
        self._out += sequence
        self._move(*back)
        return self._take()

    def _stays_on_view(self, frame: Frame) -> bool:
        above = zip(self._rows[: self._on_view], frame.rows, strict=False)
        return frame.cursor_row >= self._on_view and all(
            old.cells == new.cells and old.wrapped == new.wrapped for old, new in above
        )

    def _absorb_typed(self) -> None:
        if self._typed:
            row = self._rows[self._row]
            start, self._column = self._column, self._column + len(self._typed)
            self._rows[self._row] = Row(
                [*row.cells[:start], *self._typed, *row.cells[self._column :]], row.wrapped
            )
            self._typed = []

    def _take(self) -> str:
        out, self._out = self._out, ""
        return out

    def _open_row(self) -> None:
        """Go to a new row at the bottom, scrolling the screen if need be."""
        rows = self._rows
        if rows and rows[-1].wrapped:
            if (self._row, self._column) != (len(rows) - 1, self.width):
                last = len(clip(rows[-1].cells, self.width - 1))
                self._write(len(rows) - 1, last, rows[-1].cells[last:])
        elif rows:
            if self._row != len(rows) - 1:
                self._move(len(rows) - 1, 0)
            self._out += "\r\n"
        self._row, self._column = len(rows), 0
        rows.append(_BLANK)

    def _erase_from(self, number: int) -> None:
        if number < len(self._rows):
            self._move(number, 0)
            self._out += ERASE_DOWN
            del self._rows[number:]
            self._on_view = min(self._on_view, number)
            self._reach = {row: reach for row, reach in self._reach.items() if row < number}

    def _push(self, number: int, old: list[Cell], new: list[Cell]) -> bool:
        """A letter typed early in a long line pushes one cell into each row below: a quick `_shift`."""
        first = new[0]
        if (
            self._row != number - 1
            or type(first) is not str
            or COVERED in (old[0], old[-1])
            or new[1:] != old[:-1]
        ):
            return False
        self._out += _PUSH + first
        self._row, self._column, self._reach[number] = number, 1, self.width
        return True

    def _change(self, number: int, old: list[Cell], new: list[Cell]) -> None:
        start = common_length(old, new) if old[:1] == new[:1] else 0
        while start and (COVERED in old[start : start + 1] or COVERED in new[start : start + 1]):
            start -= 1
        if len(old) - start > _SEQUENCE_COST and self._shift(number, start, old, new):
            return
        end = len(new)
        if end == len(old):
            end -= common_length(old[::-1], new[::-1])
            while end < len(new) and new[end] == COVERED:
                end += 1
        self._write(number, start, new[start:end])
        if len(new) < len(old):
            self._out += ERASE_RIGHT
            self._reach[number] = max(self._reach.get(number, 0), len(old)) if new else 0

    def _shift(self, number: int, start: int, old: list[Cell], new: list[Cell]) -> bool:
        """Have the terminal move the rest of the row, if an insertion or a deletion explains the change."""
        was, now = len(old), len(new)
        for shift in (now - was,) if now != was else (1, -1, 2, -2) if now == self.width else ():
            source, target = (start, start + shift) if shift > 0 else (start - shift, start)
            moved = min(was - source, now - target)
            if moved <= _SEQUENCE_COST or old[source : source + moved] != new[target : target + moved]:
                continue
            if old[source] == COVERED or COVERED in old[source + moved :][:1] + new[target + moved :][:1]:
                continue
            self._move(number, start)
            self._out += times(abs(shift), INSERT if shift > 0 else DELETE)
            self._write(number, start, new[start:target])
            if target + moved < now:
                self._write(number, target + moved, new[target + moved :])
            self._reach[number] = max(self._reach.get(number, 0), was, self.width + min(shift, 0))
            return True
        return False

    def _write(self, row: int, column: int, cells: list[Cell]) -> None:
        self._move(row, column)
        self._out += render(cells, self._colors)
        self._column += len(cells)

    def _place_cursor(self, row: int, column: int) -> None:
        if row == self._row and 0 < column - self._column < _SEQUENCE_COST:
            passed = self._rows[row].cells[self._column : column]
            if len(passed) == column - self._column and all(
                isinstance(c, str) and " " <= c <= "~" for c in passed
            ):
                self._write(row, self._column, passed)
        self._move(row, column)

    def _move(self, row: int, column: int) -> None:
        if row == self._row and column == self._column:
            return
        if self._column == self.width or (column == 0 and self._column > 1):
            self._out += "\r"
            self._column = 0
        if row != self._row:
            self._out += times(abs(row - self._row), UP if row < self._row else DOWN)
        back = self._column - column
        if back:
            self._out += (
                "\b" * back if 0 < back < _SEQUENCE_COST else times(abs(back), LEFT if back > 0 else RIGHT)
            )
        self._row, self._column = row, column


def _erase_above(rows: int) -> str:
    return "\r" + (times(abs(rows), UP if rows > 0 else DOWN) if rows else "") + ERASE_DOWN
