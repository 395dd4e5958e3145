"""One row of a terminal: just enough of an emulator to say what a program's output has left on it."""

from __future__ import annotations

import re
from itertools import groupby

SEQUENCE = r"\x1b(?:\[[0-?]*[ -/]*[@-~]|[\]P_^][^\x07\x1b]*(?:\x07|\x1b\\)|[ -/]*[0-~])"
_TOKEN = re.compile(
    rf"(?P<text>[^\x00-\x1f\x7f-\x9f]+)|\x1b\[(?P<numbers>[\d;:]*)(?P<action>[@-~])|{SEQUENCE}|.", re.S
)
_STRAY_BYTE = re.compile("[\ud800-\udfff]")
_BLANK = ("", " ")
_LONGEST_STYLE = 200
_LONGEST_LINE = 400


class CursorRow:
    """The row that the cursor is on. When text wraps, this becomes the next row."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.clear()

    def clear(self) -> None:
        self._cells: list[tuple[str, str]] = []
        """Each cell's SGR sequences and its text. A wide character is followed by a cell with no text."""
        self._column = 0
        self._style = self._wrapped = ""

    @property
    def text(self) -> str:
        return "".join(text for _, text in self._cells)

    @property
    def line(self) -> str:
        """The text, after the end of what wrapped into this row."""
        return self._wrapped + self.text

    @property
    def styled(self) -> str:
        runs = (
            (style, "".join(text for _, text in cells))
            for style, cells in groupby(self._cells, lambda c: c[0])
        )
        return "".join(f"{style}{text}\x1b[m" if style else text for style, text in runs)

    @property
    def cursor_at_end(self) -> bool:
        return self._column == len(self._cells)

    def redrawn(self) -> str:
        """What puts this row and its cursor back on an empty row."""
        back = len(self._cells) - self._column
        return self.styled + ("\r" if back and not self._column else "\b" * back) + self._style

    def write(self, output: str) -> None:
        """Take output that holds no newline."""
        for token in _TOKEN.finditer(output):
            if token["text"]:
                self._put(token["text"])
            elif token["action"]:
                self._obey(token["action"], token["numbers"], token[0])
            elif token[0] == "\t":
                self._move(self._column // 8 * 8 + 8)
            elif token[0] in "\r\b":
                self._move(self._column - 1 if token[0] == "\b" else 0)

    def _obey(self, action: str, numbers: str, sequence: str) -> None:
        count = int(numbers) if numbers.isdecimal() and len(numbers) < 6 else 0
        cells, column = self._cells, self._column
        if action == "m":
            earlier = self._style if len(self._style) < _LONGEST_STYLE else ""
            self._style = earlier + sequence if numbers.strip("0") else ""
        elif action in "CDG":
            self._move({"C": column + (count or 1), "D": column - (count or 1), "G": count - 1}[action])
        elif action in "JK" and not count:
            del cells[column:]
        elif action in "JK":  # 1 erases up to the cursor, and 2 the whole row.
            self._cells = [_BLANK] * column + (cells[column:] if count == 1 else [])
        elif action == "P":
            del cells[column : column + (count or 1)]
        elif action in "ABEFHdf":  # The cursor goes to another row, whose text is not known.
            self._cells, self._wrapped = [], ""
            self._move(column if action in "ABd" else 0)

    def _move(self, column: int) -> None:
        self._column = max(min(column, self.width - 1), 0)
        self._cells += [_BLANK] * (self._column - len(self._cells))

    def _put(self, text: str) -> None:
        cells = list(text) if text.isascii() else _cells_of(_STRAY_BYTE.sub("\ufffd", text))
        start = 0
        while len(cells) - start > (room := max(self.width - self._column, 0)):
            if room > 1 and cells[start + room] == "":  # A wide character does not straddle two rows.
                room -= 1
            before = "".join(text for _, text in self._cells[: self._column])
            self._wrapped = (self._wrapped + before + "".join(cells[start : start + room]))[-_LONGEST_LINE:]
            self._cells, self._column, start = [], 0, start + room
        end = self._column + len(cells) - start
        self._cells[self._column : end] = [(self._style, cell) for cell in cells[start:]]
        self._column = end


def _cells_of(text: str) -> list[str]:
    from wcwidth import iter_graphemes, wcswidth

    return [cell for each in iter_graphemes(text) for cell in (each, *[""] * (wcswidth(each) - 1))]
