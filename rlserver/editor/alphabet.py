"""Sorts characters into kinds, and skips over runs of a kind at the speed of `str.translate`."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable
from functools import lru_cache

WORD, PUNCTUATION, OTHER, BLANK, NEWLINE = "w", "p", "o", "b", "n"
SPACE = BLANK + NEWLINE
NOT_WORD = PUNCTUATION + OTHER + SPACE
_JOINER = "j"  # A combining mark has the kind of the character that it follows.
_MOST_CACHED = 30_000


class Alphabet(dict[int, str]):
    """Maps code points to kinds. Words are letters, digits and `extra`; with None, all that is not space."""

    def __init__(self, extra: str | None) -> None:
        self._extra = extra

    def __missing__(self, code: int) -> str:
        char = chr(code)
        if self._extra and char in self._extra:
            kind = WORD
        elif char.isspace() and char not in "\x1c\x1d\x1e\x1f\xa0":
            kind = NEWLINE if char == "\n" else BLANK
        elif unicodedata.category(char)[0] == "M" or char == "\u200d":
            kind = _JOINER
        elif self._extra is None or char.isalnum():
            kind = WORD
        else:
            kind = PUNCTUATION if char.isprintable() else OTHER
        if len(self) < _MOST_CACHED:
            self[code] = kind
        return kind

    def kind(self, text: str, position: int) -> str:
        """The kind of a character. Beyond either end there is only `OTHER`."""
        if not 0 <= position < len(text):
            return OTHER
        kind = self[ord(text[position])]
        return OTHER if kind == _JOINER else kind

    def skip(self, text: str, position: int, kinds: str) -> int:
        """The end of the run of these kinds that starts here."""
        size = 32
        while window := text[position : position + size]:
            rest = len(window.translate(self).lstrip(kinds + _JOINER))
            position += len(window) - rest
            if rest:
                break
            size *= 4
        return position

    def skip_back(self, text: str, position: int, kinds: str) -> int:
        """The start of the run of these kinds that ends here."""
        size = 32
        while position:
            start = max(0, position - size)
            rest = len(text[start:position].translate(self).rstrip(kinds + _JOINER))
            position = start + rest
            if rest:
                return self.skip(text, position, "")
            size *= 4
        return 0


@lru_cache(maxsize=16)
def alphabet(extra: str | None) -> Alphabet:
    return Alphabet(extra)


VI_WORDS = Alphabet("_")
BLANK_WORDS = Alphabet(None)


def recased(text: str, convert: Callable[[str], str]) -> str:
    """Change the case letter for letter. A letter whose other case is longer, such as ß, stays."""
    converted = convert(text)
    if len(converted) == len(text):
        return converted
    return "".join(other if len(other := convert(char)) == 1 else char for char in text)
