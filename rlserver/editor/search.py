"""Searching history: the one finder, and the one incremental search. Dialects differ in their parameters."""

from __future__ import annotations

import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from rlserver.display.scene import Listing, Span
from rlserver.editor import dispatch, minibuffer, motions, patterns
from rlserver.editor.alphabet import recased
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Call
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role

MATCH_STYLE = "underline"
_MOST_SPOTS = 2000

_MOST_LISTED = 5
_LONGEST_LISTED = 500


_PLAIN_TEXT = re.compile(r"[\w /-]*")

_STEPS = {Role.SEARCH_BACKWARD: BACKWARD, Role.SEARCH_FORWARD: FORWARD}


class Query(NamedTuple):
    """What a search looks for."""

    text: str
    anchored: bool = False
    fold: bool = False
    """Entries are compared in lower case."""
    pattern: str | None = None
    """A regular expression, in place of the text."""

    @classmethod
    def anchorable(cls, typed: str) -> Query:
        """Plain text, in which a leading `^` stands for the start of the entry."""
        return cls(typed.removeprefix("^"), typed.startswith("^"))

    @classmethod
    def regex(cls, pattern: str) -> Query:
        """Raises Failed, with the reason, if the pattern is wrong."""
        patterns.regex(pattern)
        return cls(pattern) if _PLAIN_TEXT.fullmatch(pattern) else cls("", pattern=pattern)

    def span(self, line: str, step: int = FORWARD, origin: int | None = None) -> tuple[int, int] | None:
        """The nearest match that starts at `origin` or beyond it; by default, the first or the last one."""
        origin = (0 if step > 0 else sys.maxsize >> 1) if origin is None else origin
        if origin < 0 or (self.anchored and step > 0 and origin > 0):
            return None
        if self.pattern is not None:  # RE2 takes no lone surrogate, which an imported entry may hold.
            line = line if line.isascii() else line.encode(errors="replace").decode()
            return patterns.nearest(self.pattern, line, origin, step, fold=self.fold)
        text, line = self.text, recased(line, str.lower) if self.fold else line
        if self.anchored:
            return (0, len(text)) if line.startswith(text) else None
        start = line.find(text, origin) if step > 0 else line.rfind(text, 0, origin + len(text))
        return None if start < 0 else (start, start + len(text))


async def find_entry(
    engine: Engine,
    query: Query,
    count: int,
    wanted: Callable[[str], bool] = lambda entry: True,
    *,
    start: int | None = None,
    draft: bool = True,
) -> int:
    """The place of the count-th wanted entry that matches: a newer one, or an older one for a negative count.

    It looks beyond `start`, or the present place. `draft` says whether the line being typed counts.
    Raises Failed.
    """
    walk, left, step = engine.walk, max(1, abs(count)), FORWARD if count > 0 else BACKWARD
    start = walk.place if start is None else start
    for place in walk.candidates(query.text, start, step, prefix=query.anchored, fold=query.fold):
        entry = walk.text(place)
        if (draft or place != walk.newest) and wanted(entry) and query.span(entry) and not (left := left - 1):
            return place
        await engine.checkpoint()
    raise Failed


def entry_listing(entries: list[str], selected: int | None = None) -> Listing:
    return Listing([entry[:_LONGEST_LISTED] for entry in entries], selected=selected, one_column=True)


class Spot(NamedTuple):
    """One state of an incremental search."""

    text: str
    step: int
    place: int
    span: tuple[int, int]
    cursor: int | None
    """None leaves the cursor where recalling the entry put it."""
    failing: bool = False


class IncrementalSearch(ABC):
    """Searches as the user types. Any key that means nothing to it ends it, and then does its usual job.

    A dialect's subclass sets the parameters, words the status row, and may extend `obey` with keys of
    its own.
    """

    keymap = ""
    """The name of the keymap that lies on top during the search."""
    explains_patterns = False
    """A wrong pattern gets a message, and is not merely a failing search."""
    complaint = ""
    """What is wrong with the pattern, which may only be unfinished."""
    by_entry = False
    """Only the first match in each entry counts, and the line being typed has none."""

    def __init__(self, engine: Engine, step: int) -> None:
        cursor = engine.buffer.cursor
        self.engine = engine
        self.spots = [Spot("", step, engine.walk.place, (cursor, cursor), cursor)]
        """Each state so far. What was last found stays on view while the search is failing."""

    @property
    def spot(self) -> Spot:
        return self.spots[-1]

    @abstractmethod
    def show_status(self) -> None: ...

    def query(self, text: str) -> Query:
        return Query(text)

    def cursor_at(self, span: tuple[int, int], step: int) -> int | None:
        return span[0]

    def wants(self, entry: str) -> bool:
        return self.by_entry or entry != self.engine.buffer.text

    async def run(self) -> None:
        with minibuffer.borrowed_status(self.engine):
            try:
                self.show_status()
                while await self.obey(await self.read()):
                    self.show_status()
                    await self._show_below()
            except (Interrupted, Failed):
                self.back(len(self.spots))
                raise
        self.engine.memory.last_search = self.spot.text or self.engine.memory.last_search

    async def _show_below(self) -> None:
        engine, spot, entries = self.engine, self.spot, [self.engine.buffer.text]
        if engine.options.search_list and spot.text and not (spot.failing or engine.reader.queue):
            query, place = self.query(spot.text), spot.place
            with suppress(Failed):
                while len(entries) <= _MOST_LISTED:
                    place = await find_entry(
                        engine, query, spot.step, lambda entry: entry not in entries, start=place
                    )
                    entries.append(engine.walk.text(place))
        listing = entry_listing(entries[1:]) if entries[1:] else None
        engine.view.show_below(self.complaint if self.explains_patterns and spot.failing else "", listing)

    async def read(self) -> Call:
        return await minibuffer.read_call(self.engine, self.keymap)

    async def obey(self, call: Call) -> bool:
        """Act on one key. False if it ends the search."""
        spot, role = self.spot, dispatch.role_of(self.engine, call.widget)
        if role in _STEPS:
            await self.repeat(_STEPS[role])
        elif role is Role.ERASE_CHAR:
            await self.erase()
        elif (typed := await minibuffer.text_of(self.engine, role)) is None:
            self.hand_back_key()
            return False
        elif len(spot.text + typed) > minibuffer.LONGEST:
            self.engine.bell()
        elif typed:
            await self.seek(spot.text + typed, spot.step)
        return True

    def hand_back_key(self) -> None:
        self.engine.reader.unread_sequence()

    async def repeat(self, step: int) -> None:
        await self.seek(self.spot.text, step, beyond=True)

    async def erase(self) -> None:
        text = self.spot.text
        await self.seek(text[: motions.previous_char(text, len(text))], self.spot.step)

    async def seek(self, text: str, step: int, *, beyond: bool = False) -> None:
        """Find `text` from the present match on; with `beyond`, from just past it."""
        start, complaint = self.spot.span[0], ""
        try:
            spot = self.spot._replace(text=text, step=step, span=(start, start), failing=False)
            if text or (beyond and self.by_entry):
                spot = await self._find(text, step, beyond)
        except Failed as failure:
            complaint = str(failure)
            spot = self.spot._replace(text=text, step=step, failing=True)
            if not self.spot.failing:
                self.engine.bell()
        if len(self.spots) > _MOST_SPOTS:
            del self.spots[1]
        if not spot.failing or spot != self.spot:
            self.spots.append(spot)
        self.back(0)
        self.complaint = complaint

    async def _find(self, text: str, step: int, beyond: bool) -> Spot:
        engine, query, place = self.engine, self.query(text), self.engine.walk.place
        if not self.by_entry:
            span = query.span(engine.buffer.text, step, self.spot.span[0] + step * beyond)
        else:
            span = None if beyond or place == engine.walk.newest else query.span(engine.buffer.text)
        if span is None:
            place = await find_entry(engine, query, step, self.wants, draft=not self.by_entry)
            span = query.span(engine.walk.text(place), FORWARD if self.by_entry else step) or (0, 0)
        return Spot(text, step, place, span, self.cursor_at(span, step))

    def back(self, count: int) -> None:
        """Drop that many states, but never the first, and show the last one that is left."""
        del self.spots[max(1, len(self.spots) - count) :]
        engine, spot = self.engine, self.spot
        if spot.place != engine.walk.place:
            engine.recall(spot.place)
        if spot.cursor is not None:
            engine.move(engine.buffer.clamp(spot.cursor))
        engine.view.match = Span(*spot.span, MATCH_STYLE) if spot.span[0] < spot.span[1] else None
