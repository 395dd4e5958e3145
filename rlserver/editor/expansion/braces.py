"""Brace expansion: `a{b,c}` and `{1..3}` stand for several words. It needs nothing of the host."""

from __future__ import annotations

import re
from itertools import pairwise

from rlserver.editor.widget import Failed

MOST_WORDS = 1000
LONGEST_WORD = 4096
_PIECE = re.compile(r"""\\.|'[^']*+'|"(?:\\.|[^"\\])*+"|\$\{[^}]*+\}|[{,}]""", re.DOTALL)
_RANGE = re.compile(r"(-?\d{1,9})\.\.(-?\d{1,9})|(\w)\.\.(\w)")


def expand_braces(word: str) -> list[str]:
    """The words that it stands for, with their quotes still on. Raises Failed if there are too many."""
    done, waiting, budget = [], [word], 100 * LONGEST_WORD
    while waiting:
        word = waiting.pop()
        if len(word) <= LONGEST_WORD and (group := _first_group(word)):
            start, end, choices = group
            waiting += [word[:start] + choice + word[end:] for choice in reversed(choices)]
        else:
            done.append(word)
        if len(done) + len(waiting) > MOST_WORDS or (
            len(word) <= LONGEST_WORD and (budget := budget - len(word)) < 0
        ):
            raise Failed(f"braces give at most {MOST_WORDS:,} words")
    return done


def _first_group(word: str) -> tuple[int, int, list[str]] | None:
    """The leftmost pair of braces that expands, and what is in it."""
    opened: list[list[int]] = []  # For each open brace, its position and those of its commas.
    first = None
    for piece in _PIECE.finditer(word):
        if piece[0] == "{":
            opened.append([piece.start()])
        elif opened and piece[0] == ",":
            opened[-1].append(piece.start())
        elif opened and piece[0] == "}":
            cuts = [*opened.pop(), piece.start()]
            parts = [word[left + 1 : right] for left, right in pairwise(cuts)]
            if (choices := parts if len(parts) > 1 else _range(parts[0])) and not (
                first and first[0] < cuts[0]
            ):
                first = cuts[0], piece.end(), choices
    return first


def _range(text: str) -> list[str]:
    if not (found := _RANGE.fullmatch(text)):
        return []
    first, last = map(int, found.group(1, 2)) if found[1] else map(ord, found.group(3, 4))
    step = 1 if last >= first else -1
    codes = range(first, last + step, step)[: MOST_WORDS + 1]
    if not found[1]:
        return [chr(code) for code in codes]
    width = max((len(end) for end in found.group(1, 2) if end.startswith("0")), default=0)
    return [f"{code:0{width}}" for code in codes]
