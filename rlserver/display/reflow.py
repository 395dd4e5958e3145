"""Whether a terminal re-wraps its rows when its width changes, as far as it has told us.

To repaint after a resize, the painter must go up to the line's first row, and how far that is depends on
the terminal:

    terminal      the cursor's own line   the other lines
    tmux, screen  re-wrapped              re-wrapped          (so do most others)
    xterm.js      cut off                 re-wrapped
    xterm         cut off                 cut off

xterm.js also moves the cursor by as many rows as the lines below it gain or lose.

While that is unknown, the painter goes up by the least that any of them needs. That can leave a stale copy,
but never erases output. The terminal is asked meanwhile, and the copy is removed when the answer comes.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from rlserver._util.terminal_types import is_hardware, is_multiplexer
from rlserver.display.sequences import ASK_IDENTITY, ASK_POSITION

REPORT = re.compile(rb"\x1b\[(?:(\d{1,5});(\d{1,5})R|>([\d;]{1,32})c)")
"""A terminal's answer: the cursor's row and column, or its secondary device attributes."""
_MULTIPLEXER = re.compile(rb"8[34];")
_XTERM = re.compile(rb"(?:41|64);(?!320)[34]\d\d;0$")  # Termux, which re-wraps, calls itself patch 320.
_XTERM_JS = b"0;276;0"


class Outcome(NamedTuple):
    """Where a resize leaves the cursor on one kind of terminal."""

    column: int
    own_rows: int
    """The rows of the cursor's line that are above the cursor."""
    other_rows: int
    """The painted rows above that line."""


class Resize(NamedTuple):
    """What a change of width does to the painted rows, if they are cut off and if they are re-wrapped."""

    cut: Outcome
    rewrapped: Outcome
    drift: int = 0
    """How many rows down xterm.js moves the cursor within the painted rows. If in doubt, the least."""


class Reflow:
    """What is known about one terminal. None means that it could be either."""

    __slots__ = ("_identified", "_tail", "multiplexer", "others", "own", "position", "unanswered")

    def __init__(self, term: str) -> None:
        self.multiplexer = is_multiplexer(term)
        self.own = self.others = True if self.multiplexer else False if is_hardware(term) else None
        self.unanswered = 0
        self.position: tuple[int, int] | None = None
        """The cursor's row and column, counted from 0, in the answer to the latest question."""
        self._identified = False
        self._tail = b""

    def rows_above(self, resize: Resize) -> int:
        """How many rows above the cursor are surely ours. Below 0, the cursor may be above them all."""
        cut, rewrapped, drift = resize
        own = _least(self.own, cut.own_rows, rewrapped.own_rows)
        others = _least(self.others, cut.other_rows, rewrapped.other_rows)
        return own + others + _least(self._drifts, 0, drift)

    @property
    def _drifts(self) -> bool | None:
        """Whether this is xterm.js."""
        if self.own or self.others is False:
            return False
        return True if self.others else None

    def question(self, resize: Resize) -> str:
        """What to send, if an answer could tell how many more rows are ours."""
        cut, rewrapped, drift = resize
        own_matters = self.own is None and cut.own_rows != rewrapped.own_rows
        others_matter = self.others is None and (drift or cut.other_rows != rewrapped.other_rows)
        # tmux under another name must be known early, since it reports sizes late.
        name_matters = self.own is None and not (self._identified or self.unanswered) and cut.own_rows > 0
        if not (own_matters or others_matter or name_matters):
            return ""
        self.unanswered += 1
        return ASK_POSITION if self._identified else ASK_IDENTITY + ASK_POSITION

    def hear(self, data: bytes) -> None:
        """Look for answers in the input. One may be cut in two."""
        data, self._tail = self._tail + data, b""
        end = 0
        for report in REPORT.finditer(data):
            end = report.end()
            if report[3]:
                self._identify(report[3])
            elif self.unanswered:
                self.unanswered -= 1
                self.position = None if self.unanswered else (int(report[1]) - 1, int(report[2]) - 1)
        self._tail = data[end:][-40:]

    def _identify(self, attributes: bytes) -> None:
        """The column proves nothing when the new width divides the old one, so well-known names count too."""
        self._identified = True
        if _MULTIPLEXER.match(attributes):
            self.own = self.others = self.multiplexer = True
        elif attributes == _XTERM_JS or _XTERM.match(attributes):
            self.own, self.others = False, attributes == _XTERM_JS

    def learn(self, resize: Resize, row_if_cut: int | None) -> None:
        """Draw the conclusion from `position`. `row_if_cut` is the cursor's screen row before, if known."""
        assert self.position is not None
        (row, column), (cut, rewrapped, _) = self.position, resize
        # Re-wrapping changes the cursor's row, unless the terminal scrolls to hold it. Those that do that
        # have given their name.
        stayed = row == row_if_cut and cut.own_rows != rewrapped.own_rows and not self._identified
        if column == rewrapped.column != cut.column:
            self.own = self.others = True
        elif column == cut.column and (column != rewrapped.column or stayed):
            self.own = False


def _least(known: bool | None, if_false: int, if_true: int) -> int:
    if known is None:
        return min(if_false, if_true)
    return if_true if known else if_false
