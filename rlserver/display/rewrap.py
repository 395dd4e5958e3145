"""What a terminal that re-wraps makes of the painted rows when its width changes."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

from rlserver.display.cells import Cell, Row, clip


def rewrap(
    rows: list[Row], cursor_row: int, cursor_column: int, width: int, reach: Mapping[int, int] | None
) -> tuple[list[Row], int, int]:
    """The new rows, and the cursor's row and column.

    With `reach`, how far each row has ever been written, it is done as in tmux: erased cells still count
    as part of their line.
    """
    new: list[Row] = []
    line: list[Cell] = []
    offset = None
    place = 0, 0
    starts = 0, 0  # Where the last two rows begin within their line.
    for number, row in enumerate(rows):
        if number == cursor_row:
            offset = len(line) + cursor_column
        starts = starts[1], len(line)
        line += row.cells
        line += " " * (reach.get(number, 0) - len(row.cells) if reach else 0)
        if row.wrapped and number < len(rows) - 1:
            continue
        start, wrapped = 0, True
        while wrapped:
            cells = clip(line[start : start + width + 1], width)
            end = start + (len(cells) or 1)
            wrapped = end < len(line)
            if offset is not None and start <= offset:  # A cursor at the line's end stays with its last cell.
                place = len(new), offset - start
            new.append(Row(cells, wrapped))
            if reach is not None and start < starts[0] and end == starts[1] and len(cells) < width:
                # When tmux joins rows and finds no room for the wide character that begins the last one,
                # it forgets that wrap and leaves the cursor above it.
                offset = None
            start = end
        line, offset = [], None
    return new, *place


def rows_above_in_xterm_js(rows: list[Row], cursor_row: int, width: int, narrowest: int | None) -> int:
    """The fewest painted rows that xterm.js may leave above the cursor. Below 0, it is above them all.

    It re-wraps each line but the cursor's, from the bottom up, and moves the cursor by every row gained or
    lost, even below it. `narrowest` is given if the window reached `width` in several steps.
    """
    starts = [number for number in range(len(rows)) if number == 0 or not rows[number - 1].wrapped]
    lines = [range(start, end) for start, end in pairwise([*starts, len(rows)])]
    below = rows[next(line.stop for line in lines if cursor_row in line) :]
    if narrowest is not None and any(row.wrapped or len(row.cells) > narrowest for row in below):
        # The cursor may have passed through any line, which was then cut off. It has kept its distance from
        # the last row.
        shortest = [Row(clip(row.cells, narrowest), row.wrapped) for row in rows]
        return len(rewrap(shortest, 0, 0, width, None)[0]) - (len(rows) - cursor_row)
    # Until the scrollback is full, the line that it spares is the one which the cursor has been moved to.
    if_full = if_not_full = cursor_row
    for line in reversed(lines):
        gained = len(rewrap(rows[line.start : line.stop], 0, 0, width, None)[0]) - len(line)
        if_full += 0 if cursor_row in line else gained
        if_not_full += 0 if (if_not_full if gained > 0 else cursor_row) in line else gained
    return min(if_full, if_not_full)
