"""What stands under the line: a message, and a listing of choices."""

from __future__ import annotations

from rlserver.display.cells import Cell, Row, cells_of, clip, fold, restyle, width_of
from rlserver.display.scene import Listing, Trim
from rlserver.display.style import parse_style

_GAP = 2
_SELECTED = parse_style("reverse")
_QUIET = parse_style("dim")


def note_rows(trim: Trim, width: int, height: int) -> list[Row]:
    """At most `height` rows."""
    rows = _message_rows(trim.message, width, height) if trim.message and height > 0 else []
    if trim.listing and trim.listing.items and len(rows) < height:
        rows += _listing_rows(trim.listing, width - 1, height - len(rows))
    return rows


def _message_rows(message: str, width: int, height: int) -> list[Row]:
    lines = message.removesuffix("\n").split("\n")
    rows: list[Row] = []
    whole: list[int] = []  # For each row, how many lines have ended above it.
    for number, line in enumerate(lines):
        rows += fold(cells_of(line[: 4 * width * height]), width)
        whole += [number] * (len(rows) - len(whole))
        if len(rows) > height:
            kept = max(height - 1, 1)
            rows[kept - 1 :] = [Row(rows[kept - 1].cells)]
            return [*rows, _more(len(lines) - whole[kept], width)][:height]
    return rows


def grid_rows(listing: Listing, width: int) -> int:
    """How many rows the whole listing takes in a window this wide."""
    return _grid(listing, width - 1)[1]


def widest(listing: Listing) -> int:
    return max(map(width_of, listing.items)) if listing.widest is None else listing.widest


def _grid(listing: Listing, width: int) -> tuple[int, int]:
    """The width of an item, and the number of rows."""
    item_width = min(widest(listing), width)
    across = (
        1
        if listing.one_column or any(listing.descriptions)
        else max((width + _GAP) // (item_width + _GAP), 1)
    )
    return item_width, -(-len(listing.items) // across)


def _listing_rows(listing: Listing, width: int, height: int) -> list[Row]:
    """Items run down the columns. When not all rows fit, the page that holds the selection is shown."""
    count = len(listing.items)
    item_width, down = _grid(listing, width)
    described = any(listing.descriptions)
    page = down if down <= height else max(height - 1, 1)
    first = (listing.selected or 0) % down // page * page
    rows = []
    shown = 0
    for number in range(first, min(first + page, down)):
        cells: list[Cell] = []
        for place, index in enumerate(range(number, count, down)):
            cells += " " * (place * (item_width + _GAP) - len(cells))
            item = clip(_item_cells(listing, index), item_width)
            cells += restyle(item, _SELECTED) if index == listing.selected else item
            shown += 1
        if described and listing.descriptions[number]:
            cells += " " * (item_width + _GAP - len(cells))
            cells += cells_of(f"-- {listing.descriptions[number]}", _QUIET)
        rows.append(Row(clip(cells, width)))
    if shown < count and len(rows) < height:
        rows.append(_more(count - shown, width))
    return rows


def _item_cells(listing: Listing, index: int) -> list[Cell]:
    text, cells, done = listing.items[index], [], 0
    for start, end, style in listing.spans[index] if listing.spans else ():
        cells += [*cells_of(text[done:start]), *cells_of(text[start:end], parse_style(style))]
        done = end
    return [*cells, *cells_of(text[done:])]


def _more(count: int, width: int) -> Row:
    return Row(clip(cells_of(f"({count} more)", _QUIET), width))
