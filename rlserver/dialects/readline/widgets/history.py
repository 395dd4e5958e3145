"""Moving through history, and taking words from it."""

from __future__ import annotations

import re

from rlserver.dialects.readline.variables import Variables
from rlserver.dialects.readline.widgets.table import command
from rlserver.editor.engine import Engine
from rlserver.editor.shellwords import around
from rlserver.editor.widget import BACKWARD, FORWARD, Failed
from rlserver.editor.widgets.control import undo
from rlserver.editor.widgets.history import LastWord, accept_and_offer, word_of
from rlserver.editor.widgets.moving import has_rows, move_by_lines

_QUOTED = r"""\\.?|'[^']*+'?|"(?:\\.|[^"\\])*+"?|`(?:\\.|[^`\\])*+`?"""
_GROUP = r"\((?:[^()]|\([^()]*+\))*+\)"
_OPERATOR = r"[()]|\d*+(?:<<[<-]?|>>|[<>]&\d*+-?|>\||[<>](?!\())|;;|&&|\|\||&>|[;&|]"
_WORD = re.compile(rf"{_OPERATOR}|(?:{_QUOTED}|[<>$!@?+*]{_GROUP}|[^ \t\n;&()|<>])++", re.DOTALL)


def go_to(engine: Engine, place: int) -> None:
    """Show an entry, with the cursor and the mark where readline puts them."""
    buffer, walk = engine.buffer, engine.walk
    column = engine.line.column
    if column is None and buffer.cursor < len(buffer.text):
        column = buffer.cursor
    engine.browse(place)
    engine.line.column = column
    if walk.place != walk.newest:
        if engine.commanding:
            buffer.cursor = 0
        elif column is not None and engine.memory(Variables).history_preserve_point:
            buffer.cursor = buffer.clamp(column)
        if not engine.vi_mode:
            buffer.mark = 0 if buffer.cursor == len(buffer.text) else len(buffer.text)
    buffer.mark = buffer.clamp(buffer.mark)


@command("previous-history", BACKWARD, keeps_column=True)
@command("next-history", FORWARD, keeps_column=True)
async def by_history(engine: Engine, step: int) -> None:
    count = step * engine.count
    if has_rows(engine) and "\n" in engine.buffer.text:
        count = await move_by_lines(engine, count)
    if count:
        go_to(engine, engine.walk.place + count)


@command("beginning-of-history", BACKWARD)
@command("end-of-history", FORWARD)
def to_history_end(engine: Engine, step: int) -> None:
    go_to(engine, engine.walk.newest if step > 0 else engine.walk.oldest)


@command("fetch-history vi-fetch-history")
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
    place = walk.oldest + engine.count - 1 if engine.command.argument.given else walk.place + 1
    accept_and_offer(engine, place if place in walk else walk.newest)


def argument_of(engine: Engine, place: int, number: int | None) -> str:
    """A word of an entry: 0 is the command, None the last, and -1 the one before the last."""
    line = engine.walk.text(place) if place in engine.walk else ""
    index = -1 if number is None else number - (number < 0)
    return word_of(line, index, lambda line, near: _WORD.findall(line, *around(line, near)))


@command("yank-nth-arg")
def yank_nth_arg(engine: Engine) -> None:
    """Insert the first argument of the previous entry, or the one that the count numbers."""
    word = argument_of(engine, engine.walk.place - 1, engine.count)
    engine.buffer.mark = engine.buffer.cursor
    engine.buffer.insert(word)


class LastArgument(LastWord):
    number: int | None = None
    step: int = BACKWARD


@command("yank-last-arg")
async def yank_last_arg(engine: Engine) -> None:
    """Insert the last word of the previous entry; when repeated, of the one before that."""
    last, previous = engine.memory(LastArgument), engine.walk.place - 1
    if not engine.command.again:
        last.number, last.place, last.step = engine.numeric, previous, BACKWARD
    else:
        if last.word:
            await undo(engine)
        last.step *= -1 if engine.count < 0 else 1
        last.place = min(previous, last.place + last.step)
    last.word = ""
    last.insert(engine, last.place, argument_of(engine, last.place, last.number), replacing=False)
    engine.buffer.mark = last.start
