"""Moving through history, and searching it for regular expressions."""

from __future__ import annotations

from rlserver.dialects.zoid.widgets.asking import read_function, read_text
from rlserver.dialects.zoid.widgets.table import function
from rlserver.editor import dispatch
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Call
from rlserver.editor.search import IncrementalSearch, Query, find_entry
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role
from rlserver.editor.widgets.history import append_word, word_of


@function("vi_previous_history", BACKWARD)
@function("vi_next_history", FORWARD)
def vi_by_history(engine: Engine, step: int) -> None:
    engine.browse(engine.walk.place + step * engine.count)
    engine.move(0)


@function("vi_go_to_history")
def vi_go_to_history(engine: Engine) -> None:
    """Go to the entry that the count numbers. The oldest is 1."""
    if engine.count > engine.walk.newest:
        raise Failed
    engine.recall(engine.count - 1)
    engine.move(0)


@function("vi_last_bigword", repeatable=True)
def vi_last_bigword(engine: Engine) -> None:
    """Append a blank and the newest entry's last bigword, or its count-th, and insert."""
    walk, index = engine.walk, engine.count - 1 if engine.command.argument.given else -1
    append_word(engine, word_of(walk.stored(max(0, walk.newest - 1)), index, lambda line, _: line.split()))


class Direction:
    """The direction of the last search. Its pattern is `engine.memory.last_search`."""

    step: int = BACKWARD


@function("vi_search_again", FORWARD)
@function("vi_search_reversed", BACKWARD)
async def search_again(engine: Engine, turn: int) -> None:
    if not engine.memory.last_search:
        raise Failed
    count = turn * engine.memory(Direction).step * engine.count
    engine.recall(await find_entry(engine, Query.regex(engine.memory.last_search), count))
    engine.move(0)


@function("vi_search_backward", BACKWARD, exposes=True)
@function("vi_search_forward", FORWARD, exposes=True)
async def search(engine: Engine, step: int) -> None:
    """Ask for a regular expression, and find an entry. An empty one repeats the last."""
    engine.memory.last_search = await read_text(engine, "/" if step < 0 else "?") or engine.memory.last_search
    engine.memory(Direction).step = step
    await search_again(engine, FORWARD)


class ZoidSearch(IncrementalSearch):
    """It takes a regular expression, and Backspace searches afresh from where the search began."""

    keymap = "isearch"
    by_entry = explains_patterns = True
    ending: Call
    """The function of the key that ended the search."""

    def show_status(self) -> None:
        self.engine.view.show_status(f"{'failing ' if self.spot.failing else ''}i-search: {self.spot.text}_")

    def query(self, text: str) -> Query:
        return Query.regex(text)

    def cursor_at(self, span: tuple[int, int], step: int) -> int:
        return span[1]

    async def seek(self, text: str, step: int, *, beyond: bool = False) -> None:
        at_origin = self.spot.place == self.spots[0].place
        await super().seek(text, step, beyond=bool(text) and (beyond or at_origin))

    async def repeat(self, step: int) -> None:
        await self.seek(self.spot.text or self.engine.memory.last_search, step, beyond=True)

    async def erase(self) -> None:
        self.spots.append(self.spots[0]._replace(text=self.spot.text))
        self.back(0)
        await super().erase()

    async def read(self) -> Call:
        self.ending = await read_function(self.engine, self.keymap)
        return self.ending

    def hand_back_key(self) -> None:
        """The key is not read again, since the search's own keymap has said what it does."""


@function("switch_mode_isearch", role=Role.SEARCH_BACKWARD, exposes=True)
async def switch_mode_isearch(engine: Engine) -> None:
    """Search older entries for a regular expression as you type; again, find the next. Other keys end it."""
    search = ZoidSearch(engine, BACKWARD)
    await search.run()
    if search.spot.text:
        engine.memory(Direction).step = BACKWARD
    if engine.commanding:
        engine.start_insertion()
    await dispatch.call(engine, *search.ending)
