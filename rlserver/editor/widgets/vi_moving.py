"""vi's motions: within the line, by its two kinds of word, to a character, a bracket or a mark."""

from __future__ import annotations

import sys
from functools import partial

from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import BLANK_WORDS, VI_WORDS, Alphabet
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed, widget


@widget("vi-forward-char", advances=True)
async def vi_forward_char(engine: Engine) -> None:
    await _within_line(engine, engine.count)


@widget("vi-backward-char")
async def vi_backward_char(engine: Engine) -> None:
    await _within_line(engine, -engine.count)


async def _within_line(engine: Engine, count: int) -> None:
    buffer = engine.buffer
    motion = motions.next_char_in_line if count >= 0 else motions.previous_char_in_line
    position, _ = await engine.travel(motion, abs(count))
    if count > 0 and engine.commanding and not engine.reach and position == buffer.line_end:
        position = max(buffer.cursor, motions.previous_char(buffer.text, position))
    if count and position == buffer.cursor:
        raise Failed
    engine.move(position)


@widget("vi-beginning-of-line")
def vi_beginning_of_line(engine: Engine) -> None:
    engine.move(engine.buffer.line_start)


@widget("vi-first-non-blank")
def vi_first_non_blank(engine: Engine) -> None:
    engine.move(engine.buffer.first_non_blank)


@widget("vi-end-of-line", keeps_column=True, advances=True)
async def vi_end_of_line(engine: Engine) -> None:
    """Move to the end of the line, or of the one that is count - 1 below."""
    position, left = await engine.travel(motions.line_below, engine.count - 1)
    if left or engine.count < 1:
        raise Failed
    engine.move(motions.line_end(engine.buffer.text, position))
    engine.column = sys.maxsize


@widget("vi-goto-column")
async def vi_goto_column(engine: Engine) -> None:
    """Move to the column that the count gives; a negative one counts from the end."""
    buffer, count = engine.buffer, engine.count
    if count >= 0:
        position, _ = await engine.travel(motions.next_char_in_line, count - 1, buffer.line_start)
    else:
        position, _ = await engine.travel(motions.previous_char_in_line, -count, buffer.line_end)
    engine.move(position)


async def _to_word_start(engine: Engine, words: Alphabet, count: int) -> None:
    if count < 0:
        position, _ = await engine.travel(partial(motions.vi_previous_word, words), -count)
    elif count and engine.reach and engine.reach.changing:  # `cw` leaves the blanks after the last word
        position, _ = await engine.travel(partial(motions.vi_next_word, words), count - 1)
        position = motions.vi_run_end(words, engine.buffer.text, position)
    else:
        position, _ = await engine.travel(partial(motions.vi_next_word, words), count)
    engine.move(position)


async def _to_word_end(engine: Engine, words: Alphabet, count: int) -> None:
    motion = motions.vi_word_end if count >= 0 else motions.vi_previous_word_end
    position, _ = await engine.travel(partial(motion, words), abs(count))
    engine.move(position, inclusive=count >= 0)


@widget("vi-forward-word", advances=True)
async def vi_forward_word(engine: Engine) -> None:
    await _to_word_start(engine, VI_WORDS, engine.count)


@widget("vi-backward-word")
async def vi_backward_word(engine: Engine) -> None:
    await _to_word_start(engine, VI_WORDS, -engine.count)


@widget("vi-forward-blank-word", advances=True)
async def vi_forward_blank_word(engine: Engine) -> None:
    await _to_word_start(engine, BLANK_WORDS, engine.count)


@widget("vi-backward-blank-word")
async def vi_backward_blank_word(engine: Engine) -> None:
    await _to_word_start(engine, BLANK_WORDS, -engine.count)


@widget("vi-forward-word-end", advances=True)
async def vi_forward_word_end(engine: Engine) -> None:
    await _to_word_end(engine, VI_WORDS, engine.count)


@widget("vi-backward-word-end")
async def vi_backward_word_end(engine: Engine) -> None:
    await _to_word_end(engine, VI_WORDS, -engine.count)


@widget("vi-forward-blank-word-end", advances=True)
async def vi_forward_blank_word_end(engine: Engine) -> None:
    await _to_word_end(engine, BLANK_WORDS, engine.count)


@widget("vi-backward-blank-word-end")
async def vi_backward_blank_word_end(engine: Engine) -> None:
    await _to_word_end(engine, BLANK_WORDS, -engine.count)


@widget("vi-match-bracket")
def vi_match_bracket(engine: Engine) -> None:
    """Move to the partner of the first bracket from the cursor on."""
    buffer = engine.buffer
    start = motions.previous_char(buffer.text, buffer.cursor) if buffer.at_line_end else buffer.cursor
    pair = motions.bracket_pair(buffer.text, start)
    if pair is None:
        raise Failed
    bracket, partner = pair
    if engine.reach and partner < bracket:
        engine.reach.anchor = motions.next_char(buffer.text, buffer.cursor)
    engine.move(partner, inclusive=partner > bracket)


class Find:
    """The last search for a character."""

    char: str = ""
    step: int = 1
    skip: bool = False


async def read_key(engine: Engine) -> str:
    """The character that a vi command asks for. Keys that quote or leave in insert mode do so here."""
    char = await engine.reader.read_char()
    binding = (engine.keymaps.get("main") or engine.keymap).get(char)
    role = dispatch.role_of(engine, binding) if isinstance(binding, str) else ""
    if role in ("send-break", "vi-cmd-mode"):
        raise Failed
    return await engine.reader.read_char() if role.endswith("quoted-insert") else char


async def _new_find(engine: Engine, step: int, skip: bool) -> None:
    find = engine.memory(Find)
    find.char, find.step, find.skip = await read_key(engine), step, skip
    await _find(engine, engine.count, again=False)


async def _find(engine: Engine, count: int, *, again: bool) -> None:
    find, text, start = engine.memory(Find), engine.buffer.text, engine.buffer.cursor
    if not find.char:
        raise Failed
    forward = find.step * count >= 0
    motion = partial(motions.next_occurrence if forward else motions.previous_occurrence, find.char)
    onward, back = motions.next_char, motions.previous_char
    if not forward:
        onward, back = back, onward
    if again and find.skip and text.startswith(find.char, onward(text, start)):
        start = onward(text, start)
    position, left = await engine.travel(motion, abs(count), start)
    if left:
        raise Failed
    engine.move(back(text, position) if find.skip else position, inclusive=forward)


@widget("vi-find-next-char")
async def vi_find_next_char(engine: Engine) -> None:
    await _new_find(engine, 1, skip=False)


@widget("vi-find-next-char-skip")
async def vi_find_next_char_skip(engine: Engine) -> None:
    await _new_find(engine, 1, skip=True)


@widget("vi-find-prev-char")
async def vi_find_prev_char(engine: Engine) -> None:
    await _new_find(engine, -1, skip=False)


@widget("vi-find-prev-char-skip")
async def vi_find_prev_char_skip(engine: Engine) -> None:
    await _new_find(engine, -1, skip=True)


@widget("vi-repeat-find")
async def vi_repeat_find(engine: Engine) -> None:
    await _find(engine, engine.count, again=True)


@widget("vi-rev-repeat-find")
async def vi_rev_repeat_find(engine: Engine) -> None:
    await _find(engine, -engine.count, again=True)


class Marks:
    def __init__(self) -> None:
        self.places: dict[str, tuple[int, int]] = {}
        """The history entry and the position of each. The backquote holds where the last jump began."""


@widget("vi-set-mark", keeps_column=True, keeps_suffix=True, keeps_menu=True)
async def vi_set_mark(engine: Engine) -> None:
    name = await engine.reader.read_char()
    if not "a" <= name <= "z":
        raise Failed
    engine.memory(Marks).places[name] = engine.walk.place, engine.buffer.cursor


@widget("vi-goto-mark")
async def vi_goto_mark(engine: Engine) -> None:
    places = engine.memory(Marks).places
    name = (await engine.reader.read_char()).replace("'", "`")
    if name not in places:
        raise Failed
    (place, position), origin = places[name], (engine.walk.place, engine.buffer.cursor)
    if place != engine.walk.place:
        engine.recall(place)
    places["`"] = origin
    engine.move(engine.buffer.clamp(position))


@widget("vi-goto-mark-line", linewise=True)
async def vi_goto_mark_line(engine: Engine) -> None:
    await vi_goto_mark(engine)
    vi_first_non_blank(engine)
