"""Reading the shell's entries: from a person with all the typing aids, or from a script as from a file."""

from __future__ import annotations

import re
import time
from collections.abc import AsyncGenerator
from typing import Any

from rlserver import Completion
from rlserver.apps.channel import Channel
from rlserver.apps.python import source
from rlserver.apps.python.completion import complete
from rlserver.apps.python.hints import call_hint
from rlserver.apps.python.indenting import Indenter
from rlserver.apps.text import Place

_CHANGES_CALL = re.compile(r"""[()'"#\n]""")
_PASTE_TIME = 2.0
"""An indented row that comes this soon after a block is taken for a part of it that came late."""


class Prompter:
    def __init__(self, channel: Channel, namespace: dict[str, Any]) -> None:
        self._channel = channel
        self._editor = channel.session.editor
        self._namespace = namespace
        self._indenter = Indenter(self._editor)
        self._hint = self._hinted = ""
        self._last_block = 0, 0.0
        """The indentation of the last block, and when it ended."""

    async def entries(self, history: bool | str) -> AsyncGenerator[tuple[str, bool], None]:
        """Each piece of code, and whether it may be indented as a whole."""
        session = self._channel.session
        options: dict[str, Any] = {"history": history}
        script = None if session.interactive else source.Script()
        if script is None:
            options |= {
                "continuation": source.CONTINUATION,
                "completer": self._complete,
                "highlighter": source.highlight,
                "is_complete": self._is_complete,
                "indent": self._indenter.offer,
                "on_edit": self._follow,
            }
        prompt = self._channel.prompt(source.PROMPT)
        lines = session.lines(prompt, **options)
        while (line := await self._channel.read(lines, prompt, options)) is not None:
            self._hint = self._hinted = ""
            for text in script.feed(line) if script else [source.code_of(line)]:
                yield text, not self._is_stray(text)
                if "\n" in text and not text.rpartition("\n")[2].strip():
                    self._last_block = len(source.blanks_of(text)), time.monotonic()
        for text in script.finish() if script else []:
            yield text, True

    def _is_stray(self, text: str) -> bool:
        """A blank row has ended a pasted block early. Its other rows must fail, and not run on their own."""
        margin, ended = self._last_block
        return (
            "\n" not in text
            and len(source.blanks_of(text)) > margin
            and time.monotonic() - ended < _PASTE_TIME
        )

    def _is_complete(self, text: str) -> bool:
        return self._is_stray(text) or source.is_complete(text, self._editor.typeahead)

    def _complete(self, place: Place) -> Any:
        if place.line[: place.cursor].rpartition("\n")[2].strip():
            return complete(self._namespace, place)
        # A tab with more keys behind it was pasted, and stays a tab.
        return [Completion("\t" if self._editor.pending else source.INDENT, suffix="", start=place.cursor)]

    def _follow(self) -> None:
        self._indenter.follow()
        if self._editor.pending:
            return
        earlier, self._hinted = self._hinted, (left := self._editor.lbuffer)
        if left.startswith(earlier) and not _CHANGES_CALL.search(left, len(earlier)):
            return
        if (hint := call_hint(left, self._namespace)) != self._hint:
            self._hint = hint
            self._editor.message(hint)
