"""Recalling, searching and listing earlier lines. In vi, recalling one leaves the user in command mode."""

from __future__ import annotations

import re

from rlserver.dialects.tecla.widgets.modes import leave_input_mode
from rlserver.dialects.tecla.widgets.table import function
from rlserver.editor import motions, patterns
from rlserver.editor.engine import Engine
from rlserver.editor.search import Query, find_entry
from rlserver.editor.widget import BACKWARD, FORWARD, Failed
from rlserver.editor.widgets.moving import move_by_lines

_WILDCARD = re.compile(r"[*?\[]")

_ANY_ENTRY = Query("")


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


async def _seek(engine: Engine, count: int, query: Query = _ANY_ENTRY) -> None:
    """Go `count` matching entries on, or as far as there are any. Past the newest is the line being typed."""
    walk, shown, place = engine.walk, engine.buffer.text, engine.walk.place
    try:
        for _ in range(abs(count)):
            step = FORWARD if count > 0 else BACKWARD
            place = await find_entry(engine, query, step, shown.__ne__, start=place, draft=False)
            await engine.checkpoint()
    except Failed:
        place = walk.newest if count > 0 else place
    if place == walk.place:
        raise Failed
    _recall(engine, place)


@function("up-history", keeps_column=True)
async def up_history(engine: Engine) -> None:
    """Recall an older line. In a text of several rows, first move up through those."""
    leave_input_mode(engine)
    if left := await move_by_lines(engine, -engine.count):
        await _seek(engine, left)


@function("down-history", keeps_column=True)
async def down_history(engine: Engine) -> None:
    """Recall a newer line. On a fresh one, recall what followed the last line that was used again."""
    leave_input_mode(engine)
    walk, successor = engine.walk, engine.memory(Recalled).successor
    if not (left := await move_by_lines(engine, engine.count)):
        return
    if walk.place != walk.newest or successor is None:
        await _seek(engine, left)
        return
    place, text = successor
    if walk.stored(place) != text:  # Other sessions' lines, or trimming the history, have moved the entry.
        place = await find_entry(engine, Query(text, anchored=True), -1, text.__eq__)
    _recall(engine, place)


@function("beginning-of-history", BACKWARD)
@function("end-of-history", FORWARD)
def to_history_end(engine: Engine, step: int) -> None:
    leave_input_mode(engine)
    _recall(engine, engine.walk.newest if step > 0 else engine.walk.oldest)


@function("history-search-backward", BACKWARD, True)
@function("history-search-forward", FORWARD, True)
@function("history-re-search-backward", BACKWARD, False)
@function("history-re-search-forward", FORWARD, False)
async def search(engine: Engine, step: int, takes_text: bool) -> None:
    """Find a line that begins with the text before the cursor, or matches it if it holds `*?[`. A re-search,
    or a search straight after another, keeps the earlier text.
    """
    recalled, text, cursor = engine.memory(Recalled), engine.buffer.text, engine.buffer.cursor
    if takes_text and not engine.command.again:
        recalled.search = text[: motions.next_char(text, cursor) if engine.commanding else cursor]
    leave_input_mode(engine)
    query = Query(recalled.search, anchored=True)
    if _WILDCARD.search(query.text):
        query = Query.regex(f"^{patterns.from_glob(query.text)}$")
    await _seek(engine, step * engine.count, query)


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
