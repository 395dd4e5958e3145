"""Move history between a store and other programs' history files."""

from __future__ import annotations

import asyncio
import os
from collections import Counter
from pathlib import Path

from rlserver.history.formats import FORMATS, check_format, parse, render
from rlserver.history.store import Entry, Store

__all__ = ["FORMATS", "export_file", "import_file"]


async def import_file(
    store: Store, user: str, application: str, path: str | os.PathLike[str], format: str | None = None
) -> int:
    """Add a file's entries to a history and say how many were new; a second import adds nothing.

    The format is detected unless it is given. Raises OSError or ValueError, naming the cause.
    """
    entries = await asyncio.to_thread(_read, Path(path), format)
    present = Counter(map(_identity, await store.entries(user, application)))
    new = []
    for entry in entries:
        if present[_identity(entry)]:
            present[_identity(entry)] -= 1
        else:
            new.append(entry)
    await store.extend(user, application, new)
    return len(new)


async def export_file(
    store: Store, user: str, application: str, path: str | os.PathLike[str], format: str | None = None
) -> int:
    """Write a history to a new, private file, by default as "zsh-extended", and say how many entries.

    Raises OSError or ValueError, naming the cause. A file that holds anything is never overwritten.
    """
    format = check_format(format or "zsh-extended", FORMATS)
    entries = await store.entries(user, application)
    await asyncio.to_thread(_write, Path(path), entries, format)
    return len(entries)


def _identity(entry: Entry) -> tuple[str, int]:
    return entry.line, int(entry.time or 0)  # Files keep whole seconds.


def _read(path: Path, format: str | None) -> list[Entry]:
    return parse(path.read_bytes(), format, str(path))


def _write(path: Path, entries: list[Entry], format: str) -> None:
    if path.is_file() and path.stat().st_size:
        raise FileExistsError(f"{path} exists already; export to a new file")
    with open(path, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(render(entries, format))
