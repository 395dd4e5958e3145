"""Commands that go on over several lines. Half of one must never run alone."""

from __future__ import annotations

import re

from rlserver._util.text import printable
from rlserver.apps.console.tree import MISUSED, Command, CommandError
from rlserver.apps.console.words import last_command, open_quote

_BREAK_IN_TEXT = re.compile(r"(\\[^\r\n])|\\\r?\n")
_BREAK_IN_WORDS = re.compile(rf"""('[^']*+'?)|("(?:[^"\\]++|\\.?)*+"?)|{_BREAK_IN_TEXT.pattern}""", re.DOTALL)


class OpenLine:
    """Remembers a typed command that waits for its next line, in case the input ends there."""

    def __init__(self, root: Command, *, quotes_continue: bool) -> None:
        self._root, self._quotes_continue = root, quotes_continue
        self.text = ""

    def is_complete(self, text: str) -> bool:
        complete = _is_complete(self._root, text, quotes_continue=self._quotes_continue)
        self.text = "" if complete else text
        return complete


def _is_complete(root: Command, text: str, *, quotes_continue: bool) -> bool:
    """False if the last command ends in a backslash or, for a person, inside quotes."""
    if not (text.endswith("\\") or (quotes_continue and ("'" in text or '"' in text))):
        return True
    line = last_command(text)
    syntax = _syntax(root, line)
    quote = open_quote(line) if syntax == "words" else ""
    if syntax == "code" or not text.endswith(line):
        return True
    return not ((quote and quotes_continue) or (quote != "'" and _ends_in_backslash(line)))


def joined(root: Command, line: str) -> str:
    """The command without its backslash-newline pairs, which inside single quotes are text."""
    syntax = _syntax(root, line) if "\\" in line else "code"
    if syntax == "code":
        return line
    return _without_breaks(line) if syntax == "words" else _BREAK_IN_TEXT.sub(r"\1", line)


def check_finished(root: Command, line: str) -> None:
    """Raises CommandError if the input has ended in the middle of this command."""
    path, rest = root.resolve(joined(root, line))
    name = f"{path[-1].name}: " if path[-1].name else ""
    if path[-1].syntax == "words" and open_quote(line):
        raise CommandError(f"{name}unclosed quote in {printable(rest, 60)}", MISUSED)
    if path[-1].syntax != "code" and _ends_in_backslash(line):
        raise CommandError(f"{name}the input ends after a backslash, so nothing was run", MISUSED)


def _syntax(root: Command, line: str) -> str:
    return root.resolve(_BREAK_IN_TEXT.sub(r"\1", line[:1000]))[0][-1].syntax


def _without_breaks(line: str) -> str:
    return _BREAK_IN_WORDS.sub(
        lambda match: match[1] or match[3] or _BREAK_IN_TEXT.sub(r"\1", match[2] or ""), line
    )


def _ends_in_backslash(line: str) -> bool:
    return (len(line) - len(line.rstrip("\\"))) % 2 == 1
