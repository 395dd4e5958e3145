"""What a console does while a line is typed: colours and completion."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from rlserver import Completion, Session
from rlserver.apps.channel import Channel
from rlserver.apps.console.tree import Command, CommandError, admit
from rlserver.apps.console.words import MOST_WORDS, WORD, ShellWord, command_lines, quote, split
from rlserver.apps.route import routed
from rlserver.apps.text import Place

_COMMAND_STYLE = "bold bright_blue"
_ARGUMENT_STYLES = {"-": "bright_blue", '"': "magenta", "'": "magenta"}
_BEFORE_NAME = re.compile(r"(?:.*/|-[^=]*=|--?)?")
"""A folder, an option with its `=`, or the dashes of one."""


def highlight(root: Command, session: Session, line: str) -> list[tuple[int, int, str]]:
    """Plain words and unfinished names get no span, so that most keys change none and cost one byte."""
    spans = []
    parent: Command | None = root
    matches, subcommands = list(WORD.finditer(line)), set[int]()
    for index, match in enumerate(matches):
        word = match[0]
        if parent is not None:
            child = parent.children.get(word)
            if child is not None and child.open_to(session):
                spans.append((*match.span(), _COMMAND_STYLE))
                parent = child
                continue
            if parent is root and word[0] == "#":
                return [(match.start(), len(line), "dim")]
            if type(parent) is Command and word[0] not in "-\\":
                growing = match.end() == len(line)
                if not (growing and any(name.startswith(word) for name in parent.children)):
                    spans.append((*match.span(), "red"))
            subcommands = {index + at for at in parent.subcommands([each[0] for each in matches[index:]])}
            parent = None
        if index in subcommands:
            spans.append((*match.span(), _COMMAND_STYLE))
        elif word.isdecimal():
            spans.append((*match.span(), "magenta"))
        elif word[0] in _ARGUMENT_STYLES:
            spans.append((*match.span(), _ARGUMENT_STYLES[word[0]]))
    return spans


def file_completions(prefix: str) -> list[Completion]:
    import glob

    paths = sorted(islice(glob.iglob(glob.escape(prefix) + "*"), 10_000))
    return [Completion(f"{path}/", suffix="") if os.path.isdir(path) else Completion(path) for path in paths]


async def complete(root: Command, channel: Channel, place: Place) -> list[Completion]:
    # Only the last command counts. Blanks replace what is left out, so that positions stay as they are.
    line = place.line[: place.cursor].replace("\\\n", "  ")
    line = command_lines(line + "_")[-1][:-1].rjust(len(line)) if "\n" in line and "#" not in line else line
    *before, last = split(line + "_")  # With one more letter, there is always a word at the cursor.
    if len(before) >= MOST_WORDS:
        return []
    last = ShellWord(last.text[:-1], last.start, last.open_quote)
    words = [word.text for word in before]
    path = root.find(words)
    command, depth = path[-1], len(path) - 1
    found = []
    with suppress(CommandError):
        admit(channel.session, path)
        if depth == len(words):
            offered = await command.described(channel.session)
            found = [Completion(word, child.summary) for word, child in sorted(offered.items())]
        async with routed(channel) as route:
            rest = line[[*before, last][depth].start :]
            found += await command.complete(route, words[depth:], last.text, rest)
            # Commands match exactly. For a looser match, ask what could stand here at all.
            name = _BEFORE_NAME.sub("", last.text, count=1)
            if name and (
                place.fold("A") != "A" or not any(item.text.startswith(last.text) for item in found)
            ):
                prefix, rest = last.text.removesuffix(name), rest.removesuffix(name)
                found += await command.complete(route, words[depth:], prefix, rest)
    unique = {item.text: item for item in reversed(_matching(found, last.text, place.fold))}
    return [
        item._replace(text=quote(item.text, last.open_quote), start=last.start)
        for item in reversed(unique.values())
    ]


def _matching(found: list[Completion], typed: str, fold: Callable[[str], str]) -> list[Completion]:
    """Those that begin with the typed word; failing that, in any case; failing that, those that hold it."""
    name = _BEFORE_NAME.sub("", typed, count=1)
    before = typed.removesuffix(name)
    return (
        [item for item in found if fold(item.text).startswith(fold(typed))]
        or [item for item in found if item.text.casefold().startswith(typed.casefold())]
        or [
            item
            for item in found
            if item.text.startswith(before) and name.casefold() in item.text[len(before) :].casefold()
        ]
    )
