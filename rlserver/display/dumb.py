"""Painting for a terminal that knows only carriage return, line feed and backspace."""

from __future__ import annotations

from rlserver.display.cells import COVERED, Cell, Frame, Row, unstyled


class DumbPainter:
    """Only the cursor's row can change. Rows above it are printed once; notes are printed as they appear."""

    __slots__ = ("_cells", "_column", "_head", "_notes", "width")

    def __init__(self, width: int) -> None:
        self.width = width
        self._notes = ""
        self.forget()

    def forget(self) -> None:
        self._head: str | None = None
        self._cells: list[Cell] = []
        self._column = 0

    def paint(self, frame: Frame) -> str:
        head, notes = _lines(frame.rows[: frame.cursor_row]), _lines(frame.rows[frame.cursor_row + 1 :])
        cells: list[Cell] = [unstyled([cell]) for cell in frame.rows[frame.cursor_row].cells]
        out = ""
        if notes and notes != self._notes:
            out += self._show(head, cells, len(cells)) + self.leave() + notes
        self._notes = notes
        return out + self._show(head, cells, frame.cursor_column)

    def erase(self) -> str:
        out = "\r" + " " * len(self._cells) + "\r" if self._cells else ""
        self.forget()
        return out

    def leave(self) -> str:
        out = "" if self._head is None else "\r\n"
        self.forget()
        return out

    def resize(self, width: int) -> str:
        self.width = width
        head, self._cells = self._head, self._cells[: width - 1]
        out = self.erase()
        self._head = head
        return out

    def _show(self, head: str, cells: list[Cell], column: int) -> str:
        out = "" if head == self._head else self.erase() + head
        old, self._head = self._cells, head
        if cells != old:
            self._cells = padded = cells + [" "] * (len(old) - len(cells))
            start = next((n for n, cell in enumerate(old) if cell != padded[n]), len(old))
            while start and COVERED in padded[start : start + 1]:
                start -= 1
            out += self._move(start) + unstyled(padded[start:])
            self._cells, self._column = cells, len(padded)
        return out + self._move(column)

    def _move(self, column: int) -> str:
        origin, self._column = self._column, column
        if column >= origin:
            return unstyled(self._cells[origin:column])
        return (
            "\b" * (origin - column) if origin - column <= column else "\r" + unstyled(self._cells[:column])
        )


def _lines(rows: list[Row]) -> str:
    return "".join(unstyled(row.cells) + "\r\n" for row in rows)
