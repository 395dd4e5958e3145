"""Bytes become characters here, and wait until the editor wants them."""

from __future__ import annotations

import codecs

ESC = "\x1b"
PASTE_START = "\x1b[200~"
PASTE_END = "\x1b[201~"

# What terminals send for each key, in normal and application mode: xterm, the Linux console, rxvt.
SPELLINGS = {
    "up": ("\x1b[A", "\x1bOA"),
    "down": ("\x1b[B", "\x1bOB"),
    "right": ("\x1b[C", "\x1bOC"),
    "left": ("\x1b[D", "\x1bOD"),
    "home": ("\x1b[H", "\x1bOH", "\x1b[1~", "\x1b[7~"),
    "end": ("\x1b[F", "\x1bOF", "\x1b[4~", "\x1b[8~"),
    "insert": ("\x1b[2~",),
    "delete": ("\x1b[3~",),
    "page-up": ("\x1b[5~",),
    "page-down": ("\x1b[6~",),
    "back-tab": ("\x1b[Z",),
    "paste": (PASTE_START,),
}


class KeyQueue:
    """Typed characters in order. The reader works on `text` from `position`; the rest is gathered late."""

    __slots__ = ("_later", "_later_size", "_partial", "eight_bit", "max_escape", "position", "text")

    def __init__(self, max_escape: int = 4096) -> None:
        self.max_escape = max_escape
        self.eight_bit = False
        self.text = ""
        self.position = 0
        self._later: list[str] = []
        self._later_size = 0
        self._partial = b""

    def __len__(self) -> int:
        return len(self.text) - self.position + self._later_size

    def __contains__(self, char: str) -> bool:
        self.gather()
        return self.text.find(char, self.position) >= 0

    def feed(self, data: bytes) -> bool:
        """False if the bytes hold no whole character yet."""
        if self.eight_bit:
            text = data.decode("latin-1")
        else:
            data = self._partial + data
            text, used = codecs.utf_8_decode(data, "replace", False)
            self._partial = data[used:]
        if self.position == len(self.text) and not self._later:
            self.text = text
            self.position = 0
        elif text:
            self._later.append(text)
            self._later_size += len(text)
        return text != ""

    def gather(self) -> bool:
        """Bring all that has arrived into `text`. True if there was more."""
        if not self._later:
            return False
        self.text = "".join([self.text[self.position :], *self._later])
        self.position = self._later_size = 0
        self._later.clear()
        return True

    def unread(self, text: str) -> None:
        self.text = text + self.text[self.position :]
        self.position = 0

    def replace(self, offset: int, length: int, text: str) -> None:
        """Put `text` in place of the characters that start this far ahead."""
        start = self.position + offset
        if offset or text:
            self.text, self.position = (
                self.text[self.position : start] + text + self.text[start + length :],
                0,
            )
        else:
            self.position = min(start + length, len(self.text))

    def drain(self) -> str:
        self.gather()
        text = self.text[self.position :]
        self.text, self.position = "", 0
        return text

    def discard_through(self, char: str) -> bool:
        """Drop everything up to and including the last `char`, if there is one."""
        self.gather()
        found = self.text.rfind(char, self.position)
        if found >= 0:
            self.position = found + 1
        return found >= 0
