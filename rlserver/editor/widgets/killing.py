"""Deleting text, and killing it, which keeps it for a yank."""

from __future__ import annotations

from rlserver.editor import motions
from rlserver.editor.engine import Engine
from rlserver.editor.kills import Cut
from rlserver.editor.widget import Failed, widget


@widget("delete-char", keeps_suffix=True)
async def delete_char(engine: Engine) -> None:
    await _delete_chars(engine, engine.count)


@widget("backward-delete-char", keeps_suffix=True)
async def backward_delete_char(engine: Engine) -> None:
    await _delete_chars(engine, -engine.count)


async def _delete_chars(engine: Engine, count: int) -> None:
    position, left = await engine.travel(
        motions.next_char if count > 0 else motions.previous_char, abs(count)
    )
    if left and count > 0:
        engine.move(position)
        raise Failed
    engine.delete_to(position)


@widget("delete-word", keeps_suffix=True)
async def delete_word(engine: Engine) -> None:
    engine.delete_to(await engine.word_target(motions.next_word_end, motions.previous_word_start))


@widget("backward-delete-word", keeps_suffix=True)
async def backward_delete_word(engine: Engine) -> None:
    engine.delete_to(await engine.word_target(motions.previous_word_start, motions.next_word_end))


@widget("kill-word", kills=True, keeps_suffix=True)
async def kill_word(engine: Engine) -> None:
    engine.kill_to(await engine.word_target(motions.next_word_end, motions.previous_word_start))


@widget("backward-kill-word", kills=True, keeps_suffix=True)
async def backward_kill_word(engine: Engine) -> None:
    engine.kill_to(await engine.word_target(motions.previous_word_start, motions.next_word_end))


@widget("kill-line", kills=True, keeps_suffix=True)
async def kill_line(engine: Engine) -> None:
    """Kill to the end of the line, or from there, the newline."""
    engine.kill_to(await engine.target(motions.line_end_or_over, motions.line_start_or_over))


@widget("backward-kill-line", kills=True, keeps_suffix=True)
async def backward_kill_line(engine: Engine) -> None:
    """Kill to the start of the line, or from there, the newline."""
    engine.kill_to(await engine.target(motions.line_start_or_over, motions.line_end_or_over))


@widget("kill-whole-line", kills=True, keeps_suffix=True)
async def kill_whole_line(engine: Engine) -> None:
    buffer = engine.buffer
    if engine.count < 0:
        raise Failed
    for _ in range(engine.count):
        if not buffer.text:
            break
        at_end = buffer.cursor == len(buffer.text)
        start, end = buffer.whole_lines(buffer.cursor - at_end, buffer.cursor - at_end)
        engine.kill(start, buffer.clamp(end + 1), front=at_end)
        await engine.checkpoint()


@widget("kill-buffer", kills=True, keeps_suffix=True)
def kill_buffer(engine: Engine) -> None:
    engine.kill(0, len(engine.buffer.text))


@widget("kill-region", kills=True, keeps_suffix=True)
def kill_region(engine: Engine) -> None:
    """Kill the text between the cursor and the mark."""
    buffer = engine.buffer
    linewise = buffer.selection == "lines"
    start, end = buffer.region(inclusive=engine.commanding)
    engine.kill(start, end, front=buffer.mark <= buffer.cursor and not linewise)
    if linewise:
        close_up_line(engine)


def close_up_line(engine: Engine) -> None:
    """Remove the line that a kill has just emptied."""
    buffer = engine.buffer
    if buffer.text:
        newline = min(buffer.cursor, len(buffer.text) - 1)
        buffer.delete(newline, newline + 1)
        buffer.cursor = buffer.first_non_blank


@widget("copy-region-as-kill", keeps_suffix=True)
def copy_region_as_kill(engine: Engine) -> None:
    """Keep the text between the cursor and the mark for a yank, or the widget's argument if it has one."""
    buffer = engine.buffer
    if engine.command.arguments:
        engine.kills.keep(Cut(engine.command.arguments[0]))
    else:
        engine.copy(*buffer.region(inclusive=engine.commanding), front=buffer.mark <= buffer.cursor)
