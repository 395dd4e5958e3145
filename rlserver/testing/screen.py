"""An emulated screen: pyte's, with a scrollback, whole graphemes, and re-wrapping on a resize."""

from __future__ import annotations

import re
from typing import Any

try:
    import pyte
    from pyte.screens import Char
except ImportError as error:
    raise ImportError("the test kit's screen needs pyte: pip install 'rlserver[testing]'") from error

from rlserver.display.cells import graphemes, width_of

_ALTERNATE_SCREEN = {47, 1047, 1049}
# pyte has no faint text, so its field for blinking stands in.
_ATTRIBUTES = {
    "bold": "bold",
    "dim": "blink",
    "italic": "italics",
    "underline": "underscore",
    "reverse": "reverse",
}
_DIM_AS_BLINK = {2: [5], 5: [], 22: [22, 25]}
_Line = Any  # This is pyte's mapping from column to Char, to which we add the attribute `wrapped`.


class Screen(pyte.Screen):
    """Give it a terminal's output with `feed`, and read what a user would see."""

    def __init__(self, columns: int, rows: int, *, bare_newlines: bool = False) -> None:
        self.scrollback: list[_Line] = []
        self._hidden: tuple[dict[int, _Line], int, int] | None = None
        self._replies = ""
        super().__init__(columns, rows)
        if bare_newlines:
            self.set_mode(pyte.modes.LNM)
        self.feed = pyte.ByteStream(self).feed

    def take_replies(self) -> bytes:
        """The answers to the questions, such as where the cursor is, that have been fed so far."""
        replies, self._replies = self._replies, ""
        return replies.encode()

    def write_process_input(self, data: str) -> None:
        self._replies += data

    def report_device_status(self, mode: int, **_: Any) -> None:
        if mode == 6:
            self._replies += f"\x1b[{self.cursor.y + 1};{min(self.cursor.x + 1, self.columns)}R"

    def rows(self) -> list[str]:
        return _trimmed([_text(line) for line in self._used_lines()])

    def scrolled_off(self) -> list[str]:
        return [_text(line) for line in self.scrollback]

    def style_at(self, column: int, row: int) -> str:
        cell = self.buffer[row][column]
        words = [word for word, field in _ATTRIBUTES.items() if getattr(cell, field)]
        words += [_color_word(cell.fg)] if cell.fg != "default" else []
        words += ["on", _color_word(cell.bg)] if cell.bg != "default" else []
        return " ".join(words)

    def text(self) -> str:
        """The scrollback and the screen, with wrapped rows joined and typed blanks kept."""
        lines = [*self.scrollback, *self._used_lines()]
        return "".join(map(_as_text, lines))

    def finished_lines(self) -> list[str]:
        """The lines above the one that the cursor is in, with wrapped rows joined."""
        rows = [*self.scrollback, *(self.buffer[row] for row in range(self.cursor.y))]
        text = "".join(map(_as_text, rows))
        return [line.rstrip(" ") for line in text.split("\n")[:-1]]

    def draw(self, data: str) -> None:
        cursor = self.cursor
        for grapheme in graphemes(data):
            width = width_of(grapheme)
            if width > 2:  # It is a lone mark or a control, which the display would spell out.
                if cursor.x:
                    line = self.buffer[cursor.y]
                    line[cursor.x - 1] = line[cursor.x - 1]._replace(data=line[cursor.x - 1].data + grapheme)
                continue
            if cursor.x + width > self.columns:
                self.buffer[cursor.y].wrapped = True  # type: ignore[attr-defined]
                self.carriage_return()
                self.index()
            for offset in range(width):
                self.buffer[cursor.y][cursor.x] = cursor.attrs._replace(data="" if offset else grapheme)
                cursor.x += 1

    def index(self) -> None:
        if self.cursor.y == self.lines - 1 and self.margins is None and self._hidden is None:
            self.scrollback.append(self.buffer[0])
        super().index()

    def erase_in_line(self, how: int = 0, private: bool = False) -> None:
        line: _Line = self.buffer[self.cursor.y]
        if how:
            super().erase_in_line(how, private)
        else:
            for column in [column for column in line if column >= self.cursor.x]:
                del line[column]
        line.wrapped = False
        if not line and self.cursor.y:
            self.buffer[self.cursor.y - 1].wrapped = False  # type: ignore[attr-defined]

    def erase_in_display(self, how: int = 0, *args: Any, **kwargs: Any) -> None:
        rows = {0: range(self.cursor.y + 1, self.lines), 1: range(self.cursor.y)}.get(how, range(self.lines))
        for row in rows:
            self.buffer.pop(row, None)
        if how < 2:
            self.erase_in_line(how)

    def insert_characters(self, count: int | None = None) -> None:
        self._shift(count or 1)

    def delete_characters(self, count: int | None = None) -> None:
        self._shift(-(count or 1))

    def _shift(self, by: int) -> None:
        line, start = self.buffer[self.cursor.y], self.cursor.x
        moved = {column + by: line.pop(column) for column in list(line) if column >= start}
        line.update({column: cell for column, cell in moved.items() if start <= column < self.columns})

    def set_mode(self, *modes: int, **kwargs: Any) -> None:
        super().set_mode(*modes, **kwargs)
        if kwargs.get("private") and _ALTERNATE_SCREEN.intersection(modes) and self._hidden is None:
            self._hidden = (dict(self.buffer), self.cursor.x, self.cursor.y)
            self.buffer.clear()

    def reset_mode(self, *modes: int, **kwargs: Any) -> None:
        super().reset_mode(*modes, **kwargs)
        if kwargs.get("private") and _ALTERNATE_SCREEN.intersection(modes) and self._hidden is not None:
            (lines, self.cursor.x, self.cursor.y), self._hidden = self._hidden, None
            self.buffer.clear()
            self.buffer.update(lines)

    def select_graphic_rendition(self, *attrs: int, private: bool = False) -> None:
        codes, rest = [], list(attrs or [0])
        while rest and not private:
            code = rest.pop(0)
            details = (4 if rest[:1] == [2] else 2) if code in (38, 48) else 0
            codes += [*_DIM_AS_BLINK.get(code, [code]), *rest[:details]]
            del rest[:details]
        if codes:
            super().select_graphic_rendition(*codes)

    def rewrap(self, columns: int, rows: int) -> None:
        """Resize as most terminals do: join the rows of each line, and wrap it again."""
        if self._hidden is not None:
            self.resize(rows, columns)
            return
        old = [*self.scrollback, *self._used_lines()]
        hidden, cursor_row = len(self.scrollback), len(self.scrollback) + self.cursor.y
        new: list[_Line] = [self._blank_line()]
        top = x = y = 0
        for number, line in enumerate(old):
            cells = _cells(line)
            for column in range(max(len(cells), 1) + 1):
                cell = cells[column] if column < len(cells) else None
                if cell and cell.data and len(new[-1]) + min(width_of(cell.data), 2) > columns and new[-1]:
                    new[-1].wrapped = True
                    new.append(self._blank_line())
                if number == hidden and column == 0:
                    top = len(new) - 1
                if number == cursor_row and column <= self.cursor.x:
                    x, y = len(new[-1]), len(new) - 1
                if cell:
                    new[-1][len(new[-1])] = cell
            if not _wrapped(line) and number < len(old) - 1:
                new.append(self._blank_line())
        top = min(max(top, len(new) - rows), y)
        self.scrollback = new[:top]
        self.buffer.clear()
        self.buffer.update(enumerate(new[top : top + rows]))
        self.columns, self.lines, self.margins = columns, rows, None
        self.cursor.x, self.cursor.y = x, y - top

    def _used_lines(self) -> list[_Line]:
        last = max([self.cursor.y, *(row for row, line in self.buffer.items() if line)])
        return [self.buffer[row] for row in range(last + 1)]

    def _blank_line(self) -> _Line:
        return pyte.screens.StaticDefaultDict(self.default_char)


def _color_word(color: str) -> str:
    if re.fullmatch("[0-9a-f]{6}", color):
        return f"#{color}"
    return re.sub("^b[rf]ight", "bright_", color).replace("brown", "yellow")


def _as_text(row: _Line) -> str:
    return "".join(cell.data for cell in _cells(row)) + ("" if _wrapped(row) else "\n")


def _wrapped(line: _Line) -> bool:
    return getattr(line, "wrapped", False)


def _cells(line: _Line) -> list[Char]:
    return [line[column] for column in range(max(line, default=-1) + 1)]


def _text(line: _Line) -> str:
    return "".join(cell.data for cell in _cells(line)).rstrip(" ")


def _trimmed(rows: list[str]) -> list[str]:
    while rows and not rows[-1]:
        rows.pop()
    return rows
