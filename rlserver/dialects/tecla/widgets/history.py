"""Recalling, searching and listing earlier lines. In vi, recalling one leaves the user in command mode."""

from __future__ import annotations

import re
from collections.abc import Callable

from rlserver.dialects.tecla.widgets.modes import leave_input_mode
from rlserver.dialects.tecla.widgets.table import function
from rlserver.editor import motions, patterns
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.moving import move_by_lines
from rlserver.editor.widgets.searching import find_entry

_SEARCH = "history-search"
_WILDCARD = re.compile(r"[*?\[]")


class Recalled:
    """What outlives a line."""

    search: str = ""
    successor: tuple[int, str] | None = None
    """The place and text of the entry after the last one that was recalled and accepted."""


def note_successor(engine: Engine) -> None:
    walk = engine.walk
    if (place := walk.place + 1) < walk.newest:
        engine.memory(Recalled).successor = place, walk.stored(place)


def _recall(engine: Engine, place: int) -> None:
    engine.memory(Recalled).successor = None
    if place != engine.walk.place:
        engine.recall(place)


async def _seek(engine: Engine, count: int, wanted: Callable[[str], object], prefix: str = "") -> None:
    """Go `count` wanted entries on, or as far as there are any. Past the newest is the line being typed."""
    walk, shown, found, left = engine.walk, engine.buffer.text, None, abs(count)
    for place in walk.candidates(prefix, 1 if count > 0 else -1, prefix=True) if count else ():
        entry = walk.text(place)
        if place == walk.newest or (entry != shown and wanted(entry)):
            found = place
            if not (left := left - 1):
                break
        await engine.checkpoint()
    if found is None:
        raise Failed
    _recall(engine, found)


@function("up-history", keeps_column=True)
async def up_history(engine: Engine) -> None:
    """Recall an older line. In a text of several rows, first move up through those."""
    leave_input_mode(engine)
    if left := await move_by_lines(engine, -engine.count):
        await _seek(engine, left, lambda entry: True)


@function("down-history", keeps_column=True)
async def down_history(engine: Engine) -> None:
    """Recall a newer line. On a fresh one, recall what followed the last line that was used again."""
    leave_input_mode(engine)
    walk, successor = engine.walk, engine.memory(Recalled).successor
    if not (left := await move_by_lines(engine, engine.count)):
        return
    if walk.place != walk.newest or successor is None:
        await _seek(engine, left, lambda entry: True)
        return
    place, text = successor
    if walk.stored(place) != text:  # other sessions' lines, or a trim, have moved it
        place = await find_entry(engine, -1, text.__eq__, text, prefix=True)
    _recall(engine, place)


@function("beginning-of-history")
def beginning_of_history(engine: Engine) -> None:
    leave_input_mode(engine)
    _recall(engine, engine.walk.oldest)


@function("end-of-history")
def end_of_history(engine: Engine) -> None:
    leave_input_mode(engine)
    _recall(engine, engine.walk.newest)


async def _search(engine: Engine, count: int) -> None:
    """A search that follows another goes on with the same text."""
    text, cursor = engine.buffer.text, engine.buffer.cursor
    if engine.command.previous.role != _SEARCH:
        engine.memory(Recalled).search = text[
            : motions.next_char(text, cursor) if engine.commanding else cursor
        ]
    await _search_again(engine, count)


async def _search_again(engine: Engine, count: int) -> None:
    leave_input_mode(engine)
    search = engine.memory(Recalled).search
    if _WILDCARD.search(search):
        if len(search) > patterns.LONGEST:
            raise Failed(f"bad pattern: it is longer than {patterns.LONGEST:,} characters")
        await _seek(engine, count, patterns.regex(patterns.from_glob(search)).fullmatch)
    else:
        await _seek(engine, count, lambda entry: entry.startswith(search), search)


@function("history-search-backward", role=_SEARCH)
async def history_search_backward(engine: Engine) -> None:
    """Find an older line that begins with the text before the cursor, or matches it if it holds `*?[`."""
    await _search(engine, -engine.count)


@function("history-search-forward", role=_SEARCH)
async def history_search_forward(engine: Engine) -> None:
    """The same, for a newer line."""
    await _search(engine, engine.count)


@function("history-re-search-backward", role=_SEARCH)
async def history_re_search_backward(engine: Engine) -> None:
    """Find an older line with the text of the last search."""
    await _search_again(engine, -engine.count)


@function("history-re-search-forward", role=_SEARCH)
async def history_re_search_forward(engine: Engine) -> None:
    """Find a newer line with the text of the last search."""
    await _search_again(engine, engine.count)


@function("list-history")
async def list_history(engine: Engine) -> None:
    """Print the lines of this prompt's history group; with a count above 1, only that many."""
    walk = engine.walk
    first = max(walk.oldest, walk.newest - engine.count) if engine.count > 1 else walk.oldest
    if first == walk.newest:
        raise Failed
    for place in range(first, walk.newest):
        engine.frontend.print(f"{place + 1:>5}  {walk.stored(place)}")
        await engine.checkpoint()
