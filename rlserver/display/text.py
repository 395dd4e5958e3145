"""Text on its way to a terminal: plain text is shown and never obeyed, and `Ansi` carries style only."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rlserver.display.style import PLAIN, Style, transition

# C0 and C1 controls, line and paragraph separators, marks that reorder what follows, and lone surrogates.
CONTROLS = "\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_CONTROL = re.compile(f"[{CONTROLS}]")
_CONTROL_BUT_LAYOUT = re.compile("[" + CONTROLS.replace("\x00-", "\x00-\x08\x0b-") + "]")
_STYLING = re.compile(
    r"\x1b\[(?P<sgr>[0-9;:]{0,128})m"
    rf"|\x1b\]8;(?P<link>[^;{CONTROLS}]{{0,256}};[^{CONTROLS}]{{0,2083}})(?P<end>\x07|\x1b\\)"
)


class Ansi(str):
    """Text whose colours (SGR) and links (OSC 8) are obeyed. Every other control is shown."""

    __slots__ = ()


def control_name(character: str) -> str:
    code = ord(character)
    return f"^{chr(code ^ 0x40)}" if code < 0x80 else f"<{code:04x}>"


def visible(text: str, *, layout: bool = False) -> str:
    """`text` with its control characters spelled out, such as `^[`. With `layout`, tabs and newlines stay."""
    if (text.replace("\n", "") if layout else text).isprintable():
        return text
    return (_CONTROL_BUT_LAYOUT if layout else _CONTROL).sub(lambda match: control_name(match[0]), text)


def styled_runs(text: str, style: Style = PLAIN) -> Iterator[tuple[str, Style]]:
    """The stretches of `text` between its SGR and OSC 8 sequences, each with its style.

    Some may be empty; the last has the style in which the text ends.
    """
    position = 0
    for match in _STYLING.finditer(text):
        yield text[position : match.start()], style
        position = match.end()
        if match["sgr"] is not None:
            style = style.after_sgr(match["sgr"])
        else:
            has_target = match["link"].partition(";")[2]
            style = style._replace(link=match[0] if has_target else "")
    yield text[position:], style


def as_output(text: str, colors: int | None) -> str:
    """`text` made safe to send, each line ending in the plain style.

    With `colors` None, as for a terminal that takes no escape sequence, `Ansi` loses its style.
    """
    runs = styled_runs(text) if isinstance(text, Ansi) else [(text, PLAIN)]
    return "".join(painted(run.replace("\r\n", "\n"), style, colors) for run, style in runs)


def painted(text: str, style: Style, colors: int | None) -> str:
    """Plain text made safe, with each of its lines in `style`."""
    shown = visible(text, layout=True)
    if colors is None or style == PLAIN:
        return shown
    opening, closing = transition(PLAIN, style, colors), transition(style, PLAIN, colors)
    return "\n".join(line and opening + line + closing for line in shown.split("\n"))
