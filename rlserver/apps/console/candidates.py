"""What may stand at the cursor. There can be very many, so they stay plain strings and are read in pieces."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from rlserver import Completion
from rlserver._util.loops import give_way
from rlserver._util.pieces import pieces

Candidate = str | Completion

_MOST_KEPT = 100_000
_BEFORE_NAME = re.compile(r"(?:.*/|-[^=]*=|--?)?")
"""A folder, an option with its `=`, or the dashes of one."""


def text_of(candidate: Candidate) -> str:
    return candidate.text if isinstance(candidate, Completion) else candidate


def led_by(lead: str, candidates: Iterable[Candidate]) -> Iterable[Candidate]:
    """With an `--option=` before each."""
    if not lead:
        return candidates
    return (
        each._replace(text=lead + each.text) if isinstance(each, Completion) else lead + each
        for each in candidates
    )


def file_completions(prefix: str) -> Iterator[Candidate]:
    """All of the prefix's folder, read as it is asked for. Hidden names count once their dot is typed."""
    folder, slash, begun = prefix.rpartition("/")
    with suppress(OSError, ValueError), os.scandir(folder + slash or ".") as entries:
        for entry in entries:
            if begun.startswith(".") or not entry.name.startswith("."):
                path = folder + slash + entry.name
                is_folder = os.path.isdir(path) if entry.is_symlink() else entry.is_dir()
                yield Completion(f"{path}/", suffix="") if is_folder else path


def copied(values: Iterable[object] | None) -> list[Candidate]:
    """The program's own values, taken in one go, since it may change them."""
    found: list[Any] = list(values or ())
    if set(map(type, found)) <= {str, Completion}:
        return found
    return [value if isinstance(value, Completion) else str(value) for value in found]


class Sieve:
    """Ranks candidates: those that begin with the typed word, that do so in any case, and that hold it."""

    def __init__(self, typed: str, fold: Callable[[str], str]) -> None:
        self.name = _BEFORE_NAME.sub("", typed, count=1)
        before, folded, caseless, inner = (
            typed.removesuffix(self.name),
            fold(typed),
            typed.casefold(),
            self.name.casefold(),
        )
        self._tests: list[Callable[[str], bool]] = [
            lambda text: fold(text).startswith(folded),
            lambda text: text.casefold().startswith(caseless),
            lambda text: text.startswith(before) and inner in text[len(before) :].casefold(),
        ]
        self.ranks: list[dict[str, Candidate]] = [{} for _ in self._tests]

    async def add(self, candidates: Iterable[Candidate]) -> None:
        for number, piece in enumerate(pieces(candidates)):
            if number:
                await give_way()
            for fits, kept in zip(self._tests, self.ranks, strict=True):
                for candidate in piece if len(kept) < _MOST_KEPT else ():
                    if fits(text := text_of(candidate)):
                        kept.setdefault(text, candidate)
                if kept:
                    break
