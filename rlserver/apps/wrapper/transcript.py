"""Follows a program's output on its way to the terminal."""

from __future__ import annotations

import codecs
import re

from rlserver.apps.wrapper.row import SEQUENCE, CursorRow

_CUT_OFF = re.compile(r"\x1b(?:\[[0-?]*[ -/]*|[\]P_^][^\x07\x1b]*\x1b?|[ -/]*)\Z")
_LONGEST_SEQUENCE = 4096
INVISIBLE = re.compile(rf"{SEQUENCE}|[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FIRST_NEWLINE = re.compile(rf"\A((?:{SEQUENCE}|\r)*+)\n")
_PLAIN = re.compile("[!-~]+")
_LANDMARK = re.compile(
    r"\x1b\[(?:\?(?:47|1047|1049)(?P<screen>[hl])|\?25(?P<cursor>[hl])|(?P<placed>\d+;\d+H)"
    r"|(?P<up>\d{0,4})[AF]|(?P<down>\d{0,4})[BE]|(?P<erased>[02]?J)|(?P<lines>\?1l|\?2004h))"
)


class Transcript:
    """Takes out the echo of what the editor has already shown, and knows what the rest did to the screen."""

    def __init__(self, width: int) -> None:
        self.row = CursorRow(width)
        self.said_something = False
        """Whether any text has come since the last input."""
        self._decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        self._echo = self._held = self._cut_off = ""
        self._skips_line = self._skips_newline = False
        self._alternate_screen = self._placing = self._cursor_hidden = False
        self._rows_below = 0

    @property
    def full_screen(self) -> bool:
        """Whether the output looks like that of a program that has taken the screen."""
        return self._alternate_screen or self._placing

    @property
    def at_rest(self) -> bool:
        """False in the middle of a drawing, such as a progress bar, which the editor would spoil."""
        return self.row.cursor_at_end and not (self._cursor_hidden or self._rows_below or self._cut_off)

    @property
    def awaits_echo(self) -> bool:
        return bool(self._echo) or self._skips_line

    def expect(self, echo: str, *, whole_line: bool = False, newline: bool = False) -> None:
        """Input has been sent, and the editor has left the cursor on a new row.

        `echo` is left out of the output. With `whole_line` all of the first line is, provided that it looks
        like `echo`. With `newline`, a newline that comes before any text is left out too.
        """
        self._echo, self._skips_line, self._skips_newline = echo, whole_line, newline
        self.said_something, self._rows_below = False, 0
        self.row.clear()

    def back_to_lines(self) -> None:
        self._placing = False

    def feed(self, data: bytes) -> str:
        """What to show of this output. Bytes that are not UTF-8 are kept as surrogates."""
        text = self._cut_off + self._without_echo(self._decoder.decode(data))
        cut = _CUT_OFF.search(text, max(len(text) - _LONGEST_SEQUENCE, 0)) if "\x1b" in text else None
        text, self._cut_off = (text[: cut.start()], cut[0]) if cut else (text, "")
        return self._follow(text)

    def give_up_echo(self) -> str:
        """Stop waiting for the echo, and return what was held back because it might have been its start."""
        held, self._held, self._echo, self._skips_line = self._held, "", "", False
        return self._follow(held)

    def _without_echo(self, text: str) -> str:
        text, echo, self._held = self._held + text, self._echo, ""
        if self._skips_line:
            line, newline, rest = text.partition("\n")
            if not newline:
                self._held = text if echo else ""
                return ""
            self._echo, self._skips_line = "", False
            return rest if _looks_like(line, echo) else text
        if not echo:
            return text
        before, found, after = text.partition(echo)
        cut = len(before) if found else _start_of_beginning(before, echo)
        self._echo, self._held = "" if found else echo, before[cut:]
        return before[:cut] + after

    def _follow(self, text: str) -> str:
        if self._skips_newline:
            text, skipped = _FIRST_NEWLINE.subn(r"\1", text)
            self._skips_newline = not skipped and not INVISIBLE.sub("", text)
        self.said_something = self.said_something or bool(INVISIBLE.sub("", text))
        position = 0
        for mark in _LANDMARK.finditer(text) if "\x1b" in text else ():
            self._go_down(text.count("\n", position, mark.start()))
            self._note(mark)
            position = mark.end()
        self._go_down(text.count("\n", position))
        _, newline, last_row = text.rpartition("\n")
        if newline:
            self.row.clear()
        self.row.write(last_row)
        return text

    def _note(self, mark: re.Match[str]) -> None:
        kind = mark.lastgroup
        if kind == "screen":
            self._alternate_screen, self._placing, self._rows_below = mark[kind] == "h", False, 0
        elif kind == "cursor":
            self._cursor_hidden = mark[kind] == "l"
        elif kind in ("placed", "lines"):
            self._placing = kind == "placed"
        elif kind == "erased":
            self._rows_below = 0
        elif kind:
            self._go_down(int(mark[kind] or 1) * (1 if kind == "down" else -1))

    def _go_down(self, rows: int) -> None:
        self._rows_below = max(self._rows_below - rows, 0)


def _looks_like(row: str, typed: str) -> bool:
    """Whether this may be an editor's echo. With the pty's echo off, GNU readline draws none.

    An editor may wrap the text, scroll it sideways or spell characters out, so one of its ends will do.
    """
    shown, typed = ("".join(INVISIBLE.sub("", text).split()) for text in (row, typed))
    words = _PLAIN.findall(typed) or [""]
    return not shown or words[0][:8] in shown or words[-1][-8:] in shown


def _start_of_beginning(text: str, whole: str) -> int:
    """The first index from which the rest of `text` is a beginning of `whole`."""
    index = text.find(whole[0], max(len(text) - len(whole), 0))
    while index >= 0 and not whole.startswith(text[index:]):
        index = text.find(whole[0], index + 1)
    return len(text) if index < 0 else index
