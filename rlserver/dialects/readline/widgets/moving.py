"""Moving, and the mark. vi's motions are the standard ones, on readline's two kinds of word.

A command that has several keys, such as `w` and `W`, looks at the one that ran it.
"""

from __future__ import annotations

import re
from functools import partial
from string import ascii_letters, digits

from rlserver.dialects.readline.widgets.killing import BLANKS, UNIX_WORDS, rub_out
from rlserver.dialects.readline.widgets.table import command
from rlserver.dialects.readline.widgets.vi_modes import LastChange
from rlserver.editor import motions
from rlserver.editor.alphabet import BLANK, PUNCTUATION, WORD, Alphabet
from rlserver.editor.engine import Engine
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role
from rlserver.editor.widgets.moving import chars_away, end_of_row
from rlserver.editor.widgets.selecting import swap_cursor_and_mark
from rlserver.editor.widgets.vi_moving import (
    Find,
    LastFind,
    to_word_end,
    to_word_start,
    vi_goto_mark,
    vi_match_bracket,
    vi_set_mark,
)

_MOST_CACHED = 30_000

_CLOSES_FIRST = re.compile(r"[^][(){}]++[])}]")


class SmallWords(Alphabet):
    """ASCII letters, digits and `_` are one kind of word, and all else that is not blank is the other."""

    def __init__(self) -> None:
        super().__init__(None)
        self.update(dict.fromkeys(map(ord, ascii_letters + digits + "_"), WORD))
        self.update(dict.fromkeys(map(ord, BLANKS), BLANK))

    def __missing__(self, code: int) -> str:
        return self.setdefault(code, PUNCTUATION) if len(self) < _MOST_CACHED else PUNCTUATION


SMALL_WORDS = SmallWords()


def _words_of_key(engine: Engine) -> Alphabet:
    return UNIX_WORDS if engine.reader.last_key.isupper() else SMALL_WORDS


@command("vi-next-word", None, FORWARD)
@command("vi-prev-word", None, BACKWARD)
@command("vi-forward-word vi-fword", SMALL_WORDS, FORWARD)
@command("vi-backward-word vi-bword", SMALL_WORDS, BACKWARD)
@command("vi-forward-bigword vi-fWord", UNIX_WORDS, FORWARD)
@command("vi-backward-bigword vi-bWord", UNIX_WORDS, BACKWARD)
async def by_word(engine: Engine, words: Alphabet | None, step: int) -> None:
    buffer, origin, reach = engine.buffer, engine.buffer.cursor, engine.command.reach
    await to_word_start(engine, words or _words_of_key(engine), step)
    if reach and reach.changing and buffer.cursor > origin:  # On blanks, `cw` takes only the first.
        engine.move(max(UNIX_WORDS.skip_back(buffer.text, buffer.cursor, BLANK), origin + 1))


@command("vi-end-word", None)
@command("vi-eword", SMALL_WORDS)
@command("vi-end-bigword vi-eWord", UNIX_WORDS)
async def by_word_end(engine: Engine, words: Alphabet | None) -> None:
    await to_word_end(engine, words or _words_of_key(engine), FORWARD)


command("vi-unix-word-rubout", partial(motions.vi_previous_word, SMALL_WORDS), role=Role.ERASE_WORD)(rub_out)

command("vi-set-mark")(vi_set_mark)
command("vi-goto-mark")(vi_goto_mark)


@command("vi-char-search")
async def vi_char_search(engine: Engine) -> None:
    """Move to the character that is typed next (`f`, `F`) or beside it (`t`, `T`); `;` and `,` repeat."""
    last, key, origin = engine.memory(LastFind), engine.reader.last_key, engine.buffer.cursor
    if key in ("f", "F", "t", "T"):
        char = last.find.char if engine.memory(LastChange).repeating else await engine.reader.read_char()
        last.find = Find(char, FORWARD if key.islower() else BACKWARD, key in "tT")
    count = abs(engine.count) * (-1 if key == "," else 1)
    # Under an operator, readline puts a blank after the text, so `df ` takes the last word too.
    position, missing = await last.find.locate(engine, count, tail=" " if engine.command.reach else "")
    engine.move(position, inclusive=position > origin)
    if missing:
        raise Failed


@command("vi-match")
def vi_match(engine: Engine) -> None:
    """Move to the partner of the bracket under the cursor, or of the next one if that opens."""
    if _CLOSES_FIRST.match(engine.buffer.text, engine.buffer.cursor):
        raise Failed
    vi_match_bracket(engine)


@command("next-screen-line", FORWARD)
@command("previous-screen-line", BACKWARD)
async def by_screen_line(engine: Engine, step: int) -> None:
    """Move by the width of the screen."""
    engine.move(await chars_away(engine, step * engine.frontend.size[0]))


@command("character-search", FORWARD)
@command("character-search-backward", BACKWARD)
async def character_search(engine: Engine, step: int) -> None:
    """Move to the character that is typed next."""
    position, missing = await Find(await engine.reader.read_char(), step).locate(engine, engine.count)
    engine.move(position)
    if missing:
        raise Failed


@command("set-mark")
def set_mark(engine: Engine) -> None:
    """Set the mark at the cursor, or at the position that the count gives."""
    buffer = engine.buffer
    position = engine.count if engine.command.argument.given else buffer.cursor
    if position != buffer.clamp(position):
        raise Failed
    buffer.mark = position


command("end-of-line", advances=True)(end_of_row)
command("exchange-point-and-mark")(swap_cursor_and_mark)
