"""The other side's output, sorted into echo, finished lines, and the unfinished one that is its prompt."""

from __future__ import annotations

import codecs
import re

_SEQUENCE = r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)|[ -/]*[0-Z\\^-~])"
_NOT_TEXT = re.compile(
    rf"(?P<style>\x1b\[[0-9;:]*m|\x1b\]8;[^\x07\x1b]*(?:\x07|\x1b\\))|{_SEQUENCE}|[\0\a\x0e\x0f]"
)
_CUT_OFF = re.compile(r"\x1b(?:\[[0-?]*[ -/]*|\][^\x07\x1b]*\x1b?|[ -/]*)\Z")
_DRAWING = re.compile(rb"\x1b\[(?:[0-9;]*[Hfd]|[23]J|\?(?:47|1047|1049)[hl])")
_MODES_OR_DRAWING = re.compile(rb"\x1b(?:\[(?!\?2004h)[0-?]*[ -/]*[@-ln-~]|[=>78])")
_LANDMARK = re.compile(rb"\x1b\[(?:\?(?:47|1047|1049)(?P<screen>[hl])|(?P<placed>\d+;\d+H)|\?1l|\?2004h)")
_LONGEST_PROMPT = 4096
_LONGEST_SEQUENCE = 16


class Transcript:
    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._echo: bytes | None = b""
        self._held = b""
        self._tail = b""
        self._unfinished = ""
        self._alternate_screen = self._placing = False

    @property
    def full_screen(self) -> bool:
        """Whether the output looks like that of a program that has taken the screen."""
        return self._alternate_screen or self._placing

    @property
    def prompt(self) -> str:
        return _as_seen(_CUT_OFF.sub("", self._unfinished))

    def take_unfinished(self) -> str:
        text, self._unfinished = self._unfinished, ""
        return text

    def put_back(self, unfinished: str) -> None:
        self._unfinished = unfinished + self._unfinished

    def expect_echo(self, echo: bytes | None) -> None:
        """These bytes; or with None, whatever comes up to the next newline."""
        self._echo, self._held = echo, b""

    def without_echo(self, data: bytes) -> bytes:
        echo = self._echo
        if echo is None:
            _, newline, data = data.partition(b"\n")
            self._echo = b"" if newline else None
        elif echo:
            before, found, after = (self._held + data).partition(echo)
            cut = len(before) if found else _start_of_beginning(before, echo)
            self._echo, self._held, data = b"" if found else echo, before[cut:], before[:cut] + after
        return data

    def give_up_echo(self) -> bytes:
        """Returns what was held back because it looked like the echo's start."""
        held, self._held, self._echo = self._held, b"", b""
        return held

    def draws(self, data: bytes) -> bool:
        """Note what `data` does to the screen. True if that is more than writing lines."""
        for mark in _LANDMARK.finditer(self._tail + data):
            if mark["screen"]:
                self._alternate_screen = mark["screen"] == b"h"
            self._placing = mark["placed"] is not None
        self._tail = data[-_LONGEST_SEQUENCE:]
        return _DRAWING.search(data) is not None

    def back_to_lines(self) -> None:
        self._placing, self._tail = False, b""

    def add(self, data: bytes) -> str:
        """The lines that `data` finishes, as text and colours."""
        finished, newline, rest = (self._unfinished + self._decoder.decode(data)).rpartition("\n")
        text = "\n".join(map(_as_seen, finished.split("\n"))) + newline
        if len(rest) > _LONGEST_PROMPT:
            rest = rest[rest.rfind("\r", 0, -1) + 1 :]
        if len(rest) > _LONGEST_PROMPT:
            text, rest = text + _as_seen(rest), ""
        self._unfinished = rest
        return text


def end_of_drawing(data: bytes) -> int:
    """The index after which `data` is only a prompt."""
    last_row = data.rfind(b"\n") + 1
    return max((match.end() for match in _MODES_OR_DRAWING.finditer(data, last_row)), default=last_row)


def _as_seen(line: str) -> str:
    """What a terminal would be left showing, as near as text and colours can say it."""
    line = line.rstrip("\r")
    if line.isprintable():
        return line
    line = _NOT_TEXT.sub(lambda match: match["style"] or "", line).rstrip("\r").rpartition("\r")[2]
    if "\b" not in line:
        return line
    kept: list[str] = []
    for character in line:
        kept[len(kept) - (character == "\b") :] = character.strip("\b")
    return "".join(kept)


def _start_of_beginning(data: bytes, whole: bytes) -> int:
    """The first index from which the rest of `data` is a beginning of `whole`."""
    index = data.find(whole[:1], max(len(data) - len(whole), 0))
    while index >= 0 and not whole.startswith(memoryview(data)[index:]):
        index = data.find(whole[:1], index + 1)
    return len(data) if index < 0 else index
