"""Keys written as text, in zsh's notation: `^X`, `\\e`, `\\M-x`, `\\C-x`, `\\x1b`."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from rlserver.editor.input.queue import SPELLINGS

_NAMED = dict(zip("abeEfnrtv", "\a\b\x1b\x1b\f\n\r\t\v", strict=True))
_PART = re.compile(
    r"\\(?P<modifier>[MC])-?(?=.)|(?P<caret>\^)(?=.)|\\(?P<octal>[0-7]{1,3})"
    r"|\\(?P<hex>x[0-9a-fA-F]{1,2}|u[0-9a-fA-F]{1,4}|U[0-9a-fA-F]{1,8})|\\(?P<escaped>.)|(?P<plain>.)",
    re.DOTALL,
)

_KEYSTROKE = re.compile(r"\x1b\[[0-?]*[ -~]|\x1bO.|\x1b?.", re.DOTALL)
_FUNCTION_CODES = ["OP", "OQ", "OR", "OS", *(f"[{code}~" for code in (15, 17, 18, 19, 20, 21, 23, 24))]
_FUNCTION_KEYS = {f"\x1b{code}": f"F{number}" for number, code in enumerate(_FUNCTION_CODES, 1)}
KEY_NAMES = {keys: name.title() for name, spellings in SPELLINGS.items() for keys in spellings}
KEY_NAMES |= {"\x1b": "Esc", " ": "Space", "\t": "Tab", "\r": "Enter", "\x7f": "Backspace"}


def control(char: str) -> str:
    return "\x7f" if char == "?" else chr(ord(char) & 0x9F) if char < "\u0100" else char


def parse_keys(text: str, *, carets: bool = True) -> str:
    """Raises ValueError for a code that is no character."""
    keys: list[str] = []
    modifiers: list[str] = []
    for part in _PART.finditer(text):
        if part["modifier"] or (part["caret"] and carets and "C" not in modifiers):
            modifiers.append(part["modifier"] or "C")
            continue
        char = _character(part)
        while modifiers:
            char = control(char) if modifiers.pop() == "C" else chr(ord(char) | 0x80)
        keys.append(char)
    parsed = "".join(keys)
    try:  # Codes that spell a character in UTF-8 stand for that character.
        return parsed.encode("latin-1").decode() if text.isascii() else parsed
    except UnicodeError:
        return parsed


def _character(part: re.Match[str]) -> str:
    if part["octal"]:
        return chr(int(part["octal"], 8) & 0xFF)
    if part["hex"]:
        code = int(part["hex"][1:], 16)
        if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
            raise ValueError(f"no such character: {part[0]}")
        return chr(code)
    return _NAMED.get(part["escaped"], part["escaped"]) if part["escaped"] else part[0]


def show_keys(keys: str) -> str:
    """Text that `parse_keys` reads back."""
    return "".join(map(_shown, keys))


def _shown(char: str) -> str:
    code = ord(char)
    if char == "\x1c":
        return "^\\\\"
    if code < 0x20 or code == 0x7F:
        return "^" + chr(code ^ 0x40)
    if char in "\\^":
        return "\\" + char
    if char.isprintable():
        return char
    return "\\M-" + _shown(chr(code - 0x80)) if code < 0x100 else f"\\U{code:08x}"


def quoted_keys(keys: str) -> str:
    """`show_keys` in a shell's double quotes."""
    return '"' + re.sub(r'["$`]|\\(?=\\|$|["$`])|(?<=\\)\\', r"\\\g<0>", show_keys(keys)) + '"'


def key_name(keys: str) -> str:
    """A key sequence as people say it, such as `Ctrl-X Ctrl-E`, `Alt-c` or `Ctrl-Left`."""
    return " ".join(_one_key_name(key) for key in _KEYSTROKE.findall(keys))


def _one_key_name(key: str) -> str:
    if name := KEY_NAMES.get(key) or _FUNCTION_KEYS.get(key):
        return name
    if modified := re.fullmatch(r"\x1b\[(?:1|(\d+));([2-8])(.)", key):
        held = [name for bit, name in ((4, "Ctrl"), (2, "Alt"), (1, "Shift")) if (int(modified[2]) - 1) & bit]
        return "-".join([*held, _one_key_name(f"\x1b[{modified[1] or ''}{modified[3]}")])
    if len(key) == 2:
        return f"Alt-{_one_key_name(key[1])}"
    return (
        f"Ctrl-{chr(ord(key) + 0x40)}"
        if len(key) == 1 and key < " "
        else key
        if key.isprintable()
        else show_keys(key)
    )


def spell_out(keys: str, named: Mapping[str, str], control_prefix: str) -> str:
    """Keys in a notation that writes a control key as a prefix and a small letter."""
    controls = {chr(code): control_prefix + chr(code + 0x40).lower() for code in range(0x20)}
    return keys.translate(str.maketrans({**controls, **named}))


def _spellings(word: str) -> Sequence[str]:
    return SPELLINGS.get(word) or [parse_keys(word)]


def key_table(text: str, spell: Callable[[str], Sequence[str]] = _spellings) -> dict[str, str]:
    """Bindings from rows that each hold a widget's name and then its keys.

    `spell` gives the sequences that a word stands for. By default it is a name such as `home`, or zsh's
    notation.
    """
    rows = (row.split() for row in text.splitlines())
    return {keys: row[0] for row in rows for word in row[1:] for keys in spell(word)}
