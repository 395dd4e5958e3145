"""Searching history for the start of the line, and vi's searches."""

from __future__ import annotations

import re

from rlserver.editor import minibuffer, motions
from rlserver.editor.engine import Engine
from rlserver.editor.search import Query, find_entry
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, widget
from rlserver.editor.widgets.history import BY_LINES
from rlserver.editor.widgets.moving import move_by_lines
from rlserver.editor.widgets.rewriting import lower

_FIRST_WORD = re.compile(r"[^ \t]*[ \t]?")


async def recall_by_prefix(engine: Engine, prefix: str, count: int) -> None:
    """Recall an entry that begins with `prefix` and goes on. The line that was being typed need not go on."""
    shown, draft = engine.buffer.text, engine.walk.text(engine.walk.newest)

    def wanted(entry: str) -> bool:
        return entry != shown and (entry != prefix or entry is draft)

    engine.recall(await find_entry(engine, Query(prefix, anchored=True), count, wanted))


class PrefixSearch:
    """The prefix that a run of searches goes on with, and the entry and cursor where the last one ended."""

    prefix: str = ""
    found: tuple[int, int] | None = None


@widget("history-search-backward", BACKWARD)
@widget("history-search-forward", FORWARD)
async def search_first_word(engine: Engine, step: int, count: int | None = None) -> None:
    """Find an entry with the same first word."""
    buffer, walk, search = engine.buffer, engine.walk, engine.memory(PrefixSearch)
    staying = walk.place != walk.newest and search.found == (walk.place, buffer.cursor) and not buffer.mark
    if engine.command.arguments:
        search.prefix = engine.command.arguments[0]
    elif not (staying and buffer.text.startswith(search.prefix)):
        word = _FIRST_WORD.match(buffer.text)
        search.prefix = word[0] if word else ""
    await recall_by_prefix(engine, search.prefix, count or step * engine.count)
    search.found = walk.place, buffer.cursor


@widget("up-line-or-search", BACKWARD, **BY_LINES)
@widget("down-line-or-search", FORWARD, **BY_LINES)
async def by_line_or_search(engine: Engine, step: int) -> None:
    if left := await move_by_lines(engine, step * engine.count):
        if engine.command.reach:
            raise Failed
        await search_first_word(engine, step, left)


@widget("history-beginning-search-backward", BACKWARD)
@widget("history-beginning-search-forward", FORWARD)
async def search_beginning(engine: Engine, step: int) -> None:
    """Find an entry that begins with the text before the cursor, which stays."""
    cursor = engine.buffer.cursor
    await recall_by_prefix(engine, engine.buffer.text[:cursor], step * engine.count)
    engine.move(cursor)


@widget("history-beginning-search-backward-end", BACKWARD)
@widget("history-beginning-search-forward-end", FORWARD)
async def search_beginning_to_end(engine: Engine, step: int) -> None:
    """Find an entry that begins with what was typed, and go to its end. The mark keeps the prefix's end."""
    buffer = engine.buffer
    cursor = buffer.clamp(buffer.mark) if engine.command.again else buffer.cursor
    await recall_by_prefix(engine, buffer.text[:cursor], step * engine.count)
    buffer.mark, buffer.cursor = cursor, motions.line_end(buffer.text, cursor)


class SubstringSearch:
    """What was typed when a run of searches began, and the revision of the text that the last one found."""

    typed: str = ""
    found: int = -1


@widget("history-substring-search-up", BACKWARD, keeps_column=True)
@widget("history-substring-search-down", FORWARD, keeps_column=True)
async def substring_search(engine: Engine, step: int) -> None:
    """Move by a line, or find an entry that holds what was typed, in any case."""
    buffer, search = engine.buffer, engine.line.memory(SubstringSearch)
    if search.found != buffer.revision:
        search.typed = buffer.text
    on_result = search.found == buffer.revision and buffer.cursor == len(buffer.text)
    if on_result or await move_by_lines(engine, step):
        query = Query(lower(search.typed), fold=True)
        engine.recall(await find_entry(engine, query, step * engine.count, buffer.text.__ne__))
        search.found = buffer.revision


@widget("up-line-or-beginning-search", BACKWARD, keeps_column=True)
@widget("down-line-or-beginning-search", FORWARD, keeps_column=True)
async def by_line_or_beginning(engine: Engine, step: int) -> None:
    """Move by a line, or find an entry that begins with what was typed and go to its end."""
    buffer, search = engine.buffer, engine.line.memory(PrefixSearch)
    if not (engine.command.again and search.prefix in buffer.text):
        search.prefix = buffer.text[: buffer.cursor]
    if await move_by_lines(engine, step * engine.count):
        await recall_by_prefix(engine, search.prefix, step * engine.count)


class AskedSearch:
    """The last search for a text that the user was asked for, as by vi's `/`."""

    text: str = ""
    step: int = BACKWARD
    place: int = 0


@widget("vi-history-search-backward", BACKWARD)
@widget("vi-history-search-forward", FORWARD)
async def vi_search(engine: Engine, step: int) -> None:
    """Ask for text, and find an entry that holds it. A leading `^` anchors it."""
    search, arguments = engine.memory(AskedSearch), engine.command.arguments
    typed = arguments[0] if arguments else await minibuffer.read_text(engine, "?" if step < 0 else "/")
    search.text, search.step = typed or search.text, step
    engine.memory.last_search = search.text
    await vi_repeat_search(engine, FORWARD)


@widget("vi-repeat-search", FORWARD)
@widget("vi-rev-repeat-search", BACKWARD)
async def vi_repeat_search(engine: Engine, turn: int) -> None:
    search = engine.memory(AskedSearch)
    if not search.text:
        raise Failed
    count = turn * search.step * engine.count
    engine.recall(await find_entry(engine, Query.anchorable(search.text), count, engine.buffer.text.__ne__))
