"""Moving through history, and taking lines and words from it."""

from __future__ import annotations

import re
from collections.abc import Callable

from rlserver.editor import dispatch, motions, shellwords
from rlserver.editor.buffer import Buffer
from rlserver.editor.engine import Engine
from rlserver.editor.search import Query, find_entry
from rlserver.editor.state import Held
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Traits, widget
from rlserver.editor.widgets.arguments import number_argument
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.moving import end_of_line_motion, move_by_lines

BY_LINES: Traits = {"linewise": True, "keeps_column": True}


@widget("up-history", BACKWARD)
@widget("down-history", FORWARD)
def by_history(engine: Engine, step: int) -> None:
    engine.browse(engine.walk.place + step * engine.count)


@widget("up-line-or-history", BACKWARD, **BY_LINES)
@widget("down-line-or-history", FORWARD, **BY_LINES)
async def by_line_or_history(engine: Engine, step: int) -> None:
    if left := await move_by_lines(engine, step * engine.count):
        if engine.command.reach:
            raise Failed
        engine.browse(engine.walk.place + left)


@widget("vi-up-line-or-history", BACKWARD, linewise=True)
@widget("vi-down-line-or-history", FORWARD, linewise=True)
async def vi_by_line_or_history(engine: Engine, step: int) -> None:
    try:
        await by_line_or_history(engine, step)
    except Failed:
        if not engine.command.reach:
            engine.bell()
    engine.move(engine.buffer.first_non_blank)
    engine.line.column = None


@widget("beginning-of-history", BACKWARD)
@widget("end-of-history", FORWARD)
def to_history_end(engine: Engine, step: int) -> None:
    engine.browse(engine.walk.newest if step > 0 else engine.walk.oldest)


@widget("beginning-of-buffer-or-history", BACKWARD)
@widget("end-of-buffer-or-history", FORWARD)
def to_buffer_or_history_end(engine: Engine, step: int) -> None:
    """Move to that end of the text, or from its outermost line, to that end of history."""
    buffer = engine.buffer
    end = len(buffer.text) if step > 0 else 0
    if end != (buffer.line_end if step > 0 else buffer.line_start):
        engine.move(end)
    else:
        to_history_end(engine, step)


@widget("beginning-of-line-hist", BACKWARD)
@widget("end-of-line-hist", FORWARD)
async def to_line_end_or_history(engine: Engine, step: int) -> None:
    """Move to that end of the line, or from that end of the text, to the neighbouring entry."""
    count = step * engine.count
    motion = end_of_line_motion(engine) if count >= 0 else motions.previous_line_start
    position, left = await engine.travel(motion, abs(count))
    engine.move(position)
    if left:
        engine.recall(engine.walk.place + (left if count > 0 else -left))
        if count < 0:
            engine.move(0)


@widget("vi-fetch-history")
def vi_fetch_history(engine: Engine) -> None:
    """Go to the entry that the count numbers. With none, go to the newest, or to the last line of it."""
    walk, buffer = engine.walk, engine.buffer
    if engine.command.argument.given:
        engine.recall(engine.count - 1)
    elif walk.place == walk.newest:
        engine.move(motions.line_start(buffer.text, len(buffer.text)))
    else:
        engine.recall(walk.newest)


async def _entry_after_this_line(engine: Engine) -> int:
    text = engine.buffer.text
    query = Query(text, anchored=True)
    return 1 + await find_entry(engine, query, BACKWARD, text.__eq__, start=engine.walk.place - 1)


@widget("infer-next-history")
async def infer_next_history(engine: Engine) -> None:
    """Show the entry that followed this line when it was last entered."""
    engine.recall(await _entry_after_this_line(engine))


def accept_and_offer(engine: Engine, place: int) -> None:
    walk = engine.walk
    engine.accept()
    if engine.line.accepted and place < walk.newest:
        engine.hold(Held(walk.stored(place), age=walk.newest - place))


@widget("accept-line-and-down-history")
def accept_line_and_down_history(engine: Engine) -> None:
    """Accept the line, and begin the next one with the entry that follows it."""
    accept_and_offer(engine, engine.walk.place + 1)


@widget("accept-and-infer-next-history")
async def accept_and_infer_next_history(engine: Engine) -> None:
    """Accept the line, and begin the next one with what followed it last time."""
    try:
        place = await _entry_after_this_line(engine)
    except Failed:
        place = engine.walk.newest
    accept_and_offer(engine, place)


@widget("set-local-history")
def set_local_history(engine: Engine) -> None:
    """Toggle between all of history and this session's own lines; a count of 0 or 1 chooses."""
    walk = engine.walk
    engine.local_history = bool(engine.count) if engine.command.argument.given else not engine.local_history
    walk.oldest = max(0, min(walk.place, walk.newest - engine.lines_accepted)) * engine.local_history


class LastWord:
    """The word that was last taken from history, which a repeated key replaces."""

    place: int = 0
    start: int = 0
    word: str = ""
    overwrites = False
    """The word obeys overwrite mode, as typed text does."""

    def is_before_cursor(self, buffer: Buffer) -> bool:
        return bool(self.word) and buffer.text[self.start : buffer.cursor] == self.word

    def insert(self, engine: Engine, place: int, word: str, *, replacing: bool) -> None:
        buffer = engine.buffer
        if replacing and self.is_before_cursor(buffer):
            buffer.delete(self.start, buffer.cursor)
        self.place, self.start, self.word, engine.line.suffix = place, buffer.cursor, word, None
        if self.overwrites:
            type_text(engine, word)
        else:
            buffer.insert(word)


def word_of(line: str, index: int, split: Callable[[str, int], list[str]] = shellwords.split) -> str:
    """A line's word, by a Python index. `split` is told near which position to look. Raises Failed."""
    words = split(line, len(line) if index < 0 else 0)
    if not -len(words) <= index < len(words):
        raise Failed
    return words[index]


def append_word(engine: Engine, word: str) -> None:
    """vi's `_`: enter insert mode after the cursor, with a blank and the word."""
    engine.buffer.step_forward()
    engine.start_insertion()
    engine.buffer.insert(" " + word)


@widget("insert-last-word", keeps_menu=True, keeps_suffix=True)
def insert_last_word(engine: Engine) -> None:
    """Insert the last word of the previous entry; when repeated, of the one before that.

    A count picks another word: from the end if positive, else from the start. Arguments: the step through
    history, the word's number (1 is the first, -1 the last), and anything to count from the entry on view.
    """
    buffer, walk, arguments = engine.buffer, engine.walk, engine.command.arguments
    last = engine.memory(LastWord)
    step = number_argument(engine, 0) if arguments else -1
    number = number_argument(engine, 1) if len(arguments) > 1 else 0
    replacing = last.is_before_cursor(buffer)
    place = step + (walk.place if len(arguments) > 2 else last.place if replacing else walk.newest)
    while not arguments and place in walk and not walk.stored(place).strip():
        place += step
    if place not in walk:
        raise Failed

    last.place, last.overwrites = place, True  # An entry with too few words is passed over at the next try.
    if replacing and place == walk.newest:  # A word that was copied from this line is not among its words.
        buffer.delete(last.start, buffer.cursor)
        replacing = False
    index = number - (number > 0) if number else -engine.count
    line = walk.stored(place) if place < walk.newest else buffer.text[: buffer.cursor]
    last.insert(engine, place, word_of(line, index), replacing=replacing)


@widget("smart-insert-last-word", keeps_menu=True, keeps_suffix=True)
def smart_insert_last_word(engine: Engine) -> None:
    """Like `insert-last-word`, for the last word that holds a letter or a slash."""
    walk, last = engine.walk, engine.memory(LastWord)
    replacing = last.is_before_cursor(engine.buffer)
    if (place := (last.place if replacing else walk.newest) - 1) not in walk:
        raise Failed
    line = walk.stored(place)
    words = [word for word in shellwords.split(line, len(line)) if word != ";"]
    telling = [word for word in words if re.search(r"[^\W\d_]|[/\\]", word)] if engine.numeric is None else []
    last.insert(engine, place, word_of(line, -engine.count, lambda *_: telling or words), replacing=replacing)


class EarlierWord:
    number = -1


@widget("copy-earlier-word", keeps_menu=True, keeps_suffix=True)
async def copy_earlier_word(engine: Engine) -> None:
    """Swap the word just inserted from history for the one before it. By itself, copy this line's words."""
    earlier, previous = engine.line.memory(EarlierWord), engine.command.previous.function
    after_history_word = -2 if previous in (insert_last_word, smart_insert_last_word) else -1
    earlier.number = engine.numeric or (earlier.number - 1 if engine.command.again else after_history_word)
    await dispatch.call(engine, ".insert-last-word", ("0", str(earlier.number)))
