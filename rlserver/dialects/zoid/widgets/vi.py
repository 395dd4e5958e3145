"""The command keys that edit the text in Zoid's own way."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from rlserver.dialects.zoid.attributes import Values
from rlserver.dialects.zoid.hooks import LineNotes, Macros
from rlserver.dialects.zoid.widgets.table import function
from rlserver.editor import motions
from rlserver.editor.alphabet import BLANK_WORDS, WORD, Alphabet
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.buffer import TooLong
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed
from rlserver.editor.widgets import operators
from rlserver.editor.widgets.operators import OPERATOR
from rlserver.editor.widgets.rewriting import convert_rows
from rlserver.editor.widgets.vi_editing import insert_at
from rlserver.editor.widgets.vi_moving import read_key

_NUMBER = re.compile(r"(?:(?<![^\W_])-)?[0-9]+")
_MOST_DIGITS = 100


@function("vi_reset")
def vi_reset(engine: Engine) -> None:
    """Forget the count or the operator that was begun."""
    engine.command.argument = NO_ARGUMENT


function("vi_insert_at_start", "line_start", repeatable=True)(insert_at)


@function("vi_multiline", repeatable=True)
def vi_multiline(engine: Engine) -> None:
    """Insert after the cursor, in multi-line mode."""
    engine.buffer.step_forward()
    engine.start_insertion()
    engine.select_keymap("multiline")


@function("vi_multiline_at_end", repeatable=True)
def vi_multiline_at_end(engine: Engine) -> None:
    """Insert at the end of the last row, in multi-line mode."""
    engine.move(len(engine.buffer.text))
    vi_multiline(engine)


@function("vi_next_word", motions.next_word_start, None)
@function("vi_next_bigword", motions.next_word_start, BLANK_WORDS)
@function("vi_previous_word", motions.previous_word_start, None)
@function("vi_previous_bigword", motions.previous_word_start, BLANK_WORDS)
async def to_word(engine: Engine, motion: motions.WordMotion, words: Alphabet | None) -> None:
    # At the edge of the text it does not fail, so that `cb` there still inserts.
    if engine.command.reach:
        engine.command.reach.may_be_empty = True
    step = engine.by_words(motion) if words is None else partial(motion, words)
    engine.move((await engine.travel(step, engine.count))[0])


def _word_end(words: Alphabet, text: str, position: int) -> int:
    last = motions.previous_char(text, motions.next_word_end(words, text, motions.next_char(text, position)))
    return last if last > position and words.kind(text, last) == WORD else position


@function("vi_word_end")
async def vi_word_end(engine: Engine) -> None:
    engine.move((await engine.travel(engine.by_words(_word_end), engine.count))[0], inclusive=True)


@contextmanager
def _operating(engine: Engine) -> Iterator[None]:
    """A key that is no motion leaves the mode as it was. The whole of a lone row is cut as plain text."""
    kills, keymap = engine.memory.kills, engine.line.keymap_name
    earlier, one_row = kills.latest, "\n" not in engine.buffer.text
    try:
        yield
    except Failed:
        engine.select_keymap(keymap)
        engine.line.accepted = False
        raise
    if one_row and kills.latest and kills.latest is not earlier:
        kills.latest = kills.latest._replace(linewise=False)


@function("vi_delete", **OPERATOR)
async def vi_delete(engine: Engine) -> None:
    """Move what a motion passes over to the save buffer. Typed twice, it takes the row."""
    with _operating(engine):
        await operators.vi_delete(engine)


@function("vi_yank", **OPERATOR)
async def vi_yank(engine: Engine) -> None:
    """Copy what a motion passes over to the save buffer. The cursor stays."""
    cursor = engine.buffer.cursor
    with _operating(engine):
        await operators.vi_yank(engine)
    engine.move(engine.buffer.clamp(cursor))


def _change(engine: Engine, start: int, end: int) -> None:
    engine.buffer.delete(start, end)
    engine.start_insertion()


@function("vi_change", **OPERATOR)
async def vi_change(engine: Engine) -> None:
    """Delete what a motion passes over, and insert. The save buffer stays as it is."""
    with _operating(engine):
        start, end, _ = await operators.read_range(engine)
    _change(engine, start, end)


@function("vi_change_to_end", "cursor", repeatable=True)
@function("vi_change_line", "line_start", repeatable=True)
def change_to_end(engine: Engine, start: str) -> None:
    _change(engine, getattr(engine.buffer, start), engine.buffer.line_end)


@function("vi_substitute", repeatable=True)
async def vi_substitute(engine: Engine) -> None:
    """Delete count characters, and insert."""
    end, _ = await engine.travel(motions.next_char_in_line, engine.count)
    _change(engine, engine.buffer.cursor, end)


@function("vi_undo_all")
def vi_undo_all(engine: Engine) -> None:
    """Make the text what it was when the line began, or when it came from history."""
    walk = engine.walk
    original = engine.line.memory(LineNotes).preput if walk.place == walk.newest else walk.stored(walk.place)
    engine.buffer.set_text(original, engine.buffer.cursor)


@function("vi_comment")
async def vi_comment(engine: Engine) -> None:
    """Make each row a comment, which Enter then sends to history only."""
    buffer, mark = engine.buffer, engine.memory(Values).comment_begin
    if not mark:
        raise Failed
    if len(mark) * buffer.text.count("\n") > buffer.limit:
        raise TooLong(buffer.limit)
    await convert_rows(engine, lambda row: row if row.startswith(mark) else f"{mark} {row}")
    buffer.cursor = 0


@function("vi_macro")
async def vi_macro(engine: Engine) -> None:
    """Read a character, and type its alias count times."""
    name = await read_key(engine)
    keys = str(engine.memory(Values).aliases.get(f"_{name}", ""))
    if not keys:
        raise Failed(f"no such alias: {name}")
    if len(keys) * engine.count > engine.buffer.limit:
        raise Failed(f"refused: a macro is at most {engine.buffer.limit:,} keys long")
    engine.reader.push(keys * engine.count)
    engine.memory(Macros).running = engine.control_keys.interrupt not in keys


@function("vi_increment", 1, repeatable=True)
@function("vi_decrement", -1, repeatable=True)
def add(engine: Engine, sign: int) -> None:
    """Change the number under the cursor by count."""
    buffer = engine.buffer
    cursor, reach = buffer.cursor, _MOST_DIGITS + 2
    nearby = _NUMBER.finditer(buffer.text, max(0, cursor - reach), cursor + reach)
    number = next((found for found in nearby if found.start() <= cursor < found.end()), None)
    if number is None or len(number[0]) > _MOST_DIGITS:
        raise Failed
    buffer.replace(*number.span(), str(int(number[0]) + sign * engine.count))
    engine.move(min(cursor, buffer.cursor - 1))
