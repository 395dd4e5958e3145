"""Follows a script's conditions, groups, loops and functions, to tell which commands a shell would run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from rlserver.dialects.zsh.script import Statement

_CLOSERS = frozenset({"fi", "esac", "done", "}"})
_RESERVED = _CLOSERS | {"if", "then", "elif", "else", "do", "{"}
_REDIRECTION = re.compile(r"[\d&]?[<>].")
_ADJOINING = " "
"""The joint of a command that follows another with no separator, as in `if [[ -n $key ]] bindkey ...`."""


def commands(statement: Statement) -> Iterator[Statement]:
    """Cut a statement into reserved words, tests and simple commands, and leave its redirections out."""
    words: list[str] = []
    for word in statement.words:
        if not _REDIRECTION.match(word):
            words += [word[:-1], "{"] if word.endswith("(){") else [word]
    start, joint = 0, statement.joint
    while start < len(words):
        first, end = words[start], start + 1
        is_pattern = first.endswith(")") and not first.endswith("()") and "=" not in first
        if not (first in _RESERVED or first.startswith(("[[", "((")) or is_pattern):
            while end < len(words) and words[end] not in ("{", "}"):
                end += 1
        yield statement._replace(words=words[start:end], joint=joint)
        start, joint = end, "" if first in _RESERVED and first != "}" else _ADJOINING


def is_reached(command: Statement, status: bool | None) -> bool | None:
    """Whether its joint leads to it after a command with that status. None if only a shell could tell."""
    if command.joint in ("&&", "||"):
        return None if status is None else status == (command.joint == "&&")
    return None if command.joint == "|" else True


@dataclass(slots=True)
class _Block:
    obeyed: bool = False
    decided: bool = True
    """No later branch of it is obeyed."""
    testing: bool = False
    """It is an `if` whose condition is being read."""
    short: bool = False
    """It is a branch of an `if` that has no `then` and no `fi`."""

    def begin_branch(self, status: bool | None) -> None:
        self.obeyed = status is True and not self.decided
        self.decided |= status is not False
        self.testing = False


class Blocks:
    """The open blocks. Loops, functions and `case` are never obeyed."""

    def __init__(self) -> None:
        self._open = [_Block(obeyed=True)]
        self._body: _Block | None = None
        """What the next command or group is the body of."""
        self._closed = _Block()

    def follow(self, command: Statement, status: bool | None) -> bool | None:
        """Whether a simple command is obeyed here. None for a reserved word."""
        word, inner = command.words[0], self._open[-1]
        body, self._body = self._body, None
        if inner.testing and command.joint == _ADJOINING and word != "then":
            body = self._open.pop()
            body.begin_branch(status)
            body.short = True
        obeyed = (body or inner).obeyed
        entered = obeyed and is_reached(command, status) is True
        if word == "if":
            self._open.append(_Block(entered, decided=not entered, testing=True))
        elif word == "{":
            self._open.append(body or _Block(entered))
        elif word in ("do", "case"):
            self._open.append(_Block())
        elif word in _RESERVED:
            self._go_on(word, status, after_short=self._closed.short and command.joint == _ADJOINING)
        elif _awaits_body(command.words):
            self._body = _Block()
        return None if word in _RESERVED else obeyed

    def _go_on(self, word: str, status: bool | None, *, after_short: bool) -> None:
        """Take a word that continues or closes a block."""
        if after_short and word == "else":
            self._body = _Block(obeyed=not self._closed.decided)
            return
        if after_short and word == "elif":
            self._open.append(self._closed)
        if len(self._open) == 1:
            return
        block = self._open[-1]
        if word in _CLOSERS:
            self._closed = self._open.pop()
        elif word == "then":
            block.begin_branch(status)
        else:
            block.obeyed, block.testing = not block.decided, word == "elif"


def _awaits_body(words: list[str]) -> bool:
    """Whether this is the head of a function or a loop, with nothing of its body."""
    first, last = words[0], words[-1]
    if first in ("for", "select", "repeat"):
        return len(words) == 2 or words[2:3] == ["in"] or (len(words) == 3 and last.endswith(")"))
    return first in ("function", "while", "until") or (last.endswith("()") and "=" not in last)
