"""Automatic indentation that never changes what pasted code means."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from rlserver.apps.python.source import INDENT, PROMPT, blanks_of, ends_in_string

if TYPE_CHECKING:
    from rlserver import Editor

_ENDS_BLOCK = re.compile(r"\s*(return|raise|pass|break|continue)\b")
_OPENS = re.compile(r"[:(\[{]\s*(#[^'\"]*)?$")
_CLAUSE = re.compile(r"(else\s*:|finally\s*:|elif\b.*:|except\b.*:)")
_OPENERS = {
    "else": re.compile(r"\s*(if|elif|for|async for|while|except)\b"),
    "elif": re.compile(r"\s*(if|elif)\b"),
    "exce": re.compile(r"\s*(try|except)\b"),
    "fina": re.compile(r"\s*(try|except|else)\b"),
}


class Indenter:
    """Offers the indentation of each new row, and adjusts it to what is typed next.

    A terminal without bracketed paste types pasted code, blanks and all. So a row that brings its own
    indentation replaces the offered one, visibly, and the rest of that text gets none.
    """

    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._offer: tuple[str, str] | None = None
        """The text before the new row, and the blanks that it was given."""
        self._own_after: str | None = None
        """The text before the first row that brought its own indentation."""
        self._untouched = False
        self._earlier = ""

    def offer(self, before: str) -> str:
        row = before.rpartition("\n")[2]
        blanks = blanks_of(row)
        if self._has_own(before) or ends_in_string(before):
            blanks = ""
        elif _OPENS.search(row):
            blanks += INDENT
        elif _ENDS_BLOCK.match(row):
            blanks = blanks.removesuffix(INDENT)
        self._offer, self._untouched = (before + "\n", blanks), True
        return blanks

    def follow(self) -> None:
        """Call this after each edit."""
        editor = self._editor
        left = editor.lbuffer
        if self._offer is not None:
            above, offered = self._offer
            if not left.startswith(above) or "\n" in left[len(above) :]:
                self._offer = None
            elif (row := self._adjusted(above, offered, left[len(above) :])) is not None:
                editor.lbuffer = left = above + row
        self._earlier = left

    def _has_own(self, text: str) -> bool:
        if blanks_of(text) or text.startswith(PROMPT.rstrip()):
            return True
        return self._own_after is not None and text.startswith(self._own_after)

    def _adjusted(self, above: str, offered: str, row: str) -> str | None:
        if self._has_own(above):
            return None
        if not row.strip() and self._earlier == f"{above}{row} ":  # Backspace takes a whole level.
            self._untouched = False
            return row[: len(row) - len(row) % len(INDENT)]
        typed = row[len(offered) :] if self._untouched and row.startswith(offered) else ""
        if blanks_of(typed) and self._editor.keys == "\t" and not self._editor.pending:
            self._untouched = False  # A person has pressed Tab to go a level deeper.
        elif blanks_of(typed):
            self._own_after, self._offer = above, None
            return typed
        elif _CLAUSE.match(typed):
            self._offer = None
            return _level_of_opener(above, typed, offered) + typed
        return None


def _level_of_opener(above: str, clause: str, offered: str) -> str:
    """The indentation of the innermost open statement that `clause` can continue."""
    deepest = len(offered)
    for row in reversed(above.splitlines()):
        if row.strip() and len(blanks := blanks_of(row)) <= deepest:
            if _OPENERS[clause[:4]].match(row):
                return blanks
            deepest = len(blanks) - 1
    return offered
