"""A list or a mapping as one line of text, and back: items are separated by blanks, as in zsh's `vared`."""

from __future__ import annotations

import re
from typing import TypeVar

Value = TypeVar("Value", str, list[str], dict[str, str])

_EMPTY = "''"  # An empty item is quoted, or it would vanish between its neighbours.
_ITEM = re.compile(r"(?:\\[\\ \t\n]|[^ \t\n])+")


def to_text(value: Value) -> str:
    """Raises TypeError for a value that would not come back as its own kind."""
    if isinstance(value, str):
        return value
    items = [part for pair in value.items() for part in pair] if isinstance(value, dict) else value
    if not (isinstance(items, list) and all(isinstance(item, str) for item in items)):
        raise TypeError(f"vared edits a str, or a list or dict of them, not {value!r:.80}")
    return " ".join(_quoted(item) for item in items)


def from_text(text: str, like: Value) -> Value:
    """Raises ValueError if a mapping's last key has no value."""
    if isinstance(like, str):
        return text
    items = [_unquoted(item) for item in _ITEM.findall(text)]
    if isinstance(like, list):
        return items
    if len(items) % 2:
        raise ValueError(f"the key {items[-1]!r} has no value")
    return dict(zip(items[::2], items[1::2], strict=True))


def _quoted(item: str) -> str:
    if item in ("", _EMPTY):
        return "\\" + item if item else _EMPTY
    return re.sub(r"[\\ \t\n]", r"\\\g<0>", item)


def _unquoted(item: str) -> str:
    if item in (_EMPTY, "\\" + _EMPTY):
        return item[1:] if item != _EMPTY else ""
    return re.sub(r"\\([\\ \t\n])", r"\1", item)
