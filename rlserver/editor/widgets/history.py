"""Moving through history, and taking lines and words from it."""

from __future__ import annotations

from rlserver.editor import motions, shellwords
from rlserver.editor.engine import Engine, Held
from rlserver.editor.widget import Failed, Flags, widget
from rlserver.editor.widgets.arguments import number_argument
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.moving import end_of_line_motion, move_by_lines

BY_LINES: Flags = {"linewise": True, "keeps_column": True}


@widget("up-history")
def up_history(engine: Engine) -> None:
    engine.recall(engine.walk.place - engine.count)


@widget("down-history")
def down_history(engine: Engine) -> None:
    engine.recall(engine.walk.place + engine.count)


async def _by_line_or_history(engine: Engine, count: int) -> None:
    if left := await move_by_lines(engine, count):
        if engine.reach:
            raise Failed
        engine.recall(engine.walk.place + left)


@widget("up-line-or-history", **BY_LINES)
async def up_line_or_history(engine: Engine) -> None:
    await _by_line_or_history(engine, -engine.count)


@widget("down-line-or-history", **BY_LINES)
async def down_line_or_history(engine: Engine) -> None:
    await _by_line_or_history(engine, engine.count)


async def _to_first_non_blank(engine: Engine, count: int) -> None:
    try:
        await _by_line_or_history(engine, count)
    except Failed:
        if not engine.reach:
            engine.bell()
    engine.move(engine.buffer.first_non_blank)


@widget("vi-up-line-or-history", linewise=True)
async def vi_up_line_or_history(engine: Engine) -> None:
    await _to_first_non_blank(engine, -engine.count)
    engine.column = None


@widget("vi-down-line-or-history", linewise=True)
async def vi_down_line_or_history(engine: Engine) -> None:
    await _to_first_non_blank(engine, engine.count)
    engine.column = None


@widget("beginning-of-history")
def beginning_of_history(engine: Engine) -> None:
    engine.recall(engine.walk.oldest)


@widget("end-of-history")
def end_of_history(engine: Engine) -> None:
    engine.recall(engine.walk.newest)


@widget("beginning-of-buffer-or-history")
def beginning_of_buffer_or_history(engine: Engine) -> None:
    """Move to the start of the text, or from its first line, to the oldest entry."""
    if engine.buffer.line_start:
        engine.move(0)
    else:
        beginning_of_history(engine)


@widget("end-of-buffer-or-history")
def end_of_buffer_or_history(engine: Engine) -> None:
    """Move to the end of the text, or from its last line, to the newest entry."""
    if engine.buffer.line_end < len(engine.buffer.text):
        engine.move(len(engine.buffer.text))
    else:
        end_of_history(engine)


async def _to_line_edge(engine: Engine, count: int) -> None:
    motion = end_of_line_motion(engine) if count >= 0 else motions.previous_line_start
    position, left = await engine.travel(motion, abs(count))
    engine.move(position)
    if left and count > 0:
        engine.recall(engine.walk.place + left)
    elif left:
        try:
            engine.recall(engine.walk.place - left)
        finally:
            engine.move(0)


@widget("beginning-of-line-hist")
async def beginning_of_line_hist(engine: Engine) -> None:
    """Move to the start of the line, or from the start of the text, to the entry before."""
    await _to_line_edge(engine, -engine.count)


@widget("end-of-line-hist")
async def end_of_line_hist(engine: Engine) -> None:
    """Move to the end of the line, or from the end of the text, to the next entry."""
    await _to_line_edge(engine, engine.count)


@widget("vi-fetch-history")
def vi_fetch_history(engine: Engine) -> None:
    """Go to the entry that the count numbers. With none, go to the newest, or to the last line of it."""
    walk, buffer = engine.walk, engine.buffer
    if engine.argument.given:
        engine.recall(engine.count - 1)
    elif walk.place == walk.newest:
        engine.move(motions.line_start(buffer.text, len(buffer.text)))
    else:
        engine.recall(walk.newest)


def _entry_after_this_line(engine: Engine) -> int:
    walk, text = engine.walk, engine.buffer.text
    for place in walk.candidates(text, -1, prefix=True):
        if place < walk.place - 1 and walk.stored(place) == text:
            return place + 1
    raise Failed


@widget("infer-next-history")
def infer_next_history(engine: Engine) -> None:
    """Show the entry that followed this line when it was last entered."""
    engine.recall(_entry_after_this_line(engine))


def accept_and_offer(engine: Engine, place: int) -> None:
    walk = engine.walk
    engine.accept()
    if engine.accepted and place < walk.newest:
        engine.hold(Held(walk.stored(place), age=walk.newest - place))


@widget("accept-line-and-down-history")
def accept_line_and_down_history(engine: Engine) -> None:
    """Accept the line, and begin the next one with the entry that follows it."""
    accept_and_offer(engine, engine.walk.place + 1)


@widget("accept-and-infer-next-history")
def accept_and_infer_next_history(engine: Engine) -> None:
    """Accept the line, and begin the next one with what followed it last time."""
    try:
        place = _entry_after_this_line(engine)
    except Failed:
        place = engine.walk.newest
    accept_and_offer(engine, place)


@widget("set-local-history")
def set_local_history(engine: Engine) -> None:
    """Toggle between all of history and this session's own lines; a count of 0 or 1 chooses."""
    walk = engine.walk
    engine.local_history = bool(engine.count) if engine.argument.given else not engine.local_history
    walk.oldest = max(0, min(walk.place, walk.newest - engine.lines_accepted)) * engine.local_history


class LastWord:
    """The word that `insert-last-word` put in, and would replace."""

    place: int = 0
    start: int = 0
    word: str = ""


@widget("insert-last-word", keeps_menu=True, keeps_suffix=True)
def insert_last_word(engine: Engine) -> None:
    """Insert the last word of the previous entry; when repeated, of the one before that.

    A count picks another word: from the end if positive, else from the start. Arguments: the step through
    history, the word's number (1 is the first, -1 the last), and anything to count from the entry on view.
    """
    buffer, walk, last = engine.buffer, engine.walk, engine.memory(LastWord)
    arguments = engine.command.arguments
    step = number_argument(engine, 0) if arguments else -1
    number = number_argument(engine, 1) if len(arguments) > 1 else 0
    replacing = bool(last.word) and buffer.text[last.start : buffer.cursor] == last.word
    place = walk.place if len(arguments) > 2 else last.place if replacing else walk.newest
    place += step
    while not arguments and place in walk and not walk.stored(place).strip():
        place += step
    if place not in walk:
        raise Failed
    start = last.start if replacing else buffer.cursor
    line = walk.stored(place) if place < walk.newest else buffer.text[:start]
    index = number - (number > 0) if number else -engine.count
    words = shellwords.split(line, len(line) if index < 0 else 0)
    last.place = place
    if not -len(words) <= index < len(words):
        raise Failed
    engine.suffix = None
    buffer.delete(start, buffer.cursor)
    type_text(engine, words[index])
    last.start, last.word = start, words[index]
