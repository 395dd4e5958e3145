"""Splits a line into words as a shell would, and quotes a word so that it stays one."""

from __future__ import annotations

import re

REACH = 16_000
"""Words are looked for this far to each side: splitting a megabyte would hold up every other session."""
_BLANK = re.compile(r"[ \t\n]")
_QUOTED = r"""\\.?|\$'(?:\\.|[^'\\])*+'?|'[^']*+'?|"(?:\\.|[^"\\])*+"?|`(?:\\.|[^`\\])*+`?"""
_GROUP = r"\((?:[^()]|\([^()]*+\))*+\)|\$\{[^{}]*+\}"
_OPERATOR = r"&&|\|\||;;|\|&|&[|!]|&?\d?(?:>>?[&|!]?|<<?[<&>-]?)|[;&|\n]"
_WORD = re.compile(rf"{_OPERATOR}|(?:{_QUOTED}|{_GROUP}|[^ \t\n;&|<>])++", re.DOTALL)
_OPENING = re.compile(r"[ \t]*+(\{|\((?![()]))")
_UNQUOTE = re.compile(r"""\\(.)|'([^']*)'?|"((?:\\.|[^"\\])*+)"?""", re.DOTALL)
_SPECIAL = re.compile(r"""[ \t\n\\'"`;&|<>]""")
SEPARATORS = frozenset({";", ";;", "&", "&&", "|", "||", "|&", "&|", "&!", "\n"})


def around(line: str, position: int) -> tuple[int, int]:
    """The part of a line that is split. In a very long one it begins at a blank, inside quotes or not."""
    start = max(0, position - REACH)
    blank = _BLANK.search(line, start, position) if start else None
    return blank.end() if blank else start, position + REACH


def spans(line: str, near: int) -> list[tuple[int, int]]:
    """Where each word lies, quotes included. An operator such as `|` or `&&` is a word of its own.

    So is a `(` or `{` where a command could begin, and a `)` or `}` that ends a word which did not open it.
    """
    found, at_command = [], True
    position, limit = around(line, near)
    while word := (at_command and _OPENING.match(line, position, limit)) or _WORD.search(
        line, position, limit
    ):
        if word.re is _OPENING:
            found.append(word.span(1))
        else:
            end = word.end() - _unopened(word[0])
            found += [(word.start(), end), *((closer, closer + 1) for closer in range(end, word.end()))]
            at_command = word[0] in SEPARATORS
        position = word.end()
    return found


def _unopened(word: str) -> int:
    """How many of the characters at the word's end close a group that began in an earlier word."""
    closer = word[-1]
    if closer not in ")}":
        return 0
    bare = re.sub(_QUOTED, "_", word)
    surplus = bare.count(closer) - bare.count("(" if closer == ")" else "{")
    return max(0, min(surplus, len(bare) - len(bare.rstrip(closer)), len(word) - 1))


def split(line: str, near: int) -> list[str]:
    return [line[start:end] for start, end in spans(line, near) if line[start:end] != "\n"]


def word_at(line: str, cursor: int) -> tuple[int, int]:
    """The word that the cursor is in or just after; between words and after an operator, an empty one."""
    for found in _WORD.finditer(line, *around(line, cursor)):
        if found.start() > cursor:
            break
        if cursor <= found.end() and not re.fullmatch(_OPERATOR, found[0]):
            return found.span()
    return cursor, cursor


def command_at(line: str, cursor: int) -> tuple[int, int] | None:
    """The first word of the command that the cursor is in."""
    command = None
    for start, end in spans(line, cursor):
        if line[start:end] not in SEPARATORS:
            command = command or (start, end)
        elif start < cursor:
            command = None
        else:
            break
    return command


def unquote(word: str) -> str:
    def inside(found: re.Match[str]) -> str:
        return found[1] or found[2] or re.sub(r"""\\(["\\$`])""", r"\1", found[3] or "")

    return _UNQUOTE.sub(inside, word)


def single_quoted(text: str) -> str:
    return "'" + text.replace("'", "'\\''") + "'"


def escaped(text: str) -> str:
    return _SPECIAL.sub(lambda found: "'\n'" if found[0] == "\n" else "\\" + found[0], text)
