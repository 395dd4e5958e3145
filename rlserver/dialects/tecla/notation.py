r"""Keys written as text, in tecla's notation: `^A` or `C-a`, `\E` or `M-`, and the arrows by name."""

from __future__ import annotations

import re

from rlserver.editor.input.notation import control
from rlserver.editor.input.queue import ESC, SPELLINGS

ARROWS = ("up", "down", "left", "right")
FIELD = re.compile(r"(?:(?:\^|C-)\\|\\.|\S)+")
"""One word of a line. A backslash takes a blank into it, unless it is that of Ctrl-backslash."""

_NAMED = {"E": ESC, "e": ESC, "n": "\n", "r": "\r", "t": "\t"}
_PART = re.compile(r"(?P<meta>M-)|(?:\^|C-)(?P<control>[?-_a-z])|\\(?P<octal>[0-7]{1,3})|\\(?P<escaped>.)")


def spellings(text: str) -> tuple[str, ...]:
    """The sequences that a terminal may send for these keys."""
    return SPELLINGS[text] if text in ARROWS else (_PART.sub(_character, text),)


def _character(part: re.Match[str]) -> str:
    if part["meta"]:
        return ESC
    if part["control"]:
        return control(part["control"])
    return chr(int(part["octal"], 8)) if part["octal"] else _NAMED.get(part["escaped"], part["escaped"])
