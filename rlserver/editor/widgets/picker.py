"""The history picker: a list under the line that narrows as the user types."""

from __future__ import annotations

import re

from rlserver.editor import dispatch, minibuffer
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Keymap
from rlserver.editor.input.notation import key_table
from rlserver.editor.search import entry_listing
from rlserver.editor.widget import Failed, Role, widget
from rlserver.editor.widgets.moving import move_by_lines

SHOWN = 10
_BATCH = 1000
_LONGEST_COMPARED = 1000
_KEYS = Keymap(
    key_table(r"""
        .down-line    down ^I ^N ^R
        .up-line      up back-tab ^P ^S
        .send-break   ^G \e
    """)
)
_STEPS = {".down-line": 1, ".up-line": -1}


class Picker:
    """Finds distinct entries, newest first: those that hold each word, then those that hold its letters.

    It stays quick on a long history by searching batches of entries as one string, by stopping once it has
    enough to show, and by passing over the batches in which a shorter query found nothing.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._batches: dict[int, str] = {}
        self._barren: dict[int, str] = {}
        """For a batch, a query that none of its entries matches."""

    async def find(self, query: str, wanted: int) -> list[str]:
        walk, words = self._engine.walk, query.lower().replace("\0", "").split()
        exact = "".join(f"(?=[^\0]*?{re.escape(word)})" for word in words)
        letters = (map(re.escape, word) for word in words)
        scattered = "".join(
            "(?=" + "".join(f"[^\0{char}]*+{char}" for char in word) + ")" for word in letters
        )
        found: dict[str, None] = {}
        for pattern in dict.fromkeys([exact, scattered]):
            search = re.compile("\0" + pattern).finditer
            for top in range(walk.newest - 1, walk.oldest - 1, -_BATCH):
                await self._engine.checkpoint()
                if top in self._barren and query.startswith(self._barren[top]):
                    continue
                batch, place, position = self._batch(top), top, 0
                if pattern is exact and not all(word in batch for word in words):
                    continue
                match = None
                for match in search(batch):
                    place, position = place - batch.count("\0", position, match.start()), match.start()
                    found[walk.stored(place)] = None
                    if len(found) >= wanted:
                        return list(found)
                if pattern is scattered and match is None:
                    self._barren[top] = query
        return list(found)

    def _batch(self, top: int) -> str:
        """The entries from `top` back, in lower case, each after a NUL."""
        if top not in self._batches:
            walk = self._engine.walk
            entries = walk.lines.between(max(top + 1 - _BATCH, walk.oldest), top + 1) if walk.lines else []
            pieces = ["", *[entry[:_LONGEST_COMPARED].replace("\0", " ") for entry in reversed(entries)]]
            self._batches[top] = "\0".join(pieces).lower()
        return self._batches[top]


@widget("history-picker", exposes=True)
@widget("fzf-history-widget atuin-search atuin-search-viins atuin-search-vicmd", exposes=True)
async def history_picker(engine: Engine) -> None:
    """Pick an entry from a list that narrows as you type. Enter puts it on the line, and Esc leaves."""
    picker, query, selected = Picker(engine), engine.buffer.text[: minibuffer.LONGEST], 0
    with minibuffer.borrowed_status(engine):
        while True:
            if not engine.reader.queue:  # Keys that were typed ahead need no list of their own.
                selected = await _show(engine, picker, query, selected)
            await engine.reader.checkpoint()
            name, _ = await dispatch.read_command(engine, _KEYS)
            if (role := dispatch.role_of(engine, name)) is Role.BREAK:
                return
            if role is Role.ACCEPT:
                break
            if name in _STEPS:
                selected = max(0, selected + _STEPS[name])
            else:
                query, selected = await minibuffer.edited(engine, role, query), 0
        if not (entries := await picker.find(query, selected + 1)):
            raise Failed
    engine.buffer.set_text(entries[-1])


async def _show(engine: Engine, picker: Picker, query: str, selected: int) -> int:
    """Show the page that holds the selection. Returns the selection, which cannot pass the last match."""
    entries = await picker.find(query, (selected // SHOWN + 1) * SHOWN)
    selected = max(0, min(selected, len(entries) - 1))
    first, status = selected // SHOWN * SHOWN, f"history: {query}"
    engine.view.show_status(status, len(status))
    engine.view.show_below("" if entries else "no match", entry_listing(entries[first:], selected - first))
    return selected


@widget("atuin-up-search atuin-up-search-viins atuin-up-search-vicmd", exposes=True, keeps_column=True)
async def up_line_or_picker(engine: Engine) -> None:
    """Move up, or from the first line, open the history picker."""
    if await move_by_lines(engine, -1):
        await history_picker(engine)
