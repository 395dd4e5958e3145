"""Tells the rc files apart by the look of their lines, so that a file with mistakes is still known."""

from __future__ import annotations

import re

_KEY_NAME = r"(?:(?:control|ctrl|c|meta|m)-)++\S[a-z]*+|tab|space|spc|esc|escape|del|rubout|ret|return"
_OWN_LINES = {
    # Before zsh, whose `bindkey` takes what is left.
    "zoid": r"""
        bindkey\ (?:(?:default|multiline|command|isearch)\ )?[^\s'"=-]++\ ?=\ ?\S | bindchr\  | :\w
        | set\ (?:[+-]o\ )?(?!(?:vi|emacs|keymap)\b)\w++(?:\ ?=|$)
        | \$\w++->(?:Attribs|bind) | my\ .*Term::ReadLine::Zoid
    """,
    "zsh": r"""
        (?:.*(?:&&|\|\||\bthen|\bdo|[;{])\ )?(?:bindkey|zle|setopt|unsetopt|select-word-style)\ (?=\S)
        | set\ -o\ (?:vi|emacs)\b
        | (?:\w++\ (?:-\w++\ )?)?(?:KEYTIMEOUT|WORDCHARS)\+?=
    """,
    "readline": rf"""(?i:
        set\ (?:keymap\b|[a-z]++-[a-z]) | \$(?:if|include)\ (?![=!]) | "(?:\\.|[^"\\])++"(?:\ ?:|\ [a-z"])
        | (?:{_KEY_NAME})(?:\ ?:|\ [a-z]++-)
    )""",
    "tecla": r"""edit-mode\b | nobeep\b | bind\ (?!['"-]\S|\S+:\w)\S""",
    "fvwm": r"(?i:\*FvwmConsole:?\ ?(?:Key|Subst)\b)",
}
_OWN_LINE = re.compile("|".join(f"(?P<{name}>{lines})" for name, lines in _OWN_LINES.items()), re.VERBOSE)
_ZOID_OR_SHELL = re.compile(r"""alias _?.=|eval (?!["'`$])""")
_TELLING = 200
"""How much of a line's start is looked at."""


def recognise(text: str) -> str | None:
    """The dialect to which most lines belong, if any does."""
    rows = (" ".join(row[:_TELLING].split()) for row in text.split("\n"))
    lines = [row for row in rows if row and not row.startswith("#")]
    if owners := [found.lastgroup for found in map(_OWN_LINE.match, lines) if found]:
        return max(dict.fromkeys(owners), key=owners.count)
    return "zoid" if lines and all(map(_ZOID_OR_SHELL.match, lines)) else None
