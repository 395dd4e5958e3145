"""Incremental search through history."""

from __future__ import annotations

import sys
from typing import NamedTuple

from rlserver.display.scene import Span
from rlserver.editor import dispatch, minibuffer, patterns
from rlserver.editor.engine import Engine
from rlserver.editor.input.notation import parse_keys
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import Failed, widget
from rlserver.editor.widgets.rewriting import recased

MATCH_STYLE = "underline"
_MOST_SPOTS = 2000
_DIRECTIONS = {
    "history-incremental-search-backward": -1,
    "history-incremental-search-forward": 1,
    "history-incremental-pattern-search-backward": -1,
    "history-incremental-pattern-search-forward": 1,
}


class Spot(NamedTuple):
    """One state of a search. Backspace returns to the one before."""

    text: str
    step: int
    place: int
    start: int
    end: int
    cursor: int
    failing: bool = False


class Search:
    """The search itself, apart from the keys that drive it."""

    def __init__(self, engine: Engine, step: int, *, folding: bool = True, glob: bool = False) -> None:
        self._engine = engine
        self._folding, self._glob = folding, glob
        cursor = engine.buffer.cursor
        self.spots = [Spot("", step, engine.walk.place, cursor, cursor, cursor)]

    @property
    def spot(self) -> Spot:
        return self.spots[-1]

    async def seek(self, text: str, step: int, *, beyond: bool = False) -> None:
        """Find `text` from the present match on; with `beyond`, from just past it."""
        spot = self.spot._replace(text=text, step=step)
        try:
            found = await self._find(spot, spot.start + step * beyond) if text else spot
        except Failed:  # a pattern that is not whole yet
            found = None
        if found is None and not spot.failing:
            self._engine.bell()
        if len(self.spots) > _MOST_SPOTS:
            del self.spots[1]
        if found or spot._replace(failing=True) != self.spot:
            self.spots.append(found or spot._replace(failing=True))
        self.show()

    def back(self, spots: int = 1) -> None:
        del self.spots[max(1, len(self.spots) - spots) :]
        self.show()

    def show(self) -> None:
        engine, spot = self._engine, self.spot
        if spot.place != engine.walk.place:
            engine.recall(spot.place)
        engine.buffer.cursor = engine.buffer.clamp(spot.cursor)
        engine.view.match = Span(spot.start, spot.end, MATCH_STYLE) if spot.end > spot.start else None

    async def _find(self, spot: Spot, origin: int) -> Spot | None:
        engine, step = self._engine, spot.step
        walk, shown = engine.walk, engine.buffer.text
        literal, anchored = spot.text.removeprefix("^"), spot.text.startswith("^")
        fold = self._folding and literal == literal.lower()
        place, span = walk.place, self._match(shown, spot, origin, fold)
        places = walk.candidates("" if self._glob else literal, step, prefix=anchored, fold=fold)
        while span is None:
            if (place := next(places, -1)) < 0:
                return None
            if walk.text(place) != shown:
                span = self._match(walk.text(place), spot, 0 if step > 0 else sys.maxsize >> 1, fold)
            await engine.checkpoint()
        return Spot(spot.text, step, place, *span, span[step > 0])

    def _match(self, line: str, spot: Spot, origin: int, fold: bool) -> tuple[int, int] | None:
        """The nearest match that starts at `origin` or beyond it."""
        text, anchored = spot.text.removeprefix("^"), spot.text.startswith("^")
        if origin < 0 or (anchored and spot.step > 0 and origin > 0):
            return None
        if self._glob:
            pattern = "^" * anchored + patterns.from_glob(f"({text})", groups=True)
            return patterns.nearest(pattern, line, origin, spot.step, fold=fold)
        line = recased(line, str.lower) if fold else line
        if anchored:
            return (0, len(text)) if line.startswith(text) else None
        start = line.find(text, origin) if spot.step > 0 else line.rfind(text, 0, origin + len(text))
        return None if start < 0 else (start, start + len(text))


async def _isearch(engine: Engine, step: int, *, glob: bool = False) -> None:
    search = Search(engine, step, folding=engine.count == 1, glob=glob)
    first_keys = parse_keys("".join(engine.command.arguments[:1]))
    with minibuffer.borrowed_status(engine), engine.reader.offering(first_keys):
        try:
            while await _obey_key(engine, search):
                await dispatch.run_hook(engine, "zle-isearch-update")
        except Interrupted:
            search.back(len(search.spots))
            raise
    await dispatch.run_hook(engine, "zle-isearch-exit")


async def _obey_key(engine: Engine, search: Search) -> bool:
    """False when the key ends the search."""
    spot, first_step = search.spot, search.spots[0].step
    status = f"{'failing ' * spot.failing}{'bck' if spot.step < 0 else 'fwd'}-i-search: {spot.text}_"
    engine.view.show_status(status)
    role = await minibuffer.read_role(engine, "isearch")
    step = {**_DIRECTIONS, "vi-repeat-search": first_step, "vi-rev-repeat-search": -first_step}.get(role)
    if step:
        text = spot.text or (engine.last_search if step == first_step else "")
        await search.seek(text, step, beyond=step == spot.step or role not in _DIRECTIONS)
    elif role in minibuffer.ERASE:
        search.back()
    elif role in ("backward-kill-word", "vi-backward-kill-word", "backward-delete-word"):
        search.back(sum(bool(earlier.text) for earlier in search.spots))
    elif role == "vi-cmd-mode":
        engine.select_keymap("main" if engine.commanding else "vicmd")
    elif role == "send-break":
        engine.last_search = spot.text or engine.last_search
        search.back(len(search.spots))
        return False
    elif (typed := await minibuffer.text_of(engine, role)) is None:
        engine.last_search = spot.text or engine.last_search
        if role != "accept-search":
            engine.reader.unread_sequence()
        return False
    elif typed and len(spot.text + typed) <= minibuffer.LONGEST:
        await search.seek(spot.text + typed, spot.step)
    return True


@widget("history-incremental-search-backward")
async def history_incremental_search_backward(engine: Engine) -> None:
    """Search older lines as you type. Case is ignored until you type a capital; a leading `^` anchors."""
    await _isearch(engine, -1)


@widget("history-incremental-search-forward")
async def history_incremental_search_forward(engine: Engine) -> None:
    """Search newer lines as you type."""
    await _isearch(engine, 1)


@widget("history-incremental-pattern-search-backward")
async def history_incremental_pattern_search_backward(engine: Engine) -> None:
    """Search older lines for a pattern with `*`, `?`, `[...]` and `(a|b)`."""
    await _isearch(engine, -1, glob=True)


@widget("history-incremental-pattern-search-forward")
async def history_incremental_pattern_search_forward(engine: Engine) -> None:
    """Search newer lines for a pattern."""
    await _isearch(engine, 1, glob=True)


@widget("accept-search")
def accept_search(engine: Engine) -> None:
    """End an incremental search and keep what it found. Anywhere else it fails."""
    raise Failed
