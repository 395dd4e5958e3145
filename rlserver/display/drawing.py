"""Output that redraws itself, as a progress bar does, and that must not reach beyond its own rows.

Such text may hold a customer's name, so it is trusted with little: colours, carriage return, erasing, and
moves among the rows that it has written. Everything else is shown.
"""

from __future__ import annotations

import re

from rlserver.display.style import Style
from rlserver.display.text import painted

_MOVE = r"[\r\x08]|\x1b\[(?:\d{0,4}[A-G]|0?J|[012]?K)"
_MOVES = re.compile(f"({_MOVE})")
_OBEYED = re.compile(rf"(?P<move>{_MOVE})|\x1b\[(?P<sgr>[0-9;:]{{0,128}})m|\x1b\[\?25[hl]")
"""The last one hides or shows the cursor. Every progress bar sends it, so it is left out, not shown."""
_OVERWRITTEN = re.compile(r"(?m)^.*\r(?=.)")
_CONCEALED = 8
_MOST_ROWS = 1000


def made_safe(text: str, style: Style, colors: int | None) -> tuple[str, Style]:
    """The text with only permitted sequences, and the style in which the next text begins."""
    text, parts, position = text.replace("\r\n", "\n"), [], 0
    for match in _OBEYED.finditer(text):
        parts.append(painted(text[position : match.start()], style, colors))
        position = match.end()
        if match["sgr"] is not None:
            style = style.after_sgr(match["sgr"])
            style = style._replace(attributes=style.attributes - {_CONCEALED})
        elif match["move"] and (colors is not None or len(match["move"]) == 1):
            parts.append(match["move"])
    return "".join(parts) + painted(text[position:], style, colors), style


def flattened(text: str) -> str:
    """Safe text as plain lines, for when there is a prompt under it. A redrawn row keeps its last state."""
    text = _MOVES.sub(lambda match: match[0] if match[0] == "\r" else "", text)
    return _OVERWRITTEN.sub("", text).replace("\r", "")


class OwnRows:
    """Follows the cursor through one writer's safe text, and keeps it on the rows that this writer made.

    Only newlines are counted. A line that wraps adds rows that are not counted, which errs on the safe side.
    """

    def __init__(self, writer: object, *, mid_row: bool) -> None:
        self.writer = writer
        self._filled = [mid_row]
        """For each row, whether it shows anything."""
        self._top = int(mid_row)  # A row that someone else began is not this writer's.
        self._row = 0
        self._at_start = not mid_row
        self._redrawn = False

    def follow(self, text: str) -> str:
        """What to send for `text`."""
        parts = _MOVES.split(text)
        for index, part in enumerate(parts):
            if index % 2 == 0:
                self._write(part)
            elif self._row < self._top:
                self._write("\n")
                parts[index] = "\n" + self._move(part)
            else:
                parts[index] = self._move(part)
        if (excess := self._row - _MOST_ROWS) > 0:
            del self._filled[:excess]
            self._row, self._top = _MOST_ROWS, 0
        return "".join(parts).replace("\n", "\r\n")

    def finish(self) -> tuple[str, bool]:
        """What takes the cursor past all that is shown, and whether it then is in the middle of a row."""
        last = max((row for row, filled in enumerate(self._filled) if filled), default=-1)
        if last < self._row:
            return "" if self._at_start else "\r", False
        if last == self._row and not self._redrawn:
            return "", True
        return "\r\n" * (last - self._row + 1), False

    def _write(self, text: str) -> None:
        for number, line in enumerate(text.split("\n")):
            if number:
                self._row, self._at_start = self._row + 1, True
                if self._row == len(self._filled):
                    self._filled.append(False)
                    self._redrawn = False
            if line:
                blanks_out = self._redrawn and self._at_start and not line.strip()
                self._filled[self._row], self._at_start = not blanks_out, False

    def _move(self, sequence: str) -> str:
        self._redrawn = True
        number, kind = int(sequence[2:-1] or 0), sequence[-1]
        if kind in "AFBE":
            step = -1 if kind in "AF" else 1
            row = min(max(self._row + step * (number or 1), self._top), len(self._filled) - 1)
            count, self._row = abs(row - self._row), row
            self._at_start |= kind in "EF"
            return ("\r" if kind in "EF" else "") + (
                f"\x1b[{count}{'A' if step < 0 else 'B'}" if count else ""
            )
        if kind == "J":
            del self._filled[self._row + 1 :]
        if kind in "JK":
            self._filled[self._row] &= not (number == 2 or (number == 0 and self._at_start))
        else:
            self._at_start = kind == "\r" or (kind == "G" and number <= 1)
        return sequence
