"""Changing text where it stands: case, order, quoting and comments."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from rlserver.editor import motions, shellwords
from rlserver.editor.alphabet import NOT_WORD, WORD, recased
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed, widget

_INDENTATION = re.compile(r"^[ \t]*")
_COMMENTED = re.compile(r"^([ \t]*)#")

_ALPHANUMERIC = re.compile(r"(?:[^\W_]++[\u0300-\u036f]*+)++")
_DIGITS = re.compile(r"[0-9]+")
_MOST_DIGITS = 100


def capitalized(word: str) -> str:
    first = next((index for index, char in enumerate(word) if char.isalpha()), len(word))
    return word[:first] + recased(word[first : first + 1], str.upper) + recased(word[first + 1 :], str.lower)


async def convert_rows(engine: Engine, convert: Callable[[str], str]) -> None:
    rows = []
    for row in engine.buffer.text.split("\n"):
        rows.append(convert(row))
        await engine.checkpoint()
    engine.buffer.set_text("\n".join(rows))


upper, lower = partial(recased, convert=str.upper), partial(recased, convert=str.lower)


@widget("up-case-word", upper)
@widget("down-case-word", lower)
@widget("capitalize-word", capitalized)
async def convert_words(engine: Engine, convert: Callable[[str], str]) -> None:
    """Convert the next words. A negative count goes forward too, and keeps the cursor."""
    buffer, words = engine.buffer, engine.words
    text, origin = buffer.text, buffer.cursor
    position, parts = origin, []
    for number in range(abs(engine.count)):
        start = words.skip(text, position, NOT_WORD)
        end = words.skip(text, start, WORD)
        parts += [text[position:start], convert(text[start:end])]
        position = end
        if end == len(text):
            break
        if not number % 256:
            await engine.checkpoint()
    buffer.rewrite(origin, position, "".join(parts))
    engine.move(origin if engine.count < 0 else buffer.cursor)


def title_case(word: str) -> str:
    """Unlike `capitalized`, it leaves a word that begins with a digit in lower case."""
    return upper(word[:1]) + lower(word[1:])


def capitalized_runs(text: str) -> str:
    """Each run of letters and digits in title case."""
    return _ALPHANUMERIC.sub(lambda run: title_case(run[0]), text)


@widget("incarg", repeatable=True)
def incarg(engine: Engine) -> None:
    """Add the count to the number under or just before the cursor."""
    buffer, cursor = engine.buffer, engine.buffer.cursor
    nearby = _DIGITS.finditer(buffer.text, max(0, cursor - _MOST_DIGITS), cursor + _MOST_DIGITS)
    if number := next((found for found in nearby if found.start() <= cursor <= found.end()), None):
        buffer.rewrite(*number.span(), str(int(number[0]) + engine.count))
        engine.move(buffer.clamp(cursor))


def swap_around(engine: Engine, middle: int) -> tuple[int, int]:
    """Exchange the characters on either side of a position in a line. Returns their new border and end."""
    buffer = engine.buffer
    text = buffer.text
    start, end = motions.previous_char_in_line(text, middle), motions.next_char_in_line(text, middle)
    if middle in (start, end):
        raise Failed
    buffer.rewrite(start, end, text[middle:end] + text[start:middle])
    return start + end - middle, end


@widget("transpose-chars")
async def transpose_chars(engine: Engine) -> None:
    """Drag the character before the cursor forward; at the end of the line, swap the last two."""
    buffer = engine.buffer
    for _ in range(abs(engine.count)):
        text, middle = buffer.text, buffer.cursor
        if buffer.at_line_start:
            middle = motions.next_char_in_line(text, middle)
        elif engine.count < 0 and motions.previous_char(text, middle) > buffer.line_start:
            middle = motions.previous_char(text, middle)
        if middle == buffer.line_end:
            middle = motions.previous_char_in_line(text, middle)
        behind = motions.previous_char_in_line(text, buffer.cursor)
        if engine.count > 0 and buffer.at_line_start:
            buffer.step_forward()
        _, end = swap_around(engine, middle)
        buffer.cursor = end if engine.count > 0 else behind
        await engine.checkpoint()


@widget("gosmacs-transpose-chars")
def gosmacs_transpose_chars(engine: Engine) -> None:
    """Swap the two characters before the cursor, or the first two of the line."""
    buffer = engine.buffer
    second = motions.next_char_in_line(buffer.text, buffer.line_start)
    middle = max(second, motions.previous_char_in_line(buffer.text, buffer.cursor))
    buffer.cursor = max(second, buffer.cursor)
    swap_around(engine, middle)


@widget("transpose-words")
async def transpose_words(engine: Engine) -> None:
    """Swap this word with the one before it, or with the one that is count words before."""
    buffer, words = engine.buffer, engine.words
    text, origin = buffer.text, buffer.cursor
    inside = words.skip(text, origin, NOT_WORD)
    if inside >= buffer.line_end:
        inside = words.skip_back(text, origin, NOT_WORD) - 1
        if inside <= buffer.line_start:
            raise Failed
    start, end = words.skip_back(text, inside, WORD), words.skip(text, inside, WORD)
    other, left = await engine.travel(engine.by_words(motions.previous_word_start), abs(engine.count), start)
    other_end = words.skip(text, other, WORD)
    if left or other_end == other or other == start:
        raise Failed
    buffer.rewrite(other, end, text[start:end] + text[other_end:start] + text[other:other_end])
    engine.move(origin if engine.count < 0 else end)


@widget("copy-prev-word")
async def copy_prev_word(engine: Engine) -> None:
    """Type again the word before the cursor, with what follows it."""
    motion = engine.by_words(motions.previous_word_start)
    end, _ = await engine.travel(motion, engine.count - 1)
    if engine.count < 1 or (engine.count > 1 and not end):
        raise Failed
    engine.buffer.insert(engine.buffer.text[motion(engine.buffer.text, end) : end])


@widget("copy-prev-shell-word", keeps_suffix=True)
def copy_prev_shell_word(engine: Engine) -> None:
    """Type again the shell word before the cursor."""
    buffer = engine.buffer
    spans = shellwords.spans(buffer.text, buffer.cursor)
    words = [buffer.text[start:end] for start, end in spans if start < buffer.cursor]
    if not 0 < engine.count <= len(words):
        raise Failed
    buffer.insert(words[-engine.count])


@widget("quote-line")
def quote_line(engine: Engine) -> None:
    engine.buffer.set_text(shellwords.single_quoted(engine.buffer.text))


@widget("quote-region")
def quote_region(engine: Engine) -> None:
    buffer = engine.buffer
    start, end = buffer.region(inclusive=engine.commanding)
    buffer.replace(start, end, shellwords.single_quoted(buffer.text[start:end]))
    buffer.mark = start


@widget("pound-insert")
async def pound_insert(engine: Engine) -> None:
    """Comment every line, or uncomment them if the first is a comment, and accept."""
    commented = _COMMENTED.match(engine.buffer.text)
    pattern, new = (_COMMENTED, r"\1") if commented else (_INDENTATION, r"\g<0>#")
    await convert_rows(engine, lambda row: pattern.sub(new, row))
    engine.line.accepted = True


@widget("vi-pound-insert", repeatable=True)
def vi_pound_insert(engine: Engine) -> None:
    """Comment or uncomment this line."""
    buffer = engine.buffer
    origin, start = buffer.cursor, buffer.first_non_blank
    if buffer.text.startswith("#", start):
        buffer.delete(start, start + 1)
        buffer.cursor = origin - (origin > start)
    else:
        buffer.replace(start, start, "#")
        buffer.cursor = origin + (origin >= start)
