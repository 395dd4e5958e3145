"""Searching history: as you type, for a text that is asked for, and for what is before the cursor."""

from __future__ import annotations

import re

from rlserver.dialects.readline.variables import Variables
from rlserver.dialects.readline.widgets.history import by_history
from rlserver.dialects.readline.widgets.table import command
from rlserver.editor import dispatch, minibuffer
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import UNDEFINED, Call
from rlserver.editor.input.queue import ESC
from rlserver.editor.search import IncrementalSearch, Query, Spot, find_entry
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role
from rlserver.editor.widgets.searching import AskedSearch

_ADD_WORD, _ADD_REST, _ABORT = "\x17", "\x19", "\x07"


class ReadlineSearch(IncrementalSearch):
    """It is literal and heeds case. Ctrl-W adds the next word of the match, and Ctrl-Y all the rest."""

    def show_status(self) -> None:
        name = ("failed " if self.spot.failing else "") + ("reverse-" if self.spot.step < 0 else "")
        self.engine.view.show_status(f"({name}i-search)`{self.spot.text}'")
        if self.spot.failing or not self.engine.memory(Variables).enable_active_region:
            self.engine.view.match = None

    def wants(self, entry: str) -> bool:
        return super().wants(entry) or not self.found

    @property
    def found(self) -> Spot | None:
        return next((spot for spot in reversed(self.spots) if spot.text and not spot.failing), None)

    async def repeat(self, step: int) -> None:
        text, again = self.spot.text, step == self.spot.step
        earlier = self.engine.memory.last_search if again else ""
        await self.seek(text or earlier, step, beyond=again and bool(text))

    async def read(self) -> Call:
        """A terminator ends the search and does nothing else. Escape is one only when no key follows it."""
        engine, reader = self.engine, self.engine.reader
        key, timeout = await reader.peek(), engine.options.key_timeout or 0.1
        terminators = engine.memory(Variables).isearch_terminators
        if key in terminators and (key != ESC or not await reader.peek(1, timeout)):
            reader.take(1)
            return Call(".accept-search", ())
        return await super().read()

    async def obey(self, call: Call) -> bool:
        engine, (text, step, *_) = self.engine, self.spot
        key, role = engine.reader.sequence, dispatch.role_of(engine, call.widget)
        if role is Role.ACCEPT_SEARCH:
            return False
        if role is Role.BREAK or key == _ABORT:
            raise Failed
        if key in (_ADD_WORD, _ADD_REST):
            rest = engine.buffer.text[engine.buffer.cursor + len(text) :][: minibuffer.LONGEST - len(text)]
            word = re.match(r"[^\W_]*", rest)
            await self.seek(text + (word[0] if word and key == _ADD_WORD else rest), step)
            return True
        return await super().obey(Call(UNDEFINED, ()) if key < " " and role is Role.SELF_INSERT else call)


@command("reverse-search-history", BACKWARD, role=Role.SEARCH_BACKWARD)
@command("forward-search-history", FORWARD, role=Role.SEARCH_FORWARD)
async def search_history(engine: Engine, step: int) -> None:
    """Search history as you type."""
    search, origin = ReadlineSearch(engine, step if engine.count >= 0 else -step), engine.walk.place
    await search.run()
    if engine.walk.place != origin:
        engine.buffer.mark = 0
    elif search.found and engine.memory(Variables).enable_active_region:
        engine.buffer.mark = search.found.span[1]
    if search.spot.failing and search.spot.step < 0:
        engine.move(0)


@command("non-incremental-reverse-search-history", BACKWARD)
@command("non-incremental-forward-search-history", FORWARD)
async def ask_and_search(engine: Engine, step: int, prompt: str = ":") -> None:
    """Ask for text, and find an entry that holds it. A leading `^` anchors it."""
    asked = engine.memory(AskedSearch)
    asked.text = await minibuffer.read_text(engine, prompt) or asked.text
    asked.step, asked.place = step, engine.walk.place
    engine.move(0)
    await search_again(engine, step)


@command("non-incremental-reverse-search-history-again", BACKWARD)
@command("non-incremental-forward-search-history-again", FORWARD)
async def search_again(engine: Engine, step: int) -> None:
    """Repeat the search. In vi mode go to the entry; in emacs mode copy it into the line."""
    asked, buffer, walk = engine.memory(AskedSearch), engine.buffer, engine.walk
    if not (query := Query.anchorable(asked.text)).text:
        raise Failed
    asked.place = await find_entry(engine, query, step, start=min(asked.place, walk.newest), draft=False)
    if engine.vi_mode:
        engine.recall(asked.place)
    else:
        buffer.set_text(walk.text(asked.place))
    shows_match = engine.memory(Variables).enable_active_region and not engine.vi_mode
    buffer.cursor, buffer.mark = (shows_match and query.span(buffer.text, step)) or (0, len(buffer.text))


@command("vi-search")
async def vi_search(engine: Engine) -> None:
    """Ask for text, and find an older entry that holds it, or with `?` a newer one."""
    forward = engine.reader.last_key == "?"
    await ask_and_search(engine, FORWARD if forward else BACKWARD, "?" if forward else "/")


@command("vi-search-again")
async def vi_search_again(engine: Engine) -> None:
    """Repeat the search, or with `N` reverse it."""
    step = engine.memory(AskedSearch).step
    await search_again(engine, -step if engine.reader.sequence.isupper() else step)


class Typed:
    """What was before the cursor when a run of searches began, and the entry that it last found."""

    query = Query("")
    found: str = ""


@command("history-search-backward", BACKWARD, True)
@command("history-search-forward", FORWARD, True)
@command("history-substring-search-backward", BACKWARD, False)
@command("history-substring-search-forward", FORWARD, False)
async def search_typed(engine: Engine, step: int, anchored: bool) -> None:
    """Find an entry that begins with the text before the cursor, or as a substring, holds it."""
    buffer, typed = engine.buffer, engine.memory(Typed)
    if not (engine.command.again and typed.query.anchored == anchored):
        typed.query, typed.found = Query(buffer.text[: buffer.cursor], anchored), ""
    if not typed.query.text:
        await by_history(engine, step)
        return
    step *= -1 if engine.count < 0 else 1
    for _ in range(abs(engine.count)):
        engine.recall(await find_entry(engine, typed.query, step, typed.found.__ne__, draft=False))
        typed.found, buffer.mark = buffer.text, len(buffer.text)
        buffer.cursor = (typed.query.span(buffer.text, step) or (0, 0))[anchored]
        await engine.checkpoint()
