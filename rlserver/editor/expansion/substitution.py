"""Rules that rewrite a line: a regular expression each, and the text that takes its match's place."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from rlserver.editor import patterns
from rlserver.editor.buffer import TooLong
from rlserver.editor.widget import Failed

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine

MOST_RULES = 100
LONGEST_REPLACEMENT = 2000
LONGEST_LINE = 10_000  # This bounds the time that one pattern can hold the loop.

_ESCAPES = {"n": "\n", "t": "\t"}

_CASES = (r"\U", r"\L", r"\E", r"\u", r"\l")
"""Among a replacement's parts, these are the numbers from -1 down."""

_PART = re.compile(
    r"[$\\](?P<group>[1-9])|\$\{(?P<braced>[1-9][0-9]?)\}|(?P<whole>\$&)|\\(?P<escaped>.)|.[^$\\]*", re.DOTALL
)


class Replacement(NamedTuple):
    start: int
    end: int
    text: str


class Substitutions:
    """One session's rules, in the order in which they were defined: `engine.memory(Substitutions)`."""

    __slots__ = ("rules",)

    def __init__(self) -> None:
        self.rules: dict[str, str] = {}

    def define(self, pattern: str, replacement: str | None) -> None:
        """Add or change a rule, or with None remove it. Raises Failed, with the reason."""
        if replacement is None:
            self.rules.pop(pattern, None)
            return
        if pattern not in self.rules and len(self.rules) >= MOST_RULES:
            raise Failed(f"there can be at most {MOST_RULES} substitutions")
        if len(replacement) > LONGEST_REPLACEMENT:
            raise Failed(f"a replacement is at most {LONGEST_REPLACEMENT:,} characters long")
        highest = max((part for part in _parts(replacement) if isinstance(part, int)), default=0)
        if highest > patterns.regex(pattern).groups:
            raise Failed(f"the pattern has no group {highest}")
        self.rules[pattern] = replacement


def _parts(replacement: str) -> list[str | int]:
    """Text, the numbers of the groups that stand between it, and changes of case."""
    parts: list[str | int] = []
    for part in _PART.finditer(replacement):
        number = "0" if part["whole"] else part["group"] or part["braced"]
        if part[0] in _CASES:
            parts.append(-1 - _CASES.index(part[0]))
        else:
            parts.append(int(number) if number else _ESCAPES.get(part["escaped"], part["escaped"]) or part[0])
    return parts


def _filled(replacement: str, groups: list[str]) -> Iterator[str]:
    r"""As in Perl, `\U` and `\L` change the case up to `\E`, and `\u` and `\l` that of one letter."""
    converters: dict[str, Callable[[str], str]] = {"u": str.upper, "l": str.lower}
    lasting = once = ""
    for part in _parts(replacement):
        if isinstance(part, int) and part < 0:
            letter = _CASES[-1 - part][1]
            lasting, once = (letter.lower(), once) if letter.isupper() else (lasting, letter)
        elif text := converters.get(lasting, str)(groups[part] if isinstance(part, int) else part):
            yield converters.get(once, str)(text[0]) + text[1:]
            once = ""


def _free_match(pattern: str, line: str, changes: list[Replacement]) -> re.Match[str] | None:
    """The first match in a part of the line that no earlier rule has taken. `changes` are in order."""
    regex = patterns.regex(pattern)
    found = regex.search(line)
    for change in changes:
        if found and found.start() < change.end and change.start < found.end():
            found = regex.search(line, change.end)
    return found


async def substituted(engine: Engine, line: str) -> str:
    """Each rule replaces its first match. All look at the line as it was typed, so they do not nest."""
    rules = engine.memory(Substitutions).rules
    if rules and len(line) > LONGEST_LINE:
        raise Failed(f"a line of more than {LONGEST_LINE:,} characters can only be sent without substitution")
    changes: list[Replacement] = []
    size = len(line)
    for pattern, replacement in list(rules.items()):
        if found := _free_match(pattern, line, changes):
            texts = [found[0], *(group or "" for group in found.groups())]
            pieces = list(_filled(replacement, texts))
            size += sum(map(len, pieces)) - len(found[0])
            if size > engine.buffer.limit:
                raise TooLong(engine.buffer.limit)
            changes.append(Replacement(*found.span(), "".join(pieces)))
            changes.sort(key=lambda change: change[:2])
        await engine.checkpoint()
    for start, end, text in reversed(changes):
        line = line[:start] + text + line[end:]
    return line
