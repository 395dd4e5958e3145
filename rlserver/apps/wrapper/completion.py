"""What Tab does in the wrapper: offer our own words, else ask the program, else type a Tab."""

from __future__ import annotations

import os
import re
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

from rlserver import Completion, Editor, Session
from rlserver.apps.wrapper.peers import Child, Mode, Socket
from rlserver.apps.wrapper.row import CursorRow
from rlserver.apps.wrapper.transcript import INVISIBLE

if TYPE_CHECKING:
    from rlserver.apps.wrapper.app import WrapperOptions

Ask = Callable[[bytes, Callable[[str], object], float], Awaitable[str]]
"""Sends keys to the program, and returns its output, unshown, once the function accepts it or time is up."""

_WIDGET = "wrapper-complete"
_LAST_WORD = re.compile(r"""(?:\\.|[^\s(){}\[\],;=|&<>"'\\])*\Z""")
_SEEN_WORD = re.compile(r"\w[\w./-]{0,98}\w")
_MOST_SEEN = _MOST_NAMES = 10_000
_LONGEST_WORD = 1000
_PATIENCE, _PATIENCE_WITH_TAB = 5.0, 0.3  # A Tab may get no reaction at all.
# The program's editor echoes the mark when it has dealt with the Tabs. The `n` declines "Display all?".
_MARK = "~@~"
_DECLINE = "n"
_KILL_LINE = b"\x15"
_WRAP = " \r"
_PREVIEW = re.compile(r"(?:\r*\n|\x1b\[1B).*?\x1b\[1A")
"""A visit to the row below, where Node shows what the line would give."""


class WrapperCompleter:
    """Takes over Tab for one session, unless the user has bound it to something other than completion."""

    def __init__(self, session: Session, peer: Child | Socket, options: WrapperOptions, ask: Ask) -> None:
        self._session, self._peer, self._options, self._ask = session, peer, options, ask
        self._seen: dict[str, None] = {}
        self.secret = False
        self.prompt = ""
        """The program's own, without styles."""
        editor = session.editor
        self._usual = editor.keymaps["main"].get("\t", "self-insert")
        if isinstance(self._usual, str) and re.search("complete|self-insert", self._usual):
            self._usual = self._usual if "complete" in self._usual else ".complete-word"
            editor.widgets[_WIDGET] = self._tab
            editor.bindkey("^I", _WIDGET)

    def note(self, text: str) -> None:
        """Remember the words of a typed line, or of the program's output."""
        if self._options.complete_seen:
            self._seen |= dict.fromkeys(_SEEN_WORD.findall(INVISIBLE.sub(" ", text)))
            for oldest in list(islice(self._seen, max(len(self._seen) - _MOST_SEEN, 0))):
                del self._seen[oldest]

    def candidates(self, before: str, fold: Callable[[str], str] = str) -> list[Completion]:
        """Our own, for the text before the cursor."""
        found = _LAST_WORD.search(before, max(len(before) - _LONGEST_WORD, 0))
        word, start = (found[0], found.start()) if found else ("", len(before))
        words: Iterable[str] = (*self._options.words, *self._seen)
        offers = [Completion(each, start=start) for each in words if fold(each).startswith(fold(word))]
        return offers + list(self._files(word, len(before)))

    def _files(self, word: str, cursor: int) -> Iterator[Completion]:
        if not (self._options.complete_files and self._session.allows("files")):
            return
        folder, begun = os.path.split(re.sub(r"\\(.)", r"\1", word))
        start = cursor - len(word.rpartition("/")[2])
        path = os.path.join(self._peer.folder, os.path.expanduser(folder))
        with suppress(OSError, ValueError), os.scandir(path) as entries:
            for entry in islice(entries, _MOST_NAMES):
                if entry.name.startswith(begun) and (begun or not entry.name.startswith(".")):
                    name = re.sub(r"[^\w@%+:./-]", r"\\\g<0>", entry.name)
                    yield (
                        Completion(f"{name}/", "", "", start)
                        if entry.is_dir()
                        else Completion(name, start=start)
                    )

    async def _tab(self, editor: Editor) -> bool:
        options, line = self._options, editor.lbuffer.rpartition("\n")[2]
        if line.strip() and not self.secret:
            if self.candidates(line, str.casefold if editor.options.ignore_case else str):
                return await editor.call_async(str(self._usual))
            if self._peer.mode in (Mode.EDITOR, Mode.KEYS) and line.isprintable():
                return await self._ask_program(editor, line)
            if options.complete_files and not self._session.allows("files"):
                editor.message("completing the names of files needs --allow files")
            if (options.words or options.complete_seen or options.complete_files) and not line[-1].isspace():
                return False
        editor.lbuffer += "\t"
        return True

    async def _ask_program(self, editor: Editor, line: str) -> bool:
        """Type the line and Tab into the program's own editor, and read back what it makes of them."""
        listing, completed = await self._try(line, "\t")
        if completed == line and not listing:
            listing, completed = await self._try(line, "\t\t")
        editor.message(re.sub(r"Display all (\d+ possibilities).*|--More--", r"\1", listing))
        # An editor that scrolls a long line sideways shows only a part of it.
        if completed == line or not completed.startswith(line[: line.rfind(" ") + 1] or line[0]):
            return bool(listing)
        editor.lbuffer = editor.lbuffer.removesuffix(line) + completed
        return True

    async def _try(self, line: str, tabs: str) -> tuple[str, str]:
        """What the program lists, and what its line is afterwards. That line is then emptied again."""
        output = await self._ask(line.encode(errors="replace"), bool, _PATIENCE)
        for tab in tabs:  # Node takes a Tab that comes with other keys for pasted text.
            output += await self._ask(tab.encode(), bool, _PATIENCE_WITH_TAB)
        output += await self._ask(
            (_DECLINE + _MARK).encode(), lambda heard: _MARK in heard.replace(_WRAP, ""), _PATIENCE
        )
        await self._ask(_KILL_LINE, bool, _PATIENCE)
        *above, last = (self.prompt + _PREVIEW.sub("", output)).replace(_WRAP + "\n", "\r\n").split("\n")
        shown, marked, _ = _as_seen(last.replace(_WRAP, "")).removeprefix(self.prompt).rpartition(_MARK)
        asked = any("(y or n)" in row or "--More--" in row for row in (*above, last))
        completed = (shown if asked else shown.removesuffix(_DECLINE)) if marked else line
        return "\n".join(_as_seen(row).rstrip() for row in above[1:]).strip("\n"), completed


def _as_seen(output: str) -> str:
    row = CursorRow(len(output) + _LONGEST_WORD)
    row.write(output)
    return row.text
