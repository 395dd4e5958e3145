"""Moving by characters, words and lines."""

from __future__ import annotations

from rlserver.editor import motions
from rlserver.editor.engine import Engine
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, widget


def has_rows(engine: Engine) -> bool:
    """Whether a newline ends a line. Where the application takes texts of several rows, it always does."""
    return not engine.policies.newline_is_text or engine.line.request.is_complete is not None


def line_start(engine: Engine) -> int:
    return engine.buffer.line_start if has_rows(engine) else 0


def line_end(engine: Engine) -> int:
    return engine.buffer.line_end if has_rows(engine) else len(engine.buffer.text)


def end_of_row(engine: Engine) -> None:
    engine.move(line_end(engine))


async def chars_away(engine: Engine, count: int) -> int:
    return (await engine.travel(motions.next_char if count > 0 else motions.previous_char, abs(count)))[0]


async def words_away(engine: Engine, count: int, start: int | None = None) -> int:
    """Where emacs's word motions lead: forward to the end of a word, and backward to its start."""
    forward, backward = engine.by_words(motions.next_word_end), engine.by_words(motions.previous_word_start)
    return await engine.target(forward, backward, count, start)


@widget("forward-char", FORWARD, advances=True)
@widget("backward-char", BACKWARD)
async def by_char(engine: Engine, step: int) -> None:
    buffer, count = engine.line.buffer, step * engine.command.argument.count
    if abs(count) == 1:  # An arrow key needs no loop.
        buffer.cursor = (motions.next_char if count > 0 else motions.previous_char)(
            buffer.text, buffer.cursor
        )
    else:
        buffer.cursor = await chars_away(engine, count)


@widget("forward-word", FORWARD, advances=True)
@widget("backward-word", BACKWARD)
async def by_word(engine: Engine, step: int) -> None:
    """Move to the start of a word."""
    forward, backward = engine.by_words(motions.next_word_start), engine.by_words(motions.previous_word_start)
    engine.move(await engine.target(forward, backward, step * engine.count))


@widget("emacs-forward-word", FORWARD, advances=True)
@widget("emacs-backward-word", BACKWARD)
async def by_emacs_word(engine: Engine, step: int) -> None:
    """Move forward to the end of a word, or backward to its start."""
    engine.move(await words_away(engine, step * engine.count))


@widget("end-of-line", FORWARD, advances=True)
@widget("beginning-of-line", BACKWARD)
async def to_line_end(engine: Engine, step: int) -> None:
    """Move to that end of the line, or from there, of the neighbouring line."""
    count = step * engine.count
    engine.move(await engine.target(end_of_line_motion(engine), motions.previous_line_start, count))


def end_of_line_motion(engine: Engine) -> motions.Motion:
    if not engine.commanding:
        return motions.next_line_end
    # In command mode the last character of a line stands for its end.
    return lambda text, position: motions.next_line_end(text, motions.next_char(text, position))


async def move_by_lines(engine: Engine, count: int) -> int:
    """Go down, or up for a negative count, keeping the column. Returns the steps that found no line."""
    buffer = engine.buffer
    if engine.line.column is None:
        engine.line.column = buffer.cursor - buffer.line_start
    start, left = await engine.travel(motions.line_below if count >= 0 else motions.line_above, abs(count))
    if left:
        return left if count > 0 else -left
    buffer.cursor = motions.line_start(buffer.text, start)
    go_to_column(engine, engine.line.column)
    return 0


def go_to_column(engine: Engine, column: int) -> None:
    buffer = engine.buffer
    buffer.cursor = min(buffer.line_start + column, buffer.line_end)
    if engine.commanding and buffer.at_line_end:
        buffer.step_back()


@widget("up-line", BACKWARD, linewise=True, keeps_column=True)
@widget("down-line", FORWARD, linewise=True, keeps_column=True)
async def by_line(engine: Engine, step: int) -> None:
    buffer = engine.buffer
    if not (left := await move_by_lines(engine, step * engine.count)):
        return
    buffer.cursor = 0 if left < 0 else max(buffer.cursor, motions.line_start(buffer.text, len(buffer.text)))
    if engine.command.reach and engine.command.reach.copying and engine.line.column is not None:
        go_to_column(engine, engine.line.column)
    raise Failed
