"""How text looks: read from style words or SGR parameters, and written at a terminal's colour depth."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from rlserver._util.terminal_types import TRUE_COLOR

Rgb = tuple[int, int, int]
Color = int | Rgb | None
"""An index into the 256-colour palette, a true colour, or the terminal's default."""

RESET = "\x1b[m"

_ATTRIBUTES = {"bold": 1, "dim": 2, "italic": 3, "underline": 4, "blink": 5, "reverse": 7, "strike": 9}
_CLEARS = {22: {1, 2}, 23: {3}, 24: {4}, 25: {5, 6}, 27: {7}, 28: {8}, 29: {9}}
_BASIC = ("black", "red", "green", "yellow", "blue", "magenta", "cyan", "white")
_NAMES = {name: index for index, name in enumerate((*_BASIC, *(f"bright_{name}" for name in _BASIC)))}
_NAMES |= {"grey": 8, "gray": 8}
_HEX = re.compile(r"#[0-9a-f]{6}")
_LEVELS = (0, 95, 135, 175, 215, 255)
_PALETTE: tuple[Rgb, ...] = (
    *((205 * (n & 1), 205 * (n >> 1 & 1), 205 * (n >> 2)) for n in range(8)),
    (127, 127, 127),
    *((255 * (n & 1), 255 * (n >> 1 & 1), 255 * (n >> 2)) for n in range(1, 8)),
    *((red, green, blue) for red in _LEVELS for green in _LEVELS for blue in _LEVELS),
    *((level, level, level) for level in range(8, 239, 10)),
)


class Style(NamedTuple):
    """The look of a cell."""

    attributes: frozenset[int] = frozenset()
    """SGR codes, 1 to 9."""
    color: Color = None
    background: Color = None
    link: str = ""
    """The whole OSC 8 sequence that opens a link."""

    def under(self, top: Style) -> Style:
        return Style(
            self.attributes | top.attributes,
            self.color if top.color is None else top.color,
            self.background if top.background is None else top.background,
            top.link or self.link,
        )

    def after_sgr(self, parameters: str) -> Style:
        """The style that `ESC [ parameters m` leads to. Codes that mean nothing here are skipped."""
        attributes, color, background, link = self
        fields = iter(parameters.split(";"))
        for field in fields:
            code, *details = (int(part or 0) for part in field.split(":"))
            if code == 0:
                attributes, color, background = frozenset(), None, None
            elif code <= 9:
                attributes = attributes - {code} if details == [0] else attributes | {code}
            elif code in _CLEARS:
                attributes -= _CLEARS[code]
            elif code in (38, 48, 58):
                if not details:
                    details = [_number(next(fields, ""))]
                    details += [_number(next(fields, "")) for _ in range(3 if details == [2] else 1)]
                color = _extended(details) if code == 38 else color
                background = _extended(details) if code == 48 else background
            elif code // 10 in (3, 9):
                color = _basic(code)
            elif code // 10 in (4, 10):
                background = _basic(code)
        return Style(attributes, color, background, link)


PLAIN = Style()


def _number(field: str) -> int:
    return int(field) if field.isdigit() else 0


def _basic(code: int) -> Color:
    return None if code % 10 > 7 else code % 10 + (8 if code >= 90 else 0)


def _extended(details: list[int]) -> Color:
    match [min(number, 255) for number in details]:
        case [5, index]:
            return index
        case [2, red, green, blue] | [2, _, red, green, blue]:
            return red, green, blue
    return None


@lru_cache(maxsize=512)
def parse_style(words: str) -> Style:
    """Read a style such as `bold red on #003366`. Words that name nothing are skipped."""
    attributes: set[int] = set()
    colors: dict[bool, Color] = {}
    behind = False
    for word in words.lower().split():
        if word in _ATTRIBUTES:
            attributes.add(_ATTRIBUTES[word])
        elif word in _NAMES:
            colors[behind] = _NAMES[word]
        elif word.isdecimal() and len(word) <= 3 and int(word) < 256:
            colors[behind] = int(word)
        elif _HEX.fullmatch(word):
            red, green, blue = bytes.fromhex(word[1:])
            colors[behind] = red, green, blue
        behind = word == "on"
    return Style(frozenset(attributes), colors.get(False), colors.get(True))


@lru_cache(maxsize=1024)
def transition(old: Style, new: Style, colors: int) -> str:
    """What takes a terminal with this many colours from one style to another."""
    sequence = "" if _sgr(old, colors) == _sgr(new, colors) else _sgr(new, colors)
    if old.link == new.link:
        return sequence
    # A link is closed with the terminator that opened it, which the terminal is known to understand.
    return sequence + (new.link or "\x1b]8;;" + ("\x07" if old.link.endswith("\x07") else "\x1b\\"))


def _sgr(style: Style, colors: int) -> str:
    codes = [str(code) for code in sorted(style.attributes)]
    if colors:
        pairs = ((style.color, 30), (style.background, 40))
        codes += [_color_code(color, base, colors) for color, base in pairs if color is not None]
    return f"\x1b[0;{';'.join(codes)}m" if codes else RESET


def _color_code(color: int | Rgb, base: int, colors: int) -> str:
    if isinstance(color, tuple):
        if colors == TRUE_COLOR:
            return "{};2;{};{};{}".format(base + 8, *color)
        color = _nearest(color, range(16, 256) if colors == 256 else range(16))
    if color >= 16 and colors < 256:
        color = _nearest(_PALETTE[color], range(16))
    if color >= 16:
        return f"{base + 8};5;{color}"
    return str(base + color if color < 8 else base + 52 + color)


@lru_cache(maxsize=1024)
def _nearest(color: Rgb, indexes: range) -> int:
    return min(
        indexes, key=lambda index: sum((a - b) ** 2 for a, b in zip(color, _PALETTE[index], strict=True))
    )
