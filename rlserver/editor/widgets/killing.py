"""Deleting text, and killing it, which keeps it for a yank."""

from __future__ import annotations

from rlserver.editor import motions
from rlserver.editor.engine import Engine
from rlserver.editor.kills import Cut
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, widget
from rlserver.editor.widgets.moving import words_away


@widget("delete-char", FORWARD, keeps_suffix=True)
@widget("backward-delete-char", BACKWARD, keeps_suffix=True)
async def delete_char(engine: Engine, step: int) -> None:
    count = step * engine.count
    motion = motions.next_char if count > 0 else motions.previous_char
    position, left = await engine.travel(motion, abs(count))
    if left and count > 0:
        engine.move(position)
        raise Failed
    engine.delete_to(position)


@widget("delete-word", FORWARD, keeps_suffix=True)
@widget("backward-delete-word", BACKWARD, keeps_suffix=True)
async def delete_word(engine: Engine, step: int) -> None:
    engine.delete_to(await words_away(engine, step * engine.count))


@widget("kill-word", FORWARD, kills=True, keeps_suffix=True)
@widget("backward-kill-word", BACKWARD, kills=True, keeps_suffix=True)
async def kill_word(engine: Engine, step: int) -> None:
    engine.kill_to(await words_away(engine, step * engine.count))


@widget("kill-line", FORWARD, kills=True, keeps_suffix=True)
@widget("backward-kill-line", BACKWARD, kills=True, keeps_suffix=True)
async def kill_line(engine: Engine, step: int) -> None:
    """Kill to that end of the line, or from there, the newline."""
    count = step * engine.count
    engine.kill_to(await engine.target(motions.line_end_or_over, motions.line_start_or_over, count))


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
        engine.memory.kills.keep(Cut(engine.command.arguments[0]))
    else:
        engine.copy(*buffer.region(inclusive=engine.commanding), front=buffer.mark <= buffer.cursor)
