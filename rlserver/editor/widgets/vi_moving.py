"""vi's motions: within the line, by its two kinds of word, to a character, a bracket or a mark."""

from __future__ import annotations

import sys
from functools import partial
from typing import NamedTuple

from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import BLANK, BLANK_WORDS, VI_WORDS, Alphabet
from rlserver.editor.engine import Engine
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role, widget
from rlserver.editor.widgets.moving import line_start


@widget("vi-forward-char", FORWARD, advances=True)
@widget("vi-backward-char", BACKWARD)
async def within_line(engine: Engine, step: int) -> None:
    buffer, count = engine.buffer, step * engine.count
    motion = motions.next_char_in_line if count >= 0 else motions.previous_char_in_line
    position, _ = await engine.travel(motion, abs(count))
    if count > 0 and engine.commanding and not engine.command.reach and position == buffer.line_end:
        position = max(buffer.cursor, motions.previous_char(buffer.text, position))
    if count and position == buffer.cursor:
        raise Failed
    engine.move(position)


@widget("vi-beginning-of-line")
def vi_beginning_of_line(engine: Engine) -> None:
    engine.move(line_start(engine))


@widget("vi-first-non-blank")
def vi_first_non_blank(engine: Engine) -> None:
    engine.move(BLANK_WORDS.skip(engine.buffer.text, line_start(engine), BLANK))


@widget("vi-end-of-line", keeps_column=True, advances=True)
async def vi_end_of_line(engine: Engine) -> None:
    """Move to the end of the line, or of the one that is count - 1 below."""
    position, left = await engine.travel(motions.line_below, engine.count - 1)
    if left or engine.count < 1:
        raise Failed
    engine.move(motions.line_end(engine.buffer.text, position))
    engine.line.column = sys.maxsize


@widget("vi-goto-column")
async def vi_goto_column(engine: Engine) -> None:
    """Move to the column that the count gives; a negative one counts from the end."""
    buffer, count = engine.buffer, engine.count
    if count >= 0:
        motion = motions.next_char if engine.policies.newline_is_text else motions.next_char_in_line
        position, _ = await engine.travel(motion, count - 1, line_start(engine))
    else:
        position, _ = await engine.travel(motions.previous_char_in_line, -count, buffer.line_end)
    engine.move(position)


@widget("vi-forward-word", VI_WORDS, FORWARD, advances=True)
@widget("vi-backward-word", VI_WORDS, BACKWARD)
@widget("vi-forward-blank-word", BLANK_WORDS, FORWARD, advances=True)
@widget("vi-backward-blank-word", BLANK_WORDS, BACKWARD)
async def to_word_start(engine: Engine, words: Alphabet, step: int) -> None:
    count = step * engine.count
    if count < 0:
        position, _ = await engine.travel(partial(motions.vi_previous_word, words), -count)
    elif count and engine.command.reach and engine.command.reach.changing:
        # `cw` leaves the blanks after the last word.
        position, _ = await engine.travel(partial(motions.vi_next_word, words), count - 1)
        position = motions.vi_run_end(words, engine.buffer.text, position)
    else:
        position, _ = await engine.travel(partial(motions.vi_next_word, words), count)
    engine.move(position)


@widget("vi-forward-word-end", VI_WORDS, FORWARD, advances=True)
@widget("vi-backward-word-end", VI_WORDS, BACKWARD)
@widget("vi-forward-blank-word-end", BLANK_WORDS, FORWARD, advances=True)
@widget("vi-backward-blank-word-end", BLANK_WORDS, BACKWARD)
async def to_word_end(engine: Engine, words: Alphabet, step: int) -> None:
    count = step * engine.count
    motion = motions.vi_word_end if count >= 0 else motions.vi_previous_word_end
    position, _ = await engine.travel(partial(motion, words), abs(count))
    engine.move(position, inclusive=count >= 0)


@widget("vi-match-bracket")
def vi_match_bracket(engine: Engine) -> None:
    """Move to the partner of the first bracket from the cursor on."""
    buffer = engine.buffer
    start = motions.previous_char(buffer.text, buffer.cursor) if buffer.at_line_end else buffer.cursor
    pair = motions.bracket_pair(buffer.text, start)
    if pair is None:
        raise Failed
    bracket, partner = pair
    if engine.command.reach and partner < bracket:
        engine.command.reach.anchor = motions.next_char(buffer.text, buffer.cursor)
    engine.move(partner, inclusive=partner > bracket)


async def read_key(engine: Engine) -> str:
    """The character that a vi command asks for. Keys that quote or leave in insert mode do so here."""
    char = await engine.reader.read_char()
    binding = (engine.keymaps.get("main") or engine.keymap).get(char)
    role = dispatch.role_of(engine, binding) if isinstance(binding, str) else Role.NONE
    if role in (Role.BREAK, Role.COMMAND_MODE):
        raise Failed
    return await engine.reader.read_char() if role is Role.QUOTED_INSERT else char


class Find(NamedTuple):
    """A search for a character, as by vi's `f`, `F`, `t` and `T`. Every dialect's goes through `locate`."""

    char: str = ""
    step: int = FORWARD
    till: bool = False
    """It stops beside the character."""

    async def locate(
        self, engine: Engine, count: int, start: int | None = None, tail: str = ""
    ) -> tuple[int, int]:
        """Where the count-th occurrence leads, or else the last one that there is, and how many are missing.

        A negative count reverses the direction. The text is searched as if `tail` followed it.
        """
        if not self.char:
            raise Failed
        text, forward = engine.buffer.text + tail, self.step * count >= 0
        motion = motions.next_occurrence if forward else motions.previous_occurrence
        search = partial(motion, self.char, not engine.policies.newline_is_text, text)
        position, missing = await engine.travel(lambda _, at: search(at), abs(count), start)
        if self.till and missing < abs(count):
            position = (motions.previous_char if forward else motions.next_char)(text, position)
        return position, missing


class LastFind:
    find = Find()


@widget("vi-find-next-char", FORWARD, False)
@widget("vi-find-next-char-skip", FORWARD, True)
@widget("vi-find-prev-char", BACKWARD, False)
@widget("vi-find-prev-char-skip", BACKWARD, True)
async def find_char(engine: Engine, step: int, till: bool) -> None:
    engine.memory(LastFind).find = Find(await read_key(engine), step, till)
    await repeat_find(engine, FORWARD, again=False)


@widget("vi-repeat-find", FORWARD)
@widget("vi-rev-repeat-find", BACKWARD)
async def repeat_find(engine: Engine, turn: int, *, again: bool = True) -> None:
    find, text, cursor = engine.memory(LastFind).find, engine.buffer.text, engine.buffer.cursor
    forward = find.step * turn * engine.count >= 0
    beside = (motions.next_char if forward else motions.previous_char)(text, cursor)
    stuck = again and find.till and text.startswith(find.char, beside)
    position, missing = await find.locate(engine, turn * engine.count, beside if stuck else cursor)
    if missing:
        raise Failed
    engine.move(position, inclusive=forward)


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
