"""Completes and expands the names of the host's files, users and variables.

A word is given as it was typed: a backslash or quotes make what they cover literal. Everything here needs
`--allow files`, and raises PermissionError without it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from rlserver._util.pieces import Piecewise, in_order, pieces
from rlserver.editor import patterns, shellwords
from rlserver.editor.interfaces import Host
from rlserver.editor.request import Completer, Completion, Word
from rlserver.editor.widget import Failed

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine

LONGEST_PATH = 4096
MOST_FOLDERS = 1000
MOST_MATCHES = 10_000
_VARIABLE = r"\$(?:(?P<name>\w+)|\{(?P<braced>\w+)\})"
_PART = re.compile(rf"""(?P<home>\A~[^/]*)|{_VARIABLE}|\\.|'[^']*'?|"(?:\\.|[^"\\])*+"?|.""", re.DOTALL)
_OPEN_VARIABLE = re.compile(r"(?<!\\)\$(\{?)(\w*)\Z")
_WILDCARD = re.compile(r"\\.|([*?\[])", re.DOTALL)
EXPANDS = re.compile(r"[*?\[$]|\A~")


def completer(host: Host, *, hidden: bool = False) -> Completer:
    """For `find_matches`: it offers a `$NAME`, a `~user` or a file, whichever the word ends in.

    With `hidden`, names that begin with a dot are offered even if no dot was typed.
    """
    return partial(_complete, host, hidden)


def path_of(host: Host, typed: str) -> str:
    """The word with `~`, `~user` and `$NAME` replaced. Raises Failed if one of them is unknown."""
    return "".join(text for text, _ in _parts(host, typed))


async def expand(engine: Engine, typed: str) -> list[str]:
    """The files that a word with wildcards matches, sorted. Any other word gives its `path_of`."""
    parts = list(_parts(engine.host, typed))
    glob = "".join(re.sub(r"[][*?\\]", r"\\\g<0>", text) if literal else text for text, literal in parts)
    if not _has_wildcard(glob):
        return ["".join(text for text, _ in parts)]
    paths, steps, folders = [""], glob.split("/"), 0
    for number, step in enumerate(steps, 1):
        last = number == len(steps)
        if step == "**" and not last:
            paths = await _with_subfolders(engine, paths, typed)
            continue
        if not (last or _has_wildcard(step)):
            paths = [path + re.sub(r"\\(.)", r"\1", step) + "/" for path in paths]
            continue
        if (folders := folders + len(paths)) > MOST_FOLDERS:
            raise Failed(f"{typed} leads through more than {MOST_FOLDERS:,} folders")
        found: list[str] = []
        for path in paths:
            found += await _matching(engine, path, step, last=last)
            if len(found) > MOST_MATCHES:
                raise Failed(f"{typed} matches more than {MOST_MATCHES:,} files")
        paths = found
    return await in_order(paths, engine.checkpoint)


def escaped(path: str) -> str:
    """A path as it must be typed to stand for itself."""
    return EXPANDS.sub(r"\\\g<0>", shellwords.escaped(path))


def _parts(host: Host, typed: str) -> Iterator[tuple[str, bool]]:
    """What each piece of a word stands for, and whether wildcards in that are plain text."""
    variables = host.variables()
    if len(typed) > LONGEST_PATH:
        raise Failed(f"a file's name is at most {LONGEST_PATH:,} characters long")

    def value(found: re.Match[str]) -> str:
        if (name := found["name"] or found["braced"]) not in variables:
            raise Failed(f"no such variable: {name}")
        return variables[name]

    for part in _PART.finditer(typed):
        if part["home"]:
            if (home := host.expand(part[0])).startswith("~"):
                raise Failed(f"no such user: {part[0][1:]}")
            yield home, True
        elif part["name"] or part["braced"]:
            yield value(part), True
        elif part[0].startswith('"'):
            yield re.sub(_VARIABLE, value, shellwords.unquote(part[0])), True
        else:
            yield shellwords.unquote(part[0]), len(part[0]) > 1


def _has_wildcard(glob: str) -> bool:
    return any(_WILDCARD.findall(glob))


async def _with_subfolders(engine: Engine, folders: list[str], typed: str) -> list[str]:
    """What `**/` stands for. Like zsh, it enters no hidden folder and follows no link."""
    found = list(folders)
    for folder in found:
        inner = await _matching(engine, folder, "*", last=False)
        found += [path for path in inner if engine.host.file_mark(path) == "/"]
        if len(found) > MOST_FOLDERS:
            raise Failed(f"{typed} leads through more than {MOST_FOLDERS:,} folders")
    return found


async def _matching(engine: Engine, folder: str, glob: str, *, last: bool) -> list[str]:
    """The folder's entries that match. Only the last step of a path takes files, and adds no slash."""
    if not glob:  # The word ends in a slash.
        return [folder] * engine.host.is_folder(folder)
    matches, found = patterns.regex(patterns.from_glob(glob)).fullmatch, []
    await engine.checkpoint()
    for entry in _entries(engine.host, folder, glob):
        name = entry.removesuffix("/")
        if (last or name != entry) and matches(name):
            found.append(folder + (name if last else entry))
        if len(found) > MOST_MATCHES:
            break
        await engine.checkpoint()
    return found


def _entries(host: Host, folder: str, wanted: str) -> Iterator[str]:
    """Hidden names count only if the wanted one begins with a dot. An unreadable folder is empty."""
    with suppress(OSError):
        yield from (name for name in host.list_folder(folder) if wanted[:1] == "." or name[0] != ".")


def _complete(host: Host, hidden: bool, word: Word) -> Iterable[Completion]:
    typed, variables = word.line[word.start : word.cursor], host.variables()
    if len(typed) > LONGEST_PATH:
        return []
    if variable := _OPEN_VARIABLE.search(typed):
        start, closing = word.start + variable.start(2), "}" * len(variable[1])
        return [
            Completion(name, "", closing + ("/" if host.is_folder(value) else " "), start)
            for name, value in variables.items()
            if name.startswith(variable[2])
        ]
    if typed.startswith("~") and "/" not in typed:
        return [
            Completion(f"~{user}", "", "/", word.start) for user in host.homes() if user.startswith(typed[1:])
        ]
    return Piecewise(_complete_file(host, typed, word, hidden))


def _complete_file(host: Host, typed: str, word: Word, hidden: bool) -> Iterator[list[Completion]]:
    """The folder stays as it was typed, so that a listing shows names alone."""
    quote = typed[0] if typed.startswith(("'", '"')) and typed.count(typed[0]) == 1 else ""
    kept = max(typed.rfind("/") + 1, len(quote))
    folder, slash, begun = path_of(host, typed).rpartition("/")
    spell = str if quote else escaped
    stays = "$" in typed[kept:]
    fold = str if stays else word.fold

    def offer(entry: str) -> Completion:
        text = typed[kept:] + spell(entry[len(begun) :]) if stays else spell(entry)
        return Completion(text, "", "" if entry.endswith("/") else quote + " ", word.start + kept)

    for entries in pieces(_entries(host, folder + slash, "." if hidden else begun)):
        fitting = (entry for entry in entries if fold(entry).startswith(fold(begun)))
        yield [offer(entry) for entry in fitting if not (quote and quote in entry)]
