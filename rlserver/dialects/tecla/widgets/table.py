"""tecla's functions by name, starting with those that are standard widgets."""

from __future__ import annotations

from rlserver.editor.engine import Engine
from rlserver.editor.widgets import borrowed

_SAME = """
    bracketed-paste clear-screen redisplay self-insert vi-insert vi-repeat-change
"""
_RENAMED = {
    "downcase-word": "down-case-word",
    "insert-mode": "overwrite-mode",
    "literal-next": "quoted-insert",
    "repeat-history": "accept-line-and-down-history",
    "ring-bell": "beep",
    "upcase-word": "up-case-word",
    "vi-append": "vi-add-next",
    "vi-append-at-eol": "vi-add-eol",
    "vi-overwrite": "vi-replace",
    "vi-undo": "vi-undo-change",
}
"""The standard widgets that have other names here."""

function = FUNCTIONS = borrowed(_RENAMED, _SAME)
"""As a decorator, it adds a function that tecla does its own way."""


def invoking_keys(engine: Engine) -> str:
    """The keys that ran the present function. There are none if the application called it."""
    keys, command = engine.reader.sequence, engine.command
    return keys if command.depth == 1 and engine.keymap.get(keys) == command.name else ""
