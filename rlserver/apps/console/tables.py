"""Rows of plain text as a table, drawn by rich."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.segment import Segment
from rich.style import Style
from rich.table import Table
from rich.text import Text

_GAP = "  "
_BOLD = Style(bold=True)
_MOST_AT_ONCE = 100

TextRow = tuple[str, ...]


def table(headings: TextRow | None, rows: Sequence[TextRow]) -> Table | _LongTable:
    """Without headings, the first of two columns names the second."""
    return _whole(headings, rows) if len(rows) <= _MOST_AT_ONCE else _LongTable(headings, rows)


def _whole(headings: TextRow | None, rows: Sequence[TextRow]) -> Table:
    whole = Table(box=None, pad_edge=False, show_header=headings is not None)
    for heading in headings or ("", ""):
        whole.add_column(Text(heading), overflow="fold")
    if headings is None:
        whole.columns[0].style = _BOLD
    for row in rows:
        whole.add_row(*map(Text, row))
    return whole


class _LongTable:
    """Drawn a row at a time.

    rich keeps several objects for each cell of a table, and freeing those of 10,000 rows holds the GIL for
    a tenth of a second.
    """

    def __init__(self, headings: TextRow | None, rows: Sequence[TextRow]) -> None:
        self._headings, self._rows = headings, rows

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Segment]:
        rows = [self._headings, *self._rows] if self._headings else self._rows
        widths = [max(1, max(cell_len(row[column]) for row in rows)) for column in range(len(rows[0]))]
        while sum(widths) + len(_GAP) * (len(widths) - 1) > options.max_width and max(widths) > 1:
            widths[widths.index(max(widths))] -= 1
        for number, row in enumerate(rows):
            cells = [_folded(console, cell, width) for cell, width in zip(row, widths, strict=True)]
            for line in range(max(map(len, cells))):
                parts = ["".join(cell[line : line + 1]) for cell in cells]
                first, *rest = (
                    part + " " * (width - cell_len(part)) for part, width in zip(parts, widths, strict=True)
                )
                if self._headings is None:
                    yield from (Segment(first, _BOLD), Segment(_GAP.join(["", *rest]) + "\n"))
                else:
                    yield Segment(_GAP.join([first, *rest]) + "\n", None if number else _BOLD)


def _folded(console: Console, cell: str, width: int) -> list[str]:
    if cell_len(cell) <= width:
        return [cell]
    return [line.plain for line in Text(cell).wrap(console, width, overflow="fold")]
