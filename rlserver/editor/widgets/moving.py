"""Moving by characters, words and lines."""

from __future__ import annotations

from rlserver.editor import motions
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed, widget


@widget("forward-char", advances=True)
async def forward_char(engine: Engine) -> None:
    engine.move(await engine.target(motions.next_char, motions.previous_char))


@widget("backward-char")
async def backward_char(engine: Engine) -> None:
    engine.move(await engine.target(motions.previous_char, motions.next_char))


@widget("forward-word", advances=True)
async def forward_word(engine: Engine) -> None:
    """Move to the start of the next word."""
    engine.move(await engine.word_target(motions.next_word_start, motions.previous_word_start))


@widget("backward-word")
async def backward_word(engine: Engine) -> None:
    """Move to the start of this word or the one before."""
    engine.move(await engine.word_target(motions.previous_word_start, motions.next_word_start))


@widget("emacs-forward-word", advances=True)
async def emacs_forward_word(engine: Engine) -> None:
    """Move to the end of this word or the next."""
    engine.move(await engine.word_target(motions.next_word_end, motions.previous_word_start))


@widget("emacs-backward-word")
async def emacs_backward_word(engine: Engine) -> None:
    """Move to the start of this word or the one before."""
    engine.move(await engine.word_target(motions.previous_word_start, motions.next_word_end))


@widget("beginning-of-line")
async def beginning_of_line(engine: Engine) -> None:
    """Move to the start of the line, or from there, of the line above."""
    engine.move(await engine.target(motions.previous_line_start, end_of_line_motion(engine)))


@widget("end-of-line", advances=True)
async def end_of_line(engine: Engine) -> None:
    """Move to the end of the line, or from there, of the line below."""
    engine.move(await engine.target(end_of_line_motion(engine), motions.previous_line_start))


def end_of_line_motion(engine: Engine) -> motions.Motion:
    if not engine.commanding:
        return motions.next_line_end
    # In command mode the last character of a line stands for its end.
    return lambda text, position: motions.next_line_end(text, motions.next_char(text, position))


async def move_by_lines(engine: Engine, count: int) -> int:
    """Go down, or up for a negative count, keeping the column. Returns the steps that found no line."""
    buffer = engine.buffer
    if engine.column is None:
        engine.column = buffer.cursor - buffer.line_start
    start, left = await engine.travel(motions.line_below if count >= 0 else motions.line_above, abs(count))
    if left:
        return left if count > 0 else -left
    buffer.cursor = motions.line_start(buffer.text, start)
    go_to_column(engine, engine.column)
    return 0


def go_to_column(engine: Engine, column: int) -> None:
    buffer = engine.buffer
    buffer.cursor = min(buffer.line_start + column, buffer.line_end)
    if engine.commanding and buffer.at_line_end:
        buffer.step_back()


@widget("up-line", linewise=True, keeps_column=True)
async def up_line(engine: Engine) -> None:
    if left := await move_by_lines(engine, -engine.count):
        _stop_at_edge(engine, left)


@widget("down-line", linewise=True, keeps_column=True)
async def down_line(engine: Engine) -> None:
    if left := await move_by_lines(engine, engine.count):
        _stop_at_edge(engine, left)


def _stop_at_edge(engine: Engine, left: int) -> None:
    buffer = engine.buffer
    if left < 0:
        buffer.cursor = 0
    elif "\n" in buffer.text[buffer.cursor :]:
        buffer.cursor = motions.line_start(buffer.text, len(buffer.text))
    if engine.reach and engine.reach.copying and engine.column is not None:
        go_to_column(engine, engine.column)
    raise Failed
