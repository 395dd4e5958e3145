"""What a console does while a line is typed: colours and completion."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress

from rlserver import Completion, Session
from rlserver._util.pieces import Piecewise, pieces
from rlserver.apps.channel import Channel
from rlserver.apps.console.candidates import Candidate, Sieve
from rlserver.apps.console.tree import Command, CommandError, admit
from rlserver.apps.console.words import MOST_WORDS, WORD, ShellWord, last_command, quote, split
from rlserver.apps.route import routed
from rlserver.apps.text import Place

Spans = list[tuple[int, int, str]]

_COMMAND_STYLE = "bold bright_blue"
_ARGUMENT_STYLES = {"-": "bright_blue", '"': "magenta", "'": "magenta"}
_PLAIN_WORD = re.compile(r"""[^\s'"\\]*""")


class LineColours:
    """One session's highlighter. Plain words and unfinished names get no span."""

    __slots__ = ("_head", "_head_spans", "_root", "_session")

    def __init__(self, root: Command, session: Session) -> None:
        self._root, self._session = root, session
        self._head: str | None = None
        """A start of the line after which only arguments can come. Most keys only add to the next one."""
        self._head_spans: Spans = []

    def __call__(self, line: str) -> Spans:
        head, _, word = line.rpartition(" ")
        if head != self._head or not _PLAIN_WORD.fullmatch(word):
            return self._colour_all(line)
        style = _argument_style(word)
        return [*self._head_spans, (len(head) + 1, len(line), style)] if style else self._head_spans

    def _colour_all(self, line: str) -> Spans:
        spans, self._head = [], None
        matches, command, depth = list(WORD.finditer(line)), self._root, 0
        for match in matches:
            child = command.children.get(match[0])
            if child is None or not child.open_to(self._session):
                break
            spans.append((*match.span(), _COMMAND_STYLE))
            command, depth = child, depth + 1
        if not (rest := matches[depth:]):
            return spans
        word = rest[0][0]
        if not depth and word[0] == "#":
            return [(rest[0].start(), len(line), "dim")]
        if type(command) is Command and word[0] not in "-\\":
            growing = rest[0].end() == len(line)
            if not (growing and any(name.startswith(word) for name in command.children)):
                spans.append((*rest[0].span(), "red"))
        subcommands = set(command.subcommands([each[0] for each in rest]))
        for index, match in enumerate(rest):
            if style := _COMMAND_STYLE if index in subcommands else _argument_style(match[0]):
                spans.append((*match.span(), style))
        if (
            rest[-1].end() == len(line) - 1
            and line[-1] == " "
            and type(command).subcommands is Command.subcommands
        ):
            self._head, self._head_spans = line[:-1], spans
        return spans


def _argument_style(word: str) -> str:
    return "magenta" if word.isdecimal() else _ARGUMENT_STYLES.get(word[:1], "")


async def complete(root: Command, channel: Channel, place: Place) -> Iterable[Completion]:
    # Only the last command counts. Blanks replace what is left out, so that positions stay as they are.
    line = place.line[: place.cursor].replace("\\\n", "  ")
    line = last_command(line + "_")[:-1].rjust(len(line)) if "\n" in line and "#" not in line else line
    *before, last = split(line + "_")  # With one more letter, there is always a word at the cursor.
    if len(before) >= MOST_WORDS:
        return []
    last = ShellWord(last.text[:-1], last.start, last.open_quote)
    words = [word.text for word in before]
    path = root.find(words)
    command, depth = path[-1], len(path) - 1
    sieve = Sieve(last.text, place.fold)
    with suppress(CommandError):
        admit(channel.session, path)
        if depth == len(words):
            offered = await command.described(channel.session)
            await sieve.add(Completion(word, child.summary) for word, child in offered.items())
        async with routed(channel) as route:
            rest = line[[*before, last][depth].start :]
            await sieve.add(await command.complete(route, words[depth:], last.text, rest))
            # Commands match exactly. For a looser match, ask what could stand here at all.
            if sieve.name and (place.fold("A") != "A" or not sieve.ranks[0]):
                prefix, rest = last.text.removesuffix(sieve.name), rest.removesuffix(sieve.name)
                await sieve.add(await command.complete(route, words[depth:], prefix, rest))
    best = next(filter(None, sieve.ranks), {})
    return Piecewise(pieces(_placed(each, last) for each in best.values()))


def _placed(candidate: Candidate, word: ShellWord) -> Completion:
    text, description, suffix, _ = candidate if isinstance(candidate, Completion) else Completion(candidate)
    return Completion(quote(text, word.open_quote), description, suffix, word.start)
