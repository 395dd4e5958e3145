"""What a terminal that re-wraps makes of the painted rows when its width changes."""

from __future__ import annotations

from collections.abc import Mapping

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
