"""tecla's functions by name, starting with those that are standard widgets."""

from __future__ import annotations

from rlserver.editor.engine import Engine
from rlserver.editor.widget import STANDARD, Widgets

_STANDARD_NAMES = {
    "bracketed-paste": "bracketed-paste",
    "clear-screen": "clear-screen",
    "downcase-word": "down-case-word",
    "insert-mode": "overwrite-mode",
    "literal-next": "quoted-insert",
    "redisplay": "redisplay",
    "repeat-history": "accept-line-and-down-history",
    "ring-bell": "beep",
    "self-insert": "self-insert",
    "upcase-word": "up-case-word",
    "vi-append": "vi-add-next",
    "vi-append-at-eol": "vi-add-eol",
    "vi-insert": "vi-insert",
    "vi-overwrite": "vi-replace",
    "vi-repeat-change": "vi-repeat-change",
    "vi-undo": "vi-undo-change",
}

function = FUNCTIONS = Widgets({name: STANDARD[standard] for name, standard in _STANDARD_NAMES.items()})
"""As a decorator, it adds a function that tecla does its own way."""


def invoking_keys(engine: Engine) -> str:
    """The keys that ran the present function. There are none if the application called it."""
    keys, command = engine.reader.sequence, engine.command
    return keys if command.depth == 1 and engine.keymap.get(keys) == command.name else ""
