"""Where one step leads. Each motion is written once and serves moving, deleting, changing and yanking."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import islice

from rlserver.editor.alphabet import BLANK, BLANK_WORDS, NOT_WORD, SPACE, WORD, Alphabet

WordMotion = Callable[[Alphabet, str, int], int]
Motion = Callable[[str, int], int]
"""From a text and a position to the next position. One that cannot move returns the position."""

_FIRST_JOINING = "\u0300"  # No character before this one in Unicode joins its neighbour.
_LONGEST_GRAPHEME = 256
_MOST_BRACKETS = 50_000  # This bounds the time that one key can hold the loop.
_BRACKETS = {"(": ")", "[": "]", "{": "}", ")": "(", "]": "[", "}": "{"}
_ANY_BRACKET = re.compile(r"[][(){}]")


def next_char(text: str, position: int) -> int:
    pair = text[position : position + 2]
    if len(pair) < 2 or max(pair) < _FIRST_JOINING:
        return min(position + 1, len(text))
    import wcwidth

    return position + len(next(wcwidth.iter_graphemes(text[position : position + _LONGEST_GRAPHEME])))


def previous_char(text: str, position: int) -> int:
    if position < 2 or max(text[position - 2 : position], default="") < _FIRST_JOINING:
        return max(position - 1, 0)
    import wcwidth

    start = max(0, position - _LONGEST_GRAPHEME)
    return start + wcwidth.grapheme_boundary_before(text[start:position], position - start)


def char_boundary(text: str, position: int) -> int:
    """The position itself, or the end of the grapheme that it lies inside."""
    if not 0 < position < len(text) or text[position] < _FIRST_JOINING:
        return position
    start = previous_char(text, position + 1)
    return position if start == position else next_char(text, start)


def count_chars(text: str) -> int:
    if text.isascii():
        return len(text)
    import wcwidth

    return sum(1 for _ in wcwidth.iter_graphemes(text))


def skip_like(text: str, position: int, typed: str) -> int:
    """The end of what `typed` covers when it overwrites, which it does only as far as the line goes."""
    end = line_end(text, position)
    if typed.isascii() and text[position : position + len(typed) + 1].isascii():
        return min(end, position + len(typed))
    # The `x` absorbs a leading combining mark, which overwrites nothing.
    for _ in range(count_chars("x" + typed) - 1):
        if (position := next_char(text, position)) >= end:
            return end
    return position


def line_start(text: str, position: int) -> int:
    return text.rfind("\n", 0, position) + 1


def line_end(text: str, position: int) -> int:
    end = text.find("\n", position)
    return len(text) if end < 0 else end


def first_non_blank(text: str, position: int) -> int:
    return BLANK_WORDS.skip(text, line_start(text, position), BLANK)


def next_char_in_line(text: str, position: int) -> int:
    return position if text.startswith("\n", position) else next_char(text, position)


def previous_char_in_line(text: str, position: int) -> int:
    return position if text.endswith("\n", 0, position) else previous_char(text, position)


def previous_line_start(text: str, position: int) -> int:
    """The start of this line, or from there, of the one before."""
    return line_start(text, max(position - 1, 0))


def next_line_end(text: str, position: int) -> int:
    """The end of this line, or from there, of the next."""
    return line_end(text, min(position + 1, len(text)))


def line_end_or_over(text: str, position: int) -> int:
    """The end of this line, or from there, the start of the next."""
    return position + 1 if text.startswith("\n", position) else line_end(text, position)


def line_start_or_over(text: str, position: int) -> int:
    """The start of this line, or from there, the end of the one before."""
    return position - 1 if text.endswith("\n", 0, position) else line_start(text, position)


def line_above(text: str, position: int) -> int:
    """The start of the line before this one."""
    start = line_start(text, position)
    return line_start(text, start - 1) if start else position


def line_below(text: str, position: int) -> int:
    """The start of the line after this one."""
    return text.find("\n", position) + 1 or position


def next_word_start(words: Alphabet, text: str, position: int) -> int:
    return words.skip(text, words.skip(text, position, WORD), NOT_WORD)


def next_word_end(words: Alphabet, text: str, position: int) -> int:
    return words.skip(text, words.skip(text, position, NOT_WORD), WORD)


def previous_word_start(words: Alphabet, text: str, position: int) -> int:
    return words.skip_back(text, words.skip_back(text, position, NOT_WORD), WORD)


# In vi a run of punctuation is a word too, and so is an empty line.


def vi_run_end(words: Alphabet, text: str, position: int) -> int:
    kind = words.kind(text, position)
    return position if words is BLANK_WORDS and kind in SPACE else words.skip(text, position, kind)


def vi_next_word(words: Alphabet, text: str, position: int) -> int:
    gap = vi_run_end(words, text, position)
    end = words.skip(text, gap, SPACE)
    first = text.find("\n", gap, end)
    second = text.find("\n", first + 1, end) if first >= 0 else -1
    return end if second < 0 else second


def vi_previous_word(words: Alphabet, text: str, position: int) -> int:
    gap = words.skip_back(text, position, SPACE)
    first = text.rfind("\n", gap, position)
    second = text.rfind("\n", gap, first) if first >= 0 else -1
    if second >= 0 and words is not BLANK_WORDS:
        return second + 1
    return words.skip_back(text, gap, words.kind(text, previous_char(text, gap)))


def vi_word_end(words: Alphabet, text: str, position: int) -> int:
    """The last character of this word, or from there, of the next."""
    start = words.skip(text, next_char(text, position), SPACE)
    if start == len(text):
        return start
    return previous_char(text, words.skip(text, start, words.kind(text, start)))


def vi_previous_word_end(words: Alphabet, text: str, position: int) -> int:
    gaps = SPACE if words is BLANK_WORDS else BLANK
    if position < 2 and words is not BLANK_WORDS:
        return position
    kind = words.kind(text, position)
    start = position if kind in gaps else words.skip_back(text, position, kind)
    return previous_char(text, words.skip_back(text, start, gaps))


def next_occurrence(char: str, within_line: bool, text: str, position: int) -> int:
    found = text.find(char, position + 1, line_end(text, position + 1) if within_line else None)
    return position if found < 0 else found


def previous_occurrence(char: str, within_line: bool, text: str, position: int) -> int:
    found = text.rfind(char, line_start(text, position) if within_line else 0, position)
    return position if found < 0 else found


def bracket_pair(text: str, position: int) -> tuple[int, int] | None:
    """The first bracket from here to the end of the line, and its partner."""
    found = _ANY_BRACKET.search(text, position, line_end(text, position))
    if not found:
        return None
    start, own = found.start(), found[0]
    forward = own in "([{"
    depth = 0
    pair = re.compile(f"[{re.escape(own + _BRACKETS[own])}]")
    for bracket in islice(pair.finditer(text[start:] if forward else text[start::-1]), _MOST_BRACKETS):
        depth += 1 if bracket[0] == own else -1
        if not depth:
            return start, start + bracket.start() if forward else start - bracket.start()
    return None
