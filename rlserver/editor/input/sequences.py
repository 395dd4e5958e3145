"""What a terminal's sequences mean when no keymap binds them: reports, extended keys and modified arrows."""

from __future__ import annotations

import re

STRING_REPORT = re.compile(r"\x1b(?:\]\d{1,4};|P(?:>\||!\||[01][$+]r)|_Gi=)")
"""The start of an OSC, DCS or APC reply. Alt-], Alt-P and Alt-_ begin alike, so their next keys decide."""
OSC_SO_FAR = re.compile(r"\x1b\]\d{0,4}")
STRING_END = re.compile(r"\x07|\x1b\\|(?=[\x00-\x1a\x1c-\x1f]|\x1b[^\\])")
X10_MOUSE = "\x1b[M"
"""Three characters follow it: the button and the position."""

_REPORT = re.compile(r"\x1b\[(?:[<=>?].*|[\d;]*[IOMRnt]|.*\$y)")
_KITTY = re.compile(r"\x1b\[(\d{1,7})(?::(\d{0,7}))?(?::(\d{0,7}))?(?:;(\d{0,3})(?::(\d))?(?:;[\d:]*)?)?u")
_OTHER_KEY = re.compile(r"\x1b\[27;(\d{1,3});(\d{1,7})~")
_FUNCTION_KEY = re.compile(r"\x1b\[(\d{1,3});(\d{1,3})(?::(\d))?([A-FHPQS~])")
_SHIFT, _ALT, _CONTROL, _META, _CAPS_LOCK, _NUM_LOCK = 1, 2, 4, 32, 64, 128
_RELEASE = "3"
_KEYPAD_START = 57399
_KEYPAD = [
    *"0123456789./*-+\r=,",
    *(f"\x1b[{key}" for key in ("D", "C", "A", "B", "5~", "6~", "H", "F", "2~", "3~")),
]
_WITH_CONTROL = dict(zip(" 2345678/-?\x7f", "\0\0\x1b\x1c\x1d\x1e\x1f\x7f\x1f\x1f\x7f\b", strict=True))

_BY_WORD = [
    re.compile(r"\x1b(?:\[(?:1;)?[3579]D|\x1b[\[O]D|Od)"),
    re.compile(r"\x1b(?:\[(?:1;)?[3579]C|\x1b[\[O]C|Oc)"),
    re.compile(r"\x1b(?:\[3;[3579]~|\x1b\[3~|\[3\^)"),
]
"""Left, Right and Delete with Ctrl or Alt, as xterm, iTerm2, PuTTY and rxvt send them."""
WORD_WIDGETS = (".backward-word", ".forward-word", ".kill-word")
"""What those three keys run, unless the dialect has its own."""


def word_key(sequence: str) -> int | None:
    """The index in `WORD_WIDGETS` of what this key does, if it works by words."""
    return next((index for index, keys in enumerate(_BY_WORD) if keys.fullmatch(sequence)), None)


def plain_form(sequence: str) -> str | None:
    """What a terminal in its usual mode sends for this control sequence, or None if that is the same.

    It is empty for a report, for the release of a key, and for a key that has no usual form.
    """
    if found := _KITTY.fullmatch(sequence):
        code, shifted, base, modifiers, event = found.groups()
        return "" if event == _RELEASE else _key(int(code), int(modifiers or 1) - 1, shifted, base)
    if found := _OTHER_KEY.fullmatch(sequence):
        return _key(int(found[2]), int(found[1]) - 1, found[2], None)
    if found := _FUNCTION_KEY.fullmatch(sequence):
        number, modifiers, event, final = found.groups()
        held = (int(modifiers) - 1) & ~(_CAPS_LOCK | _NUM_LOCK)
        plain = (
            f"\x1b[{number};{held + 1}{final}" if held else f"\x1b[{number if final == '~' else ''}{final}"
        )
        return "" if event == _RELEASE or held < 0 else None if plain == sequence else plain
    return "" if _REPORT.fullmatch(sequence) else None


def _key(code: int, held: int, shifted: str | None, base: str | None) -> str:
    if held & _CONTROL and base:  # On another layout, Ctrl-C is the key in the place of the Latin C.
        code = int(base)
    elif held & _SHIFT and shifted:
        code = int(shifted)
    if _KEYPAD_START <= code < _KEYPAD_START + len(_KEYPAD):
        key = _KEYPAD[code - _KEYPAD_START]
    elif 0xD800 <= code < 0xF900 or code > 0x10FFFF:  # kitty numbers its other keys in the private area.
        return ""
    else:
        key = chr(code)
    if held & ~(_SHIFT | _ALT | _CONTROL | _META | _CAPS_LOCK | _NUM_LOCK):
        return ""
    if held & _CONTROL:
        key = chr(code & 0x1F) if "@" <= key <= "~" else _WITH_CONTROL.get(key, key)
    elif held & _SHIFT:
        key = "\x1b[Z" if key == "\t" else key.upper() if len(key) == 1 else key
    return "\x1b" + key if held & (_ALT | _META) else key
