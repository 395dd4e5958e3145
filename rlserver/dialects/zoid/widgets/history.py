"""Moving through history, and searching it for regular expressions."""

from __future__ import annotations

import re

from rlserver.dialects.zoid.hooks import Line
from rlserver.dialects.zoid.widgets.asking import read_function, read_text
from rlserver.dialects.zoid.widgets.table import function
from rlserver.display.scene import Span
from rlserver.editor import dispatch, minibuffer, motions, patterns
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.isearch import MATCH_STYLE
from rlserver.editor.widgets.searching import find_entry

_PLAIN_TEXT = re.compile(r"[\w /-]+")


def _go_to(engine: Engine, place: int) -> None:
    """The line that was being typed gets its cursor back."""
    walk, line = engine.walk, engine.memory(Line)
    if walk.place == walk.newest:
        line.draft_cursor = engine.buffer.cursor
    engine.recall(place)
    if place == walk.newest:
        engine.move(engine.buffer.clamp(line.draft_cursor))


def _go_by(engine: Engine, count: int) -> None:
    """As far as there are entries."""
    walk = engine.walk
    if (place := max(walk.oldest, min(walk.place + count, walk.newest))) == walk.place:
        raise Failed
    _go_to(engine, place)


@function("previous_history")
def previous_history(engine: Engine) -> None:
    _go_by(engine, -engine.count)


@function("next_history")
def next_history(engine: Engine) -> None:
    _go_by(engine, engine.count)


@function("vi_previous_history")
def vi_previous_history(engine: Engine) -> None:
    previous_history(engine)
    engine.move(0)


@function("vi_next_history")
def vi_next_history(engine: Engine) -> None:
    next_history(engine)
    engine.move(0)


@function("vi_go_to_history")
def vi_go_to_history(engine: Engine) -> None:
    """Go to the entry that the count numbers. The oldest is 1."""
    if engine.count > engine.walk.newest:
        raise Failed
    _go_to(engine, engine.count - 1)
    engine.move(0)


@function("vi_last_bigword", repeatable=True)
def vi_last_bigword(engine: Engine) -> None:
    """Append a blank and the newest entry's last bigword, or its count-th, and insert."""
    walk = engine.walk
    words = walk.stored(walk.newest - 1).split() if walk.newest else []
    if not 0 < engine.count <= len(words):
        raise Failed
    engine.buffer.step_forward()
    engine.start_insertion()
    engine.buffer.insert(" " + words[engine.count - 1 if engine.argument.given else -1])


def _match(pattern: str, entry: str) -> re.Match[str] | None:
    """RE2 takes no lone surrogate, which an imported entry may hold."""
    return patterns.regex(pattern).search(
        entry if entry.isascii() else entry.encode(errors="replace").decode()
    )


async def _find(engine: Engine, pattern: str, count: int) -> None:
    """Recall the count-th newer entry that matches, or an older one for a negative count."""
    patterns.regex(pattern)  # a bad one gets its message, even with no history
    hint = pattern if _PLAIN_TEXT.fullmatch(pattern) else ""
    _go_to(engine, await find_entry(engine, count, lambda entry: _match(pattern, entry), hint))


class Direction:
    """That of the last search, whose pattern is `engine.last_search`."""

    step: int = -1


async def _search_again(engine: Engine, count: int) -> None:
    if not engine.last_search:
        raise Failed
    await _find(engine, engine.last_search, count * engine.memory(Direction).step)
    engine.move(0)


async def _search(engine: Engine, prompt: str, step: int) -> None:
    engine.last_search = await read_text(engine, prompt) or engine.last_search
    engine.memory(Direction).step = step
    await _search_again(engine, engine.count)


@function("vi_search_backward")
async def vi_search_backward(engine: Engine) -> None:
    """Ask for a regular expression, and find an older entry. An empty one repeats the last."""
    await _search(engine, "/", -1)


@function("vi_search_forward")
async def vi_search_forward(engine: Engine) -> None:
    """The same, for a newer entry."""
    await _search(engine, "?", 1)


@function("vi_search_again")
async def vi_search_again(engine: Engine) -> None:
    await _search_again(engine, engine.count)


@function("vi_search_reversed")
async def vi_search_reversed(engine: Engine) -> None:
    await _search_again(engine, -engine.count)


class _Incremental:
    """A search from the place where it began. What it last found stays on view while it fails."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._origin = engine.walk.place
        self.pattern = ""
        self._trouble = ""

    @property
    def status(self) -> str:
        return f"{self._trouble}i-search: {self.pattern}_"

    async def extend(self, text: str) -> None:
        self.pattern = (self.pattern + text)[: minibuffer.LONGEST]
        await self._seek(stay=self._engine.walk.place != self._origin)

    async def shorten(self) -> None:
        self.pattern = self.pattern[: motions.previous_char(self.pattern, len(self.pattern))]
        _go_to(self._engine, self._origin)
        await self._seek(stay=False)

    async def go_on(self) -> None:
        self.pattern = self.pattern or self._engine.last_search
        await self._seek(stay=False)

    async def _seek(self, *, stay: bool) -> None:
        engine, self._trouble = self._engine, ""
        engine.view.match = None
        engine.view.show_below()
        if not self.pattern:
            return
        try:
            if not (stay and _match(self.pattern, engine.buffer.text)):
                await _find(engine, self.pattern, -1)
        except Failed as failure:
            self._trouble = "failing "
            engine.view.show_below(str(failure))
            engine.bell()
        else:
            if found := _match(self.pattern, engine.buffer.text):
                engine.view.match = Span(*found.span(), MATCH_STYLE)
                engine.move(found.end())


@function("switch_mode_isearch")
async def switch_mode_isearch(engine: Engine) -> None:
    """Search older entries for a regular expression as you type; again, find the next. Other keys end it."""
    if engine.request.secret:
        raise Failed
    search = _Incremental(engine)
    with minibuffer.borrowed_status(engine):
        while True:
            engine.view.show_status(search.status)
            (name, arguments), text = await read_function(engine, "isearch")
            if text is not None:
                await search.extend(text)
            elif name == "backward_delete_char":
                await search.shorten()
            elif name == "switch_mode_isearch":
                await search.go_on()
            else:
                break
    if search.pattern:
        engine.last_search, engine.memory(Direction).step = search.pattern, -1
    if engine.commanding:
        engine.start_insertion()
    await dispatch.call(engine, name, arguments)
