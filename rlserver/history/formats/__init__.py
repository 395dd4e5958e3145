"""Other programs' history files: bytes to entries, and back.

A reader takes the rows of a file and never fails. A writer takes one entry.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from rlserver._util.decoding import narrow
from rlserver.history.formats import bash, others, tecla, zsh
from rlserver.history.formats.detection import detect, refuse_binary
from rlserver.history.formats.rows import split
from rlserver.history.store import Entry

_READERS: dict[str, Callable[[list[bytes]], Iterator[Entry]]] = {
    "zsh": zsh.read,
    "zsh-extended": zsh.read,
    "bash": bash.read,
    "bash-timestamps": bash.read_stamped,
    "tecla": tecla.read,
    "libedit": others.read_libedit,
    "fish": others.read_fish,
    "psql": others.read_psql,
}
_WRITERS: dict[str, Callable[[Entry], bytes]] = {
    "zsh": partial(zsh.write, extended=False),
    "zsh-extended": partial(zsh.write, extended=True),
    "bash": partial(bash.write, stamped=False),
    "bash-timestamps": partial(bash.write, stamped=True),
    "tecla": tecla.write,
}
FORMATS = tuple(_WRITERS)
"""The formats that can be both imported and exported."""
IMPORT_FORMATS = (*_READERS, "python")


def parse(data: bytes, format: str | None = None, name: str = "the file") -> list[Entry]:
    """The entries of the file called `name`. Raises ValueError if it is in no known format."""
    refuse_binary(data, name)
    data = narrow(data)
    rows = split(data)
    chosen = check_format(format, IMPORT_FORMATS) if format else detect(rows, name)
    if chosen == "python":  # Its two kinds of line end have a meaning, so it takes the bytes.
        entries = others.read_python(data)
    elif chosen == "bash-timestamps" and not format:
        entries = bash.read_stamped(rows, mixed=True)
    else:
        entries = _READERS[chosen](rows)
    found = [entry for entry in entries if entry.line.strip()]
    if chosen == "fish" and data.strip() and not found:
        raise ValueError(f"{name} is not fish's history")
    return found


def render(entries: Iterable[Entry], format: str) -> bytes:
    return b"".join(map(_WRITERS[check_format(format, FORMATS)], entries))


def check_format(format: str, choices: tuple[str, ...]) -> str:
    if format not in choices:
        problem = "cannot export in the" if format in IMPORT_FORMATS else "unknown history"
        raise ValueError(f"{problem} format {format!r}; choose from {', '.join(choices)}")
    return format
