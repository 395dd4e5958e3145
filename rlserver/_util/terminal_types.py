"""What a terminal's name, its `TERM`, says that it can do. A name that is not known counts as an xterm."""

from __future__ import annotations

import re

TRUE_COLOR = 1 << 24

_WITHOUT_ANSI = re.compile(
    r"(?:dumb|unknown|network|dialup|glasstty|lpr|printer|9term|(?:.*-)?(?:vt|tw|st)5\d|vt61"
    r"|adm-?\d+\w?|(?:wy|wyse)-?(?:30|50|60|100|1[256]0|3[25]0)|(?:tvi|qvt)-?\d+\w?|hp|hpterm|hp-?(?:2|70)\d+\w?"
    r"|ibm-?3\d+\w?|[hz]-?19|heath|hz\d+|tek(?:401\d)?|tty\d\d|viewpoint|regent\d*)(?:[-+].*)?"
)
_HARDWARE = re.compile(r"vt\d|linux|ansi|cons")


def takes_sequences(term: str | None) -> bool:
    """False for no terminal, for printers, and for the terminals that have control sequences of their own."""
    return term is not None and term != "emacs" and not _WITHOUT_ANSI.fullmatch(term)


def is_hardware(term: str) -> bool:
    """True for terminals that have no title, cursor shapes or prompt marks, and do not re-wrap."""
    return bool(_HARDWARE.match(term))


def is_multiplexer(term: str) -> bool:
    return term.startswith(("tmux", "screen"))


def color_depth(term: str | None) -> int:
    """How many colours a terminal type has: 0, 16, 256 or `TRUE_COLOR`."""
    if term is None or not takes_sequences(term) or re.match(r"vt\d|.*-(m|mono)$", term):
        return 0
    if re.search("direct|truecolor|24bit|kitty|alacritty|wezterm|ghostty|foot|iterm", term):
        return TRUE_COLOR
    return 256 if "256" in term else 16
