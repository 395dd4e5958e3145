"""Moving through history, and taking words from it. Edits to an entry outlive the line."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from rlserver.dialects.readline.variables import Variables
from rlserver.dialects.readline.widgets.moving import has_rows
from rlserver.dialects.readline.widgets.table import command
from rlserver.dialects.readline.widgets.undoing import undo_step
from rlserver.editor.engine import Engine
from rlserver.editor.shellwords import around
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.history import accept_and_offer
from rlserver.editor.widgets.moving import move_by_lines

_QUOTED = r"""\\.?|'[^']*+'?|"(?:\\.|[^"\\])*+"?|`(?:\\.|[^`\\])*+`?"""
_GROUP = r"\((?:[^()]|\([^()]*+\))*+\)"
_OPERATOR = r"[()]|\d*+(?:<<[<-]?|>>|[<>]&\d*+-?|>\||[<>](?!\())|;;|&&|\|\||&>|[;&|]"
_WORD = re.compile(rf"{_OPERATOR}|(?:{_QUOTED}|[<>$!@?+*]{_GROUP}|[^ \t\n;&()|<>])++", re.DOTALL)


@dataclass(slots=True)
class Edited:
    entries: dict[int, tuple[str, str]] = field(default_factory=dict)
    """For each place, what history held there and what the user made of it."""


def start_line(engine: Engine) -> None:
    walk, size = engine.walk, engine.memory(Variables).history_size
    if size >= 0:
        walk.oldest = max(walk.oldest, min(walk.place, walk.newest - size))
    for place, (stored, text) in engine.memory(Edited).entries.items():
        if place < walk.newest and place != walk.place and walk.stored(place) == stored:
            walk.edits[place] = text


def finish_line(engine: Engine) -> None:
    walk, kept, room = engine.walk, {}, engine.limits.max_line
    if walk.lines is None:
        return
    for place, text in () if engine.memory(Variables).revert_all_at_newline else walk.edits.items():
        if place not in (walk.place, walk.newest) and (room := room - len(text) - 100) >= 0:
            kept[place] = walk.stored(place), text
    engine.memory(Edited).entries = kept


def go_to(engine: Engine, place: int) -> None:
    """Show an entry, or the nearest that there is."""
    buffer, walk = engine.buffer, engine.walk
    place = max(walk.oldest, min(place, walk.newest))
    if place == walk.place:
        raise Failed
    if engine.column is None and buffer.cursor < len(buffer.text):
        engine.column = buffer.cursor
    engine.recall(place)
    if place != walk.newest:
        if engine.commanding:
            buffer.cursor = 0
        elif engine.column is not None and engine.memory(Variables).history_preserve_point:
            buffer.cursor = buffer.clamp(engine.column)
        if not engine.vi_mode:
            buffer.mark = 0 if buffer.cursor == len(buffer.text) else len(buffer.text)
    buffer.mark = buffer.clamp(buffer.mark)


async def step(engine: Engine, count: int) -> None:
    if has_rows(engine) and "\n" in engine.buffer.text:
        count = await move_by_lines(engine, count)
    if count:
        go_to(engine, engine.walk.place + count)


@command("previous-history", keeps_column=True)
async def previous_history(engine: Engine) -> None:
    await step(engine, -engine.count)


@command("next-history", keeps_column=True)
async def next_history(engine: Engine) -> None:
    await step(engine, engine.count)


@command("beginning-of-history")
def beginning_of_history(engine: Engine) -> None:
    go_to(engine, engine.walk.oldest)


@command("end-of-history")
def end_of_history(engine: Engine) -> None:
    """Go back to the line that was being typed."""
    go_to(engine, engine.walk.newest)


@command("fetch-history", "vi-fetch-history")
def fetch_history(engine: Engine) -> None:
    """Go to the entry that the count numbers, from the end if it is negative. With none, to the oldest."""
    walk, count = engine.walk, engine.count
    place = walk.oldest + count - 1 if count >= 0 else walk.newest + count
    if not walk.oldest <= place < walk.newest:
        if engine.vi_mode:
            raise Failed
        place = walk.oldest
    go_to(engine, place)


@command("operate-and-get-next")
def operate_and_get_next(engine: Engine) -> None:
    """Accept the line, and begin the next one with the entry that follows it, or that the count numbers."""
    walk = engine.walk
    place = walk.oldest + engine.count - 1 if engine.argument.given else walk.place + 1
    accept_and_offer(engine, place if place in walk else walk.newest)


def word_of(engine: Engine, number: int | None, skip: int = 0) -> str:
    """A word of the entry before this one: 0 is the command, None the last, -1 the one before the last."""
    walk = engine.walk
    place = walk.place - 1 - skip
    line = walk.text(place) if place in walk else ""
    words: list[str] = _WORD.findall(line, *around(line, len(line) if number is None or number < 0 else 0))
    index = len(words) - 1 if number is None else number if number >= 0 else len(words) - 1 + number
    if not 0 <= index < len(words):
        raise Failed
    return words[index]


def _insert_word(engine: Engine, word: str) -> None:
    engine.buffer.mark = engine.buffer.cursor
    engine.buffer.insert(word)


@command("yank-nth-arg")
def yank_nth_arg(engine: Engine) -> None:
    """Insert the first argument of the previous entry, or the one that the count numbers."""
    _insert_word(engine, word_of(engine, engine.count))


@dataclass(slots=True)
class LastArgument:
    number: int | None = None
    skip: int = 0
    direction: int = 1
    inserted: bool = False


@command("yank-last-arg")
async def yank_last_arg(engine: Engine) -> None:
    """Insert the last word of the previous entry; when repeated, of the one before that."""
    last = engine.memory(LastArgument)
    if engine.command.previous.role != "yank-last-arg":
        last.number, last.skip, last.direction = engine.count if engine.argument.given else None, 0, 1
    else:
        if last.inserted:
            await undo_step(engine)
        last.direction *= -1 if engine.count < 0 else 1
        last.skip = max(0, last.skip + last.direction)
    last.inserted = False
    _insert_word(engine, word_of(engine, last.number, last.skip))
    last.inserted = True
