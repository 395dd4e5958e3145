"""readline's commands by name, starting with those that are standard widgets."""

from __future__ import annotations

from rlserver.editor.widgets import borrowed

_SAME = """
    accept-line backward-char call-last-kbd-macro clear-screen end-kbd-macro forward-char self-insert
    start-kbd-macro
"""
_RENAMED = {
    "backward-byte": "backward-char",
    "backward-word": "emacs-backward-word",
    "beginning-of-line": "vi-beginning-of-line",
    "clear-display": "clear-screen",
    "forward-byte": "forward-char",
    "forward-word": "emacs-forward-word",
    "redraw-current-line": "redisplay",
    "tty-status": "beep",
    "vi-back-to-indent vi-first-print": "vi-first-non-blank",
    "vi-column": "vi-goto-column",
    "vi-eof-maybe": "accept-line",
}
"""The standard widgets that have other names here."""

command = COMMANDS = borrowed(_RENAMED, _SAME)
"""As a decorator, it adds a command that readline does its own way."""
