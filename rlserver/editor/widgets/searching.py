"""Searching history for the start of the line, and vi's searches."""

from __future__ import annotations

import re
from collections.abc import Callable

from rlserver.editor import minibuffer
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed, widget
from rlserver.editor.widgets.history import BY_LINES
from rlserver.editor.widgets.moving import move_by_lines

_FIRST_WORD = re.compile(r"[^ \t]*[ \t]?")


async def find_entry(
    engine: Engine, count: int, wanted: Callable[[str], object], hint: str = "", *, prefix: bool = False
) -> int:
    """The place of the count-th wanted entry: a newer one, or an older one for a negative count.

    Only entries that hold `hint`, or with `prefix` begin with it, are looked at. Raises Failed.
    """
    left = max(1, abs(count))
    for place in engine.walk.candidates(hint, 1 if count > 0 else -1, prefix=prefix):
        if wanted(engine.walk.text(place)) and not (left := left - 1):
            return place
        await engine.checkpoint()
    raise Failed


async def recall_by_prefix(engine: Engine, prefix: str, count: int) -> None:
    """Recall an entry that begins with `prefix` and goes on. The line that was being typed need not go on."""
    walk, shown = engine.walk, engine.buffer.text
    draft = walk.text(walk.newest)

    def wanted(entry: str) -> bool:
        return entry.startswith(prefix) and entry != shown and (entry != prefix or entry is draft)

    engine.recall(await find_entry(engine, count, wanted, prefix, prefix=True))


class WordSearch:
    """Its prefix outlives the line that it came from, for as long as the user stays on what it found."""

    prefix: str = ""
    found: tuple[int, int] | None = None


async def _search_first_word(engine: Engine, count: int) -> None:
    buffer, walk, search = engine.buffer, engine.walk, engine.memory(WordSearch)
    staying = walk.place != walk.newest and search.found == (walk.place, buffer.cursor) and not buffer.mark
    if engine.command.arguments:
        search.prefix = engine.command.arguments[0]
    elif not (staying and buffer.text.startswith(search.prefix)):
        word = _FIRST_WORD.match(buffer.text)
        search.prefix = word[0] if word else ""
    await recall_by_prefix(engine, search.prefix, count)
    search.found = walk.place, buffer.cursor


@widget("history-search-backward")
async def history_search_backward(engine: Engine) -> None:
    """Find an older entry with the same first word."""
    await _search_first_word(engine, -engine.count)


@widget("history-search-forward")
async def history_search_forward(engine: Engine) -> None:
    """Find a newer entry with the same first word."""
    await _search_first_word(engine, engine.count)


async def _by_line_or_search(engine: Engine, count: int) -> None:
    if left := await move_by_lines(engine, count):
        if engine.reach:
            raise Failed
        await _search_first_word(engine, left)


@widget("up-line-or-search", **BY_LINES)
async def up_line_or_search(engine: Engine) -> None:
    await _by_line_or_search(engine, -engine.count)


@widget("down-line-or-search", **BY_LINES)
async def down_line_or_search(engine: Engine) -> None:
    await _by_line_or_search(engine, engine.count)


async def _search_beginning(engine: Engine, count: int) -> None:
    cursor = engine.buffer.cursor
    await recall_by_prefix(engine, engine.buffer.text[:cursor], count)
    engine.move(cursor)


@widget("history-beginning-search-backward")
async def history_beginning_search_backward(engine: Engine) -> None:
    """Find an older entry that begins with the text before the cursor, which stays."""
    await _search_beginning(engine, -engine.count)


@widget("history-beginning-search-forward")
async def history_beginning_search_forward(engine: Engine) -> None:
    """Find a newer entry that begins with the text before the cursor, which stays."""
    await _search_beginning(engine, engine.count)


class BeginningSearch:
    prefix: str = ""


async def _by_line_or_beginning(engine: Engine, count: int) -> None:
    buffer, search = engine.buffer, engine.memory(BeginningSearch)
    if not (engine.command.previous.role.endswith("-or-beginning-search") and search.prefix in buffer.text):
        search.prefix = buffer.text[: buffer.cursor]
    if await move_by_lines(engine, count):
        await recall_by_prefix(engine, search.prefix, count)


@widget("up-line-or-beginning-search", keeps_column=True)
async def up_line_or_beginning_search(engine: Engine) -> None:
    """Move up, or find an older entry that begins with what was typed and go to its end."""
    await _by_line_or_beginning(engine, -engine.count)


@widget("down-line-or-beginning-search", keeps_column=True)
async def down_line_or_beginning_search(engine: Engine) -> None:
    """Move down, or find a newer entry that begins with what was typed and go to its end."""
    await _by_line_or_beginning(engine, engine.count)


class ViSearch:
    text: str = ""
    step: int = -1


async def _vi_search(engine: Engine, step: int) -> None:
    search, arguments = engine.memory(ViSearch), engine.command.arguments
    typed = arguments[0] if arguments else await minibuffer.read_text(engine, "?" if step < 0 else "/")
    search.text, search.step = typed or search.text, step
    engine.last_search = search.text
    await _repeat_vi_search(engine, engine.count)


async def _repeat_vi_search(engine: Engine, count: int) -> None:
    search, shown = engine.memory(ViSearch), engine.buffer.text
    if not search.text:
        raise Failed
    text, anchored = search.text.removeprefix("^"), search.text.startswith("^")

    def wanted(entry: str) -> bool:
        return entry != shown and (entry.startswith(text) if anchored else text in entry)

    engine.recall(await find_entry(engine, count * search.step, wanted, text, prefix=anchored))


@widget("vi-history-search-backward")
async def vi_history_search_backward(engine: Engine) -> None:
    """Ask for text, and find an older entry that holds it. A leading `^` anchors it."""
    await _vi_search(engine, -1)


@widget("vi-history-search-forward")
async def vi_history_search_forward(engine: Engine) -> None:
    """Ask for text, and find a newer entry that holds it. A leading `^` anchors it."""
    await _vi_search(engine, 1)


@widget("vi-repeat-search")
async def vi_repeat_search(engine: Engine) -> None:
    await _repeat_vi_search(engine, engine.count)


@widget("vi-rev-repeat-search")
async def vi_rev_repeat_search(engine: Engine) -> None:
    await _repeat_vi_search(engine, -engine.count)
