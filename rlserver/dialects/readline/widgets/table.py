"""readline's commands by name, starting with those that are standard widgets."""

from __future__ import annotations

from rlserver.editor.widget import STANDARD, Widgets

_STANDARD_NAMES = {
    "accept-line": "accept-line",
    "backward-byte": "backward-char",
    "backward-char": "backward-char",
    "backward-word": "emacs-backward-word",
    "beginning-of-line": "vi-beginning-of-line",
    "call-last-kbd-macro": "call-last-kbd-macro",
    "clear-display": "clear-screen",
    "clear-screen": "clear-screen",
    "end-kbd-macro": "end-kbd-macro",
    "forward-byte": "forward-char",
    "forward-char": "forward-char",
    "forward-word": "emacs-forward-word",
    "redraw-current-line": "redisplay",
    "self-insert": "self-insert",
    "start-kbd-macro": "start-kbd-macro",
    "tty-status": "beep",
    "vi-back-to-indent": "vi-first-non-blank",
    "vi-column": "vi-goto-column",
    "vi-eof-maybe": "accept-line",
    "vi-first-print": "vi-first-non-blank",
}

command = COMMANDS = Widgets({name: STANDARD[standard] for name, standard in _STANDARD_NAMES.items()})
"""As a decorator, it adds a command that readline does its own way."""
