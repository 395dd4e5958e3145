"""Keys as an inputrc writes them: `"\\C-x\\e[A"` in quotes, and `Control-o` or `Meta-Rubout` without."""

from __future__ import annotations

import re

from rlserver.editor.input.notation import control, spell_out
from rlserver.editor.input.queue import ESC

_ESCAPES = dict(zip("abdefnrtv", "\a\b\x7f\x1b\f\n\r\t\v", strict=True))
_PART = re.compile(
    r"\\(?P<modifier>[CM])-(?=.)|\\(?P<octal>[0-7]{1,3})|\\x(?P<hex>[0-9a-fA-F]{1,2})|\\(?P<escaped>.)|.",
    re.DOTALL,
)
_KEY_NAME = re.compile(r"((?:(?:control|ctrl|c|meta|m)-)*)(.+)", re.IGNORECASE | re.ASCII)
_KEY_NAMES = {
    "del": "\x7f", "rubout": "\x7f", "esc": ESC, "escape": ESC, "lfd": "\n", "newline": "\n",
    "ret": "\r", "return": "\r", "spc": " ", "space": " ", "tab": "\t",
}  # fmt: skip
_SHOWN = {ESC: r"\e", "\x7f": r"\C-?", "\\": "\\\\", '"': r"\"", "\x1c": "\\C-\\\\"}


def _modified(char: str, modifiers: str) -> str:
    """Meta is Escape in front, as terminals send it."""
    return ESC * ("M" in modifiers) + (control(char) if "C" in modifiers else char)


def parse_sequence(text: str) -> str:
    """What stands between the quotes of a key sequence or a macro."""
    keys, modifiers = [], ""
    for part in _PART.finditer(text):
        if part["modifier"]:
            modifiers += part["modifier"]
            continue
        char = _ESCAPES.get(part["escaped"], part["escaped"]) or part[0]
        if part["octal"] or part["hex"]:
            code = int(part["octal"], 8) & 0xFF if part["octal"] else int(part["hex"], 16)
            char = bytes([code]).decode(errors="surrogateescape")
        keys.append(_modified(char, modifiers))
        modifiers = ""
    # Codes that spell a character in UTF-8 stand for it; any other stands for its Latin-1 character.
    spelt = re.sub("[\udc80-\udcff]+", _decoded, "".join(keys))
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) & 0xFF), spelt)


def _decoded(codes: re.Match[str]) -> str:
    return codes[0].encode(errors="surrogateescape").decode(errors="surrogateescape")


def parse_key_name(text: str) -> str:
    """Raises ValueError."""
    found = _KEY_NAME.fullmatch(text)
    char = _KEY_NAMES.get(found[2].lower(), found[2]) if found else ""
    if not found or len(char) != 1:
        raise ValueError(f"no such key: {text}")
    return _modified(char, "".join(word[:1] for word in found[1].upper().split("-")))


def show_sequence(keys: str) -> str:
    """Text that `parse_sequence` reads back."""
    return spell_out(keys, _SHOWN, r"\C-")
