"""vi's motions. A command that has several keys, such as `w` and `W`, looks at the one that ran it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from string import ascii_letters, digits

from rlserver.dialects.readline.widgets.killing import BLANKS, UNIX_WORDS, rub_out
from rlserver.dialects.readline.widgets.moving import find_char, line_start
from rlserver.dialects.readline.widgets.table import command
from rlserver.editor import motions
from rlserver.editor.alphabet import BLANK, PUNCTUATION, WORD, Alphabet
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed, Function

_MOST_CACHED = 30_000


class SmallWords(Alphabet):
    """ASCII letters, digits and `_` are one kind of word, and all else that is not blank is the other."""

    def __init__(self) -> None:
        super().__init__(None)
        self.update(dict.fromkeys(map(ord, ascii_letters + digits + "_"), WORD))
        self.update(dict.fromkeys(map(ord, BLANKS), BLANK))

    def __missing__(self, code: int) -> str:
        return self.setdefault(code, PUNCTUATION) if len(self) < _MOST_CACHED else PUNCTUATION


SMALL_WORDS = SmallWords()


def last_key(engine: Engine) -> str:
    return engine.reader.sequence[-1:]


def _words_of_key(engine: Engine) -> Alphabet:
    return UNIX_WORDS if last_key(engine).isupper() else SMALL_WORDS


async def _to_word(engine: Engine, words: Alphabet, count: int) -> None:
    buffer = engine.buffer
    text, origin = buffer.text, buffer.cursor
    motion = motions.vi_next_word if count > 0 else motions.vi_previous_word
    position, _ = await engine.travel(partial(motion, words), abs(count))
    if engine.reach and engine.reach.changing and position > origin:  # `cw` leaves the blanks after the word
        position = max(words.skip_back(text, position, BLANK), motions.next_char(text, origin))
    if position == origin:
        raise Failed
    engine.move(position)


async def _to_word_end(engine: Engine, words: Alphabet) -> None:
    if engine.count < 0:
        raise Failed
    position, _ = await engine.travel(partial(motions.vi_word_end, words), engine.count)
    engine.move(position, inclusive=True)


@command("vi-next-word", role="vi-forward-word")
async def vi_next_word(engine: Engine) -> None:
    """Move to the next word; with a capital key, words are all that is not blank."""
    await _to_word(engine, _words_of_key(engine), engine.count)


@command("vi-prev-word", role="vi-backward-word")
async def vi_prev_word(engine: Engine) -> None:
    """Move to the start of this word or the one before."""
    await _to_word(engine, _words_of_key(engine), -engine.count)


@command("vi-end-word", role="vi-forward-word-end")
async def vi_end_word(engine: Engine) -> None:
    """Move to the end of this word or the next."""
    await _to_word_end(engine, _words_of_key(engine))


def _by_words(words: Alphabet, sign: int) -> Function:
    return lambda engine: _to_word(engine, words, sign * engine.count)


command("vi-forward-word", "vi-fword", role="vi-forward-word")(_by_words(SMALL_WORDS, 1))
command("vi-forward-bigword", "vi-fWord", role="vi-forward-word")(_by_words(UNIX_WORDS, 1))
command("vi-backward-word", "vi-bword", role="vi-backward-word")(_by_words(SMALL_WORDS, -1))
command("vi-backward-bigword", "vi-bWord", role="vi-backward-word")(_by_words(UNIX_WORDS, -1))
command("vi-eword", role="vi-forward-word-end")(lambda engine: _to_word_end(engine, SMALL_WORDS))
command("vi-end-bigword", "vi-eWord", role="vi-forward-word-end")(
    lambda engine: _to_word_end(engine, UNIX_WORDS)
)


@command("vi-unix-word-rubout", role="backward-kill-word")
async def vi_unix_word_rubout(engine: Engine) -> None:
    """Kill the vi word before the cursor."""
    await rub_out(engine, partial(motions.vi_previous_word, SMALL_WORDS))


@command("vi-first-print", "vi-back-to-indent", role="vi-first-non-blank")
def vi_first_print(engine: Engine) -> None:
    """Move to the first character that is not blank."""
    engine.move(UNIX_WORDS.skip(engine.buffer.text, line_start(engine), BLANK))


@command("vi-column", role="vi-goto-column")
async def vi_column(engine: Engine) -> None:
    """Move to the column that the count gives."""
    engine.move((await engine.travel(motions.next_char, engine.count - 1, line_start(engine)))[0])


@command("vi-match", role="vi-match-bracket")
def vi_match(engine: Engine) -> None:
    """Move to the partner of the bracket under the cursor, or of the next one that opens."""
    text, cursor = engine.buffer.text, engine.buffer.cursor
    bracket = min((found for char in "()[]{}" if (found := text.find(char, cursor)) >= 0), default=None)
    if bracket is None or (bracket > cursor and text[bracket] in ")]}"):
        raise Failed
    engine.move(bracket)
    if (pair := motions.bracket_pair(text, bracket)) is None:
        raise Failed
    engine.move(pair[1], inclusive=pair[1] > cursor)


@dataclass(slots=True)
class Sought:
    """The last search for a character: which of `fFtT` made it, and for what."""

    key: str = ""
    char: str = ""
    repeating: bool = False
    """Set while a change is made again, which reads no keys."""


@command("vi-char-search")
async def vi_char_search(engine: Engine) -> None:
    """Move to the character that is typed next (`f`, `F`) or beside it (`t`, `T`); `;` and `,` repeat."""
    sought, key, origin = engine.memory(Sought), last_key(engine), engine.buffer.cursor
    if key in ("f", "F", "t", "T"):
        sought.key, sought.char = key, sought.char if sought.repeating else await engine.reader.read_char()
    if not sought.char:
        raise Failed
    forward = sought.key.islower() != (key == ",")
    count = abs(engine.count) * (1 if forward else -1)
    position, missing = await find_char(engine, sought.char, count, " " if engine.reach else "")
    text = engine.buffer.text
    if position != origin and sought.key in "tT":
        position = motions.previous_char(text, position) if forward else motions.next_char(text, position)
    engine.move(position, inclusive=position > origin)
    if missing:
        raise Failed


@dataclass(slots=True)
class Marks:
    positions: dict[str, int] = field(default_factory=dict)


@command("vi-set-mark")
async def vi_set_mark(engine: Engine) -> None:
    """Name the cursor's position with a letter, until the line ends."""
    name = await engine.reader.read_char()
    if not "a" <= name <= "z":
        raise Failed
    engine.memory(Marks).positions[name] = engine.buffer.cursor


@command("vi-goto-mark")
async def vi_goto_mark(engine: Engine) -> None:
    positions = {**engine.memory(Marks).positions, "`": engine.buffer.mark}
    if (position := positions.get(await engine.reader.read_char())) is None:
        raise Failed
    engine.move(engine.buffer.clamp(position))
