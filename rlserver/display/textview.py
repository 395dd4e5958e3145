"""The rows of a text that are on view, at a cost that does not grow with the text.

Rows are kept from one update to the next, and only those from the change onward are made again. Far
into a long text, wrapping starts a little above the view and not at the text's beginning.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import zip_longest
from operator import attrgetter

from rlserver.display.cells import (
    MAX_GRAPHEME,
    Cell,
    Frame,
    Row,
    common_length,
    glyph,
    graphemes,
    is_simple,
    restyle,
    tab,
)
from rlserver.display.prompts import Prompts
from rlserver.display.scene import Span
from rlserver.display.style import parse_style

_start, _wrapped = attrgetter("start"), attrgetter("wrapped")


class _Spare:
    """The rows from before an edit. Those below it often come again, as far from the text's end as before."""

    __slots__ = ("_rows", "_text")

    def __init__(self, text: str, rows: list[Row]) -> None:
        self._text = text
        self._rows = {len(text) - row.start: row for row in rows if row.start}

    def row_at(self, text: str, start: int) -> Row | None:
        if (row := self._rows.get(len(text) - start)) is None:
            return None
        end = start + row.end - row.start
        # What is before a row decides its prompt, and what is after it decides where it ends.
        if text[start - 1 : end + MAX_GRAPHEME] != self._text[row.start - 1 : row.end + MAX_GRAPHEME]:
            return None
        return Row(row.cells, row.wrapped, start, end, row.columns)


class TextView:
    """Lays out one text for one width, and remembers the rows and how far they are scrolled."""

    __slots__ = ("_cursor", "_rows", "_spans", "_text", "_top", "prompts", "width")

    def __init__(self, prompts: Prompts, width: int) -> None:
        self.prompts = prompts
        self.width = width
        self._text = ""
        self._cursor = 0
        self._spans: Sequence[Span] = ()
        self._rows: list[Row] = []
        self._top = 0

    def update(self, text: str, cursor: int, spans: Sequence[Span], height: int) -> Frame:
        """At most `height` rows, scrolled as little as will keep the cursor among them."""
        lead, head = self.prompts.lead, self.prompts.head
        if len(lead) + len(text) >= self.width or len(head) >= height or not is_simple(text):
            return self._update_rows(text, cursor, spans, height)
        # Most lines fit their first row, and then nothing wraps or scrolls.
        stale = text != self._text or spans != self._spans or not self._rows or self._rows[0].start
        self._text, self._cursor, self._spans, self._top = text, cursor, spans, 0
        if stale:
            self._rows = [*head, self._first_row()]
        return Frame(self._rows.copy(), len(head), len(lead) + cursor)

    def _update_rows(self, text: str, cursor: int, spans: Sequence[Span], height: int) -> Frame:
        rows = self._rows
        top_index = rows[self._top].start if rows else 0
        spare = None
        if rows and (text != self._text or spans != self._spans):
            changed = self._first_change(text, cursor, spans)
            # A grapheme that changes its width may move to the row before, within its line.
            reach = max(changed - MAX_GRAPHEME, 0)
            kept = bisect_left(rows, max(reach, text.rfind("\n", reach, changed) + 1), key=_start) - 1
            kept = kept if kept > 0 and rows[kept].start else 0
            # In one long line, an edit shifts every row, and none comes again.
            if not (
                spans or self._spans or (all(map(_wrapped, rows)) and is_simple(text[changed : rows[-1].end]))
            ):
                spare = _Spare(self._text, rows[kept:])
            del rows[kept:]
        self._text, self._cursor, self._spans = text, cursor, spans
        if not rows or not self._reaches_cursor(height):
            self._start_above_cursor(height)
            self._extend(cursor, 0)
            self._top = bisect_left(rows, top_index, key=_start) if top_index else 0
        else:
            self._extend(cursor, 0)
        at = bisect_right(rows, cursor, key=_start) - 1
        top = min(max(self._top, at - height + 1), at)
        self._extend(cursor, top + height, spare)
        self._top = top = max(min(top, len(rows) - height), 0)
        shown = rows[top : top + height]
        if shown[-1].wrapped:
            shown[-1] = shown[-1]._replace(wrapped=False)
        frame = Frame(shown, at - top, rows[at].columns[cursor - rows[at].start])
        if top > 4 * height and rows[top - 2 * height].start:
            del rows[: top - 2 * height]
            self._top = 2 * height
        return frame

    def _first_change(self, text: str, cursor: int, spans: Sequence[Span]) -> int:
        """An index before which the kept rows look as they did. Most edits are at the cursor."""
        changed = len(text)
        if text != self._text:
            start = max(self._rows[0].start - 1, 0)
            changed = min(cursor, self._cursor)
            if not text.startswith(self._text[start:changed], start):
                return 0
        same = common_length(self._spans, spans)
        for old, new in zip_longest(self._spans[same:], spans[same:]):
            if old != new:
                changed = min(changed, (old or new).start, (new or old).start)
        return changed

    def _reaches_cursor(self, height: int) -> bool:
        """Whether the kept rows start a window above the cursor, and end not far from it."""
        rows, cursor = self._rows, self._cursor
        if rows[0].start and (len(rows) <= height or cursor < rows[height].start):
            return False
        end = rows[-1].end
        return cursor < end or (
            cursor - end < height * self.width and self._text.count("\n", end, cursor) < 2 * height
        )

    def _start_above_cursor(self, height: int) -> None:
        text, prompts = self._text, self.prompts
        farthest = max(self._cursor - 2 * (height + 1) * self.width, 0)
        newline = self._cursor
        for _ in range(2 * (height + 1)):
            newline = text.rfind("\n", 0, newline)
            if newline < farthest:
                break
        start = newline + 1
        lead = prompts.continuation if start else prompts.lead
        # Where a row would start if every character took one cell.
        within = farthest - (len(lead) + farthest - start) % self.width
        if within > start:
            self._rows[:] = [self._row(within, [])]
        elif start:
            self._rows[:] = [self._row(start, lead)]
        else:
            self._rows[:] = [*prompts.head, self._first_row()]

    def _extend(self, index: int, count: int, spare: _Spare | None = None) -> None:
        """Add rows until one holds `index` and there are `count` of them, or the text ends."""
        rows, width = self._rows, self.width
        if rows[-1].wrapped and not self._spans:  # Full rows of plain text are cut in one go.
            start = rows[-1].end
            run = self._text[start : start + (count - len(rows)) * width] if count > len(rows) else ""
            if is_simple(run):
                columns = range(width + 1)
                rows += [
                    Row([*run[at : at + width]], True, start + at, start + at + width, columns)
                    for at in range(0, len(run) - width, width)
                ]
        while (last := rows[-1]).end <= index or (len(rows) < count and last.end <= len(self._text)):
            row = spare.row_at(self._text, last.end) if spare else None
            rows.append(row or self._row(last.end, [] if last.wrapped else self.prompts.continuation))

    def _first_row(self) -> Row:
        row = self._row(0, self.prompts.lead)
        right = self.prompts.right
        if right and self.width - 1 - len(right) > row.columns[-1] and not row.wrapped:
            row.cells.extend([*" " * (self.width - 1 - len(right) - len(row.cells)), *right])
        return row

    def _row(self, start: int, lead: list[Cell]) -> Row:
        room = self.width - len(lead)
        piece, newline, _ = self._text[start : start + room + 1].partition("\n")
        columns: Sequence[int]
        if is_simple(piece):
            piece = piece[:room]
            cells = [*lead, *piece]
            columns = range(len(lead), len(cells) + 1)
            wrapped = len(piece) == room
        else:
            if not newline:
                piece = self._text[start : start + (room + 1) * MAX_GRAPHEME].partition("\n")[0]
            cells, columns, wrapped = self._fit(piece, lead)
        stop = start + len(columns) - 1
        wrapped = wrapped or self._text[stop : stop + 1] not in ("\n", "")
        for first, last, style in self._spans:
            if first < stop and last > start and first < last:
                left, right = columns[max(first - start, 0)], columns[min(last, stop) - start]
                cells[left:right] = restyle(cells[left:right], parse_style(style))
        if wrapped:
            cells += " " * (self.width - len(cells))
        elif not cells:
            cells.append(" ")  # A terminal wraps only when it is given something for the new row.
        return Row(cells, wrapped, start, stop if wrapped else stop + 1, columns)

    def _fit(self, piece: str, lead: list[Cell]) -> tuple[list[Cell], list[int], bool]:
        """A row's cells, the column of each index, and whether it is full."""
        cells, width = lead.copy(), self.width
        columns: list[int] = []
        for grapheme in graphemes(piece):
            column = len(cells)
            shown = glyph(grapheme) if grapheme != "\t" else tab(column)[: width - column] or " "
            if column + len(shown) > width:
                if column:
                    return cells, [*columns, column], True
                shown = "?"
            cells += shown
            columns += [column] * len(grapheme)
        return cells, [*columns, len(cells)], len(cells) == width
