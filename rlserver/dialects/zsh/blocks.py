"""Follows a script's conditions, groups, loops and functions, to tell which commands a shell would run."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from rlserver.dialects.zsh.script import Statement, quoted, split_array
from rlserver.editor.dialect import Skipped

_CLOSERS = frozenset({"fi", "esac", "done", "}"})
_RESERVED = _CLOSERS | {"if", "then", "elif", "else", "do", "{"}

_BODY_ENDS = {"do": "done", "{": "}"}

_ANONYMOUS = (["()"], ["function"])
"""The heads of a function that runs at once."""

_REDIRECTION = re.compile(r"[\d&]?[<>].")

MOST_UNROLLED = 2000
"""How many commands all the loops of a file may add. They are obeyed on the loop."""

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
        if first == "for" and (listed := "".join(words[start + 2 : start + 3])).startswith("("):
            yield statement._replace(words=["for", words[end], "in", *split_array(listed)], joint=joint)
            start, joint = start + 3, _ADJOINING
            continue
        is_pattern = first.endswith(")") and not first.endswith("()") and "=" not in first
        if not (first in _RESERVED or first.startswith(("[[", "((")) or is_pattern):
            while end < len(words) and words[end] not in ("{", "}"):
                end += 1
        yield statement._replace(words=words[start:end], joint=joint)
        start, joint = end, "" if first in _RESERVED and first != "}" else _ADJOINING


def unrolled(head: Statement, values: list[str], rest: deque[Statement]) -> list[Statement]:
    """Take a `for` loop's body from `rest`, and give a group that has it once for each value."""
    ahead = list(islice(rest, MOST_UNROLLED // max(len(values), 1)))
    body = ahead[: _body_length(ahead)]
    for _ in body:
        rest.popleft()
    body = body[1:-1] if body[0].words[0] in _BODY_ENDS else [body[0]._replace(joint=""), *body[1:]]
    opening, closing = head._replace(words=["{"], joint=""), head._replace(words=["}"], joint="")
    rounds = ([opening._replace(words=[f"{head.words[1]}={quoted(value)}"]), *body] for value in values)
    return [opening, *chain(*rounds), closing]


def _body_length(ahead: list[Statement]) -> int:
    """How many commands make a loop's body: `do ... done`, a group, or one chain. Raises Skipped."""
    heads = sum(1 for _ in takewhile(lambda command: command.words[0] == "for", ahead))
    first = ahead[heads].words[0] if heads < len(ahead) else "}"
    if first in _BODY_ENDS:
        depth = 0
        for length, command in enumerate(ahead[heads:], heads + 1):
            depth += {first: 1, _BODY_ENDS[first]: -1}.get(command.words[0], 0)
            if not depth:
                return length
        raise Skipped
    chained = takewhile(lambda command: command.joint in ("&&", "||", "|", _ADJOINING), ahead[heads + 1 :])
    words = [first, *(command.words[0] for command in chained)]
    if _RESERVED.intersection(words):
        raise Skipped
    return heads + len(words)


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
    line: int = 0
    """Where it begins."""
    short: bool = False
    """It is a branch of an `if` that has no `then` and no `fi`."""

    def begin_branch(self, status: bool | None) -> None:
        self.obeyed = status is True and not self.decided
        self.decided |= status is not False
        self.testing = False


class Blocks:
    """The open blocks. Named functions, `case` and loops are not obeyed; the reader unrolls simple loops."""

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
        entered, depth = obeyed and is_reached(command, status) is True, len(self._open)
        if word == "if":
            self._open.append(_Block(entered, decided=not entered, testing=True))
        elif word == "{":
            self._open.append(body or _Block(entered))
        elif word in ("do", "case"):
            self._open.append(_Block())
        elif word in _RESERVED:
            self._go_on(word, status, after_short=self._closed.short and command.joint == _ADJOINING)
        elif command.words in _ANONYMOUS:
            self._body = _Block(entered)
            return None
        elif _awaits_body(command.words):
            self._body = _Block()
        if len(self._open) > depth:
            self._open[-1].line = command.line
        return None if word in _RESERVED else obeyed

    def forget_body(self) -> None:
        """The loop whose head was just followed has been unrolled."""
        self._body = None

    @property
    def unclosed(self) -> int | None:
        """The line of the outermost block that is still open."""
        return self._open[1].line if self._open[1:] else None

    def _go_on(self, word: str, status: bool | None, *, after_short: bool) -> None:
        """Take a word that continues or closes a block."""
        if after_short and word == "else":
            self._body = _Block(obeyed=not self._closed.decided)
            return
        if after_short and word == "elif":
            self._open.append(self._closed)
        while word in ("fi", "else", "elif", "done", "}") and self._open[-1].testing:
            self._open.pop()  # zsh lets an `if` that has no `then` end with the block around it.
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
