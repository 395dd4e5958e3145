"""The changes that take no motion: case, order, the region and the cut buffer."""

from __future__ import annotations

from rlserver.dialects.tecla.widgets import reaches
from rlserver.dialects.tecla.widgets.table import function
from rlserver.editor import motions
from rlserver.editor.alphabet import recased
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.rewriting import convert_words, swap_around, title_case
from rlserver.editor.widgets.selecting import swap_cursor_and_mark
from rlserver.editor.widgets.vi_moving import read_key

function("capitalize-word", title_case)(convert_words)


@function("change-case", repeatable=True)
async def change_case(engine: Engine) -> None:
    _, start, end = await reaches.right(engine)
    engine.buffer.rewrite(start, end, recased(engine.buffer.text[start:end], str.swapcase))


@function("transpose-chars")
def transpose_chars(engine: Engine) -> None:
    """Swap the characters on either side of the cursor. At an end of the line it fails."""
    swap_around(engine, engine.buffer.cursor)


@function("vi-replace-char", repeatable=True)
async def vi_replace_char(engine: Engine) -> None:
    buffer, char = engine.buffer, await read_key(engine)
    end, missing = await engine.travel(motions.next_char_in_line, engine.count)
    if missing or engine.count < 1:
        raise Failed
    buffer.rewrite(buffer.cursor, end, char * engine.count)
    if engine.commanding:
        buffer.step_back()


@function("set-mark")
def set_mark(engine: Engine) -> None:
    engine.buffer.mark = engine.buffer.cursor


function("exchange-point-and-mark")(swap_cursor_and_mark)


@function("kill-region", repeatable=True)
def kill_region(engine: Engine) -> None:
    """Delete from the mark, which starts at the beginning of the line, to the cursor."""
    engine.kill(*engine.buffer.region(inclusive=False))
    set_mark(engine)


@function("copy-region-as-kill")
def copy_region_as_kill(engine: Engine) -> None:
    engine.copy(*engine.buffer.region(inclusive=False))


@function("yank", repeatable=True)
def yank(engine: Engine) -> None:
    """Insert the cut buffer, and set the mark at its start."""
    buffer, cut, start = engine.buffer, engine.memory.kills.latest, engine.buffer.cursor
    if cut is None or engine.count < 1:
        raise Failed
    if engine.line.overwriting:
        type_text(engine, cut.text, engine.count)
    else:
        buffer.insert(cut.text, engine.count)
    buffer.mark = start
    if engine.commanding:
        buffer.step_back()


@function("append-yank", repeatable=True)
def append_yank(engine: Engine) -> None:
    """Insert the cut buffer after the character under the cursor."""
    if engine.memory.kills.latest:
        engine.buffer.step_forward()
    yank(engine)
