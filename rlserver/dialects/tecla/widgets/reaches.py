"""How far each of tecla's motions reaches. A word is letters, digits and `_*?\\[]`; all else is a gap."""

from __future__ import annotations

import re
from functools import partial
from typing import NamedTuple

from rlserver.editor import motions
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.vi_moving import Find, LastFind, read_key

_CLOSING = re.compile(r"[])}]")


class Stretch(NamedTuple):
    landing: int
    """Where the cursor goes, if it only moves."""
    start: int
    end: int


def _up_to(engine: Engine, position: int) -> Stretch:
    cursor = engine.buffer.cursor
    return Stretch(position, min(cursor, position), max(cursor, position))


def _through(engine: Engine, position: int) -> Stretch:
    """The characters at both ends are included."""
    stretch = _up_to(engine, position)
    return stretch._replace(end=motions.next_char(engine.buffer.text, stretch.end))


async def _repeated(engine: Engine, motion: motions.Motion) -> Stretch:
    position, _ = await engine.travel(motion, engine.count)
    return _up_to(engine, position)


async def right(engine: Engine) -> Stretch:
    return await _repeated(engine, motions.next_char_in_line if engine.commanding else motions.next_char)


async def left(engine: Engine) -> Stretch:
    motion = motions.previous_char_in_line if engine.commanding else motions.previous_char
    return await _repeated(engine, motion)


async def line_start(engine: Engine) -> Stretch:
    return _up_to(engine, engine.buffer.line_start)


async def line_end(engine: Engine) -> Stretch:
    return _up_to(engine, engine.buffer.line_end)


async def line(engine: Engine) -> Stretch:
    buffer = engine.buffer
    return Stretch(buffer.cursor, buffer.line_start, buffer.line_end)


async def column(engine: Engine) -> Stretch:
    position, _ = await engine.travel(motions.next_char_in_line, engine.count - 1, engine.buffer.line_start)
    return _up_to(engine, position)


async def previous_word(engine: Engine) -> Stretch:
    return await _repeated(engine, engine.by_words(motions.previous_word_start))


async def next_word(engine: Engine) -> Stretch:
    return await _repeated(engine, engine.by_words(motions.next_word_start))


async def word_end(engine: Engine) -> Stretch:
    """Past the word's last letter, or in command mode onto it."""
    motion, text = engine.by_words(motions.next_word_end), engine.buffer.text
    if not engine.commanding:
        return await _repeated(engine, motion)
    position, _ = await engine.travel(motion, engine.count, motions.next_char(text, engine.buffer.cursor))
    return _through(engine, motions.previous_char(text, position))


async def word(engine: Engine) -> Stretch:
    """To the end of the word, and in command mode on over the gap after it."""
    return await (next_word(engine) if engine.commanding else word_end(engine))


async def parenthesis(engine: Engine) -> Stretch:
    """To the partner of the bracket under the cursor; with none there, to the next closing one."""
    text, cursor = engine.buffer.text, engine.buffer.cursor
    if text.startswith(tuple("()[]{}"), cursor):
        if pair := motions.bracket_pair(text, cursor):
            return _through(engine, pair[1])
    elif closing := _CLOSING.search(text, cursor):
        return _through(engine, closing.start())
    raise Failed


async def _new_find(engine: Engine, step: int, skip: bool) -> Stretch:
    engine.memory(LastFind).find = Find(await read_key(engine), step, skip)
    return await _find(engine, 1)


async def _find(engine: Engine, turn: int) -> Stretch:
    find = engine.memory(LastFind).find
    position, missing = await find.locate(engine, turn * engine.count)
    if missing or engine.count < 1:
        raise Failed
    return (_through if find.step * turn > 0 else _up_to)(engine, position)


forward_find = partial(_new_find, step=1, skip=False)
backward_find = partial(_new_find, step=-1, skip=False)
forward_to = partial(_new_find, step=1, skip=True)
backward_to = partial(_new_find, step=-1, skip=True)
refind = partial(_find, turn=1)
invert_refind = partial(_find, turn=-1)
