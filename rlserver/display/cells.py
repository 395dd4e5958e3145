"""Text as the cells of a screen. This is the one module that decides how wide anything is."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress, count
from operator import ne
from typing import NamedTuple

from rlserver.display.style import PLAIN, Style, transition
from rlserver.display.text import visible

Cell = str | tuple[str, Style]
"""A grapheme, with its style unless that is plain. A wide one is followed by `COVERED` cells."""

COVERED = ""
TAB_STOP = 8
MAX_GRAPHEME = 32
"""Code points past this many in one grapheme are not shown."""


class Row(NamedTuple):
    cells: list[Cell]
    wrapped: bool = False
    """It is full, and the next row goes on with the same line."""
    start: int = 0
    end: int = 0
    """It shows `text[start:end]`. The last row of a text ends one past it, as if at a newline."""
    columns: Sequence[int] = ()
    """The column of each index from `start` on, and then the column after the text."""


class Frame(NamedTuple):
    rows: list[Row]
    cursor_row: int
    cursor_column: int


def is_simple(text: str) -> bool:
    """Whether each character is a cell."""
    return text.isascii() and text.isprintable()


def graphemes(text: str) -> Iterable[str]:
    if text.isascii():
        return text
    import wcwidth

    # CR LF would be one grapheme, but here a newline always stands alone.
    return wcwidth.iter_graphemes(text) if "\r\n" not in text else _split_line_ends(text)


def _split_line_ends(text: str) -> Iterable[str]:
    first, *others = text.split("\r\n")
    yield from graphemes(first)
    for part in others:
        yield from "\r\n"
        yield from graphemes(part)


def grapheme_start(text: str, index: int) -> int:
    """Where the grapheme that holds `text[index]` begins."""
    start = max(index - MAX_GRAPHEME, 0)
    for grapheme in graphemes(text[start : index + 1]):
        if start + len(grapheme) > index:
            break
        start += len(grapheme)
    return start


def glyph(grapheme: str) -> tuple[str, ...]:
    """A grapheme's cells, at least one: what a terminal would obey or hide is spelled out."""
    return _glyph(grapheme[:MAX_GRAPHEME])


@lru_cache(maxsize=8192)
def _glyph(grapheme: str) -> tuple[str, ...]:
    shown = visible(grapheme)
    if shown.isascii():
        return tuple(shown)
    import wcwidth

    width = wcwidth.wcswidth(grapheme)
    if width <= 0 or shown != grapheme:
        return tuple(f"<{ord(grapheme[0]):04x}>")
    return (grapheme, *[COVERED] * (width - 1))


def cells_of(text: str, style: Style = PLAIN, column: int = 0) -> list[Cell]:
    """The cells of one line of text that starts in `column`."""
    cells: list[Cell] = []
    if is_simple(text):
        cells += text
    else:
        for grapheme in graphemes(text):
            cells += tab(column + len(cells)) if grapheme == "\t" else glyph(grapheme)
    return cells if style == PLAIN else restyle(cells, style)


def tab(column: int) -> str:
    return " " * (TAB_STOP - column % TAB_STOP)


def width_of(text: str) -> int:
    return len(text) if is_simple(text) else len(cells_of(text))


def restyle(cells: Iterable[Cell], style: Style) -> list[Cell]:
    return [
        (cell and (cell, style)) if isinstance(cell, str) else (cell[0], cell[1].under(style))
        for cell in cells
    ]


def clip(cells: list[Cell], width: int) -> list[Cell]:
    """As many whole graphemes as fit."""
    while 0 < width < len(cells) and cells[width] == COVERED:
        width -= 1
    return cells[: max(width, 0)]


def fold(cells: list[Cell], width: int) -> list[Row]:
    """One line as the rows that a terminal would wrap it into."""
    rows = []
    start = 0
    while len(cells) - start > width:
        piece = clip(cells[start : start + width + 1], width)
        start += len(piece) or 1
        while start < len(cells) and cells[start] == COVERED:  # The grapheme is wider than the window.
            start += 1
        rows.append(Row(piece + [" "] * (width - len(piece)), wrapped=True))
    return [*rows, Row(cells[start:] or ([" "] if rows else []))]


def common_length(old: Sequence[object], new: Sequence[object]) -> int:
    """How many items are the same at the start of both."""
    return next(compress(count(), map(ne, old, new)), min(len(old), len(new)))


def unstyled(cells: Iterable[Cell]) -> str:
    return "".join([cell if isinstance(cell, str) else cell[0] for cell in cells])


def render(cells: Iterable[Cell], colors: int) -> str:
    """What to send for these cells. It starts and ends in the plain style."""
    parts = []
    current = PLAIN
    for cell in cells:
        if cell:
            text, style = (cell, PLAIN) if isinstance(cell, str) else cell
            if style is not current:
                sequence = transition(current, style, colors)
                parts.append(sequence.replace("\x1b[0;", "\x1b[") if current is PLAIN else sequence)
                current = style
            parts.append(text)
    if current is not PLAIN:
        parts.append(transition(current, PLAIN, colors))
    return "".join(parts)
