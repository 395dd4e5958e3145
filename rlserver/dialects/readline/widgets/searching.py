"""Searching history: as you type, for a text that is asked for, and for what is before the cursor."""

from __future__ import annotations

import re
from dataclasses import dataclass

from rlserver.dialects.readline.variables import Variables
from rlserver.dialects.readline.widgets import history
from rlserver.dialects.readline.widgets.table import command
from rlserver.display.scene import Span
from rlserver.editor import minibuffer, motions
from rlserver.editor.engine import Engine
from rlserver.editor.input.queue import ESC
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.isearch import MATCH_STYLE

_DIRECTIONS = {"history-incremental-search-backward": -1, "history-incremental-search-forward": 1}


class Search:
    """An incremental search. It is literal and heeds case, and Backspace keeps the place."""

    def __init__(self, engine: Engine, step: int) -> None:
        self._engine = engine
        self._origin = engine.walk.place, engine.buffer.cursor
        self._found: str | None = None
        self.text = ""
        self.step = step
        self.failing = False

    async def seek(self, text: str, *, beyond: bool = False) -> None:
        engine, step = self._engine, self.step
        buffer, walk = engine.buffer, engine.walk
        self.text, self.failing = text, False
        engine.view.match = None
        if not text:
            return
        origin = buffer.cursor + step * beyond
        place, start = walk.place, _find(buffer.text, text, origin, step) if origin >= 0 else -1
        places = walk.candidates(text, step)
        while start < 0:
            if (place := next(places, -1)) < 0:
                self.failing = True
                engine.bell()
                return
            if (entry := walk.text(place)) != self._found:
                start = _find(entry, text, 0 if step > 0 else len(entry), step)
            await engine.checkpoint()
        self._show(place, start)
        self._found = buffer.text
        if engine.memory(Variables).enable_active_region:
            buffer.mark = start + len(text)
            engine.view.match = Span(start, buffer.mark, MATCH_STYLE)

    def finish(self) -> None:
        engine = self._engine
        engine.last_search = self.text or engine.last_search
        if engine.walk.place != self._origin[0]:
            engine.buffer.mark = 0
        if self.failing and self.step < 0:
            engine.move(0)

    def cancel(self) -> None:
        self._show(*self._origin)

    def _show(self, place: int, cursor: int) -> None:
        if place != self._engine.walk.place:
            self._engine.recall(place)
        self._engine.move(self._engine.buffer.clamp(cursor))


def _find(line: str, text: str, origin: int, step: int) -> int:
    return line.find(text, origin) if step > 0 else line.rfind(text, 0, origin + len(text))


async def _search_as_typed(engine: Engine, step: int) -> None:
    search, mark = Search(engine, step if engine.count >= 0 else -step), engine.buffer.mark
    with minibuffer.borrowed_status(engine):
        try:
            while await _obey_key(engine, search):
                pass
        except (Interrupted, Failed):
            search.cancel()
            engine.buffer.mark = mark
            raise
    search.finish()


async def _is_terminator(engine: Engine) -> bool:
    """Escape ends the search by itself only when nothing follows it."""
    reader = engine.reader
    key = await reader.peek()
    if key not in engine.memory(Variables).isearch_terminators:
        return False
    return key != ESC or not await reader.peek(1, engine.options.key_timeout or 0.1)


async def _obey_key(engine: Engine, search: Search) -> bool:
    """False when the key ends the search."""
    name = "failed " * search.failing + "reverse-" * (search.step < 0)
    engine.view.show_status(f"({name}i-search)`{search.text}'")
    if await _is_terminator(engine):
        engine.reader.take(1)
        return False
    role = await minibuffer.read_role(engine, "")
    key, text = engine.reader.sequence, search.text
    if role in _DIRECTIONS:
        again, search.step = search.step == _DIRECTIONS[role], _DIRECTIONS[role]
        await search.seek(text or engine.last_search * again, beyond=again and bool(text))
    elif role in minibuffer.ERASE:
        await search.seek(text[: motions.previous_char(text, len(text))])
    elif role == "send-break" or key == "\x07":
        raise Failed
    elif key in ("\x17", "\x19"):  # Ctrl-W adds the next word of the match, and Ctrl-Y all the rest
        rest = engine.buffer.text[engine.buffer.cursor + len(text) :]
        word = re.match(r"[^\W_]*", rest)
        await search.seek((text + (word[0] if word and key == "\x17" else rest))[: minibuffer.LONGEST])
    elif (key < " " and role == "self-insert") or (typed := await minibuffer.text_of(engine, role)) is None:
        engine.reader.unread_sequence()
        return False
    elif len(text + typed) <= minibuffer.LONGEST:
        await search.seek(text + typed)
    return True


@command("reverse-search-history", role="history-incremental-search-backward")
async def reverse_search_history(engine: Engine) -> None:
    """Search older lines as you type."""
    await _search_as_typed(engine, -1)


@command("forward-search-history", role="history-incremental-search-forward")
async def forward_search_history(engine: Engine) -> None:
    """Search newer lines as you type."""
    await _search_as_typed(engine, 1)


async def _next_entry(
    engine: Engine, text: str, start: int, step: int, *, anchored: bool, unlike: str = ""
) -> int:
    """The nearest entry beyond `start` that holds the text. The line being typed is none."""
    walk = engine.walk
    place = start + step
    while walk.lines and walk.oldest <= place < walk.newest:
        found = walk.lines.find(text, place, step, prefix=anchored)
        if found is None or not walk.oldest <= found < walk.newest:
            break
        if walk.stored(found) != unlike:
            return found
        place = found + step
        await engine.checkpoint()
    raise Failed


@dataclass(slots=True)
class Asked:
    """The last search for a text that was asked for."""

    text: str = ""
    step: int = -1
    place: int = 0


async def _ask_and_search(engine: Engine, prompt: str, step: int) -> None:
    asked = engine.memory(Asked)
    asked.text = await minibuffer.read_text(engine, prompt) or asked.text
    asked.step, asked.place = step, engine.walk.place
    engine.move(0)
    await _search_again(engine, step)


async def _search_again(engine: Engine, step: int) -> None:
    """vi goes to the entry. Emacs copies it into the line."""
    asked, buffer = engine.memory(Asked), engine.buffer
    if not (text := asked.text.removeprefix("^")):
        raise Failed
    start = min(asked.place, engine.walk.newest)
    asked.place = await _next_entry(engine, text, start, step, anchored=text != asked.text)
    if engine.vi_mode:
        engine.recall(asked.place)
    else:
        buffer.set_text(engine.walk.stored(asked.place))
    buffer.cursor, buffer.mark = 0, len(buffer.text)
    if engine.memory(Variables).enable_active_region and not engine.vi_mode:
        buffer.cursor = (
            _find(buffer.text, text, 0, 1) if step > 0 or text != asked.text else buffer.text.rfind(text)
        )
        buffer.mark = buffer.cursor + len(text)


@command("non-incremental-reverse-search-history")
async def non_incremental_reverse_search_history(engine: Engine) -> None:
    """Ask for text, and find an older entry that holds it. A leading `^` anchors it."""
    await _ask_and_search(engine, ":", -1)


@command("non-incremental-forward-search-history")
async def non_incremental_forward_search_history(engine: Engine) -> None:
    """Ask for text, and find a newer entry that holds it."""
    await _ask_and_search(engine, ":", 1)


@command("non-incremental-reverse-search-history-again")
async def non_incremental_reverse_search_history_again(engine: Engine) -> None:
    await _search_again(engine, -1)


@command("non-incremental-forward-search-history-again")
async def non_incremental_forward_search_history_again(engine: Engine) -> None:
    await _search_again(engine, 1)


@command("vi-search")
async def vi_search(engine: Engine) -> None:
    """Ask for text, and find an older entry that holds it, or with `?` a newer one."""
    forward = engine.reader.sequence.endswith("?")
    await _ask_and_search(engine, "?" if forward else "/", 1 if forward else -1)


@command("vi-search-again")
async def vi_search_again(engine: Engine) -> None:
    """Repeat the search, or with `N` reverse it."""
    await _search_again(engine, engine.memory(Asked).step * (-1 if engine.reader.sequence.isupper() else 1))


@dataclass(slots=True)
class Typed:
    """What was before the cursor when a run of searches began."""

    text: str = ""
    found: str = ""


async def _search_typed(engine: Engine, count: int, *, anchored: bool) -> None:
    buffer, typed = engine.buffer, engine.memory(Typed)
    if engine.command.previous.role != engine.command.widget.role:
        typed.text, typed.found = buffer.text[: buffer.cursor], ""
    if not typed.text:
        await history.step(engine, count)
        return
    for _ in range(abs(count)):
        start, step = engine.walk.place, 1 if count > 0 else -1
        engine.recall(
            await _next_entry(engine, typed.text, start, step, anchored=anchored, unlike=typed.found)
        )
        typed.found, buffer.mark = buffer.text, len(buffer.text)
        found = buffer.text.rfind(typed.text) if count < 0 else buffer.text.find(typed.text)
        buffer.cursor = buffer.clamp(len(typed.text) if anchored else found)
        await engine.checkpoint()


@command("history-search-backward", role="history-search")
async def history_search_backward(engine: Engine) -> None:
    """Find an older entry that begins with the text before the cursor."""
    await _search_typed(engine, -engine.count, anchored=True)


@command("history-search-forward", role="history-search")
async def history_search_forward(engine: Engine) -> None:
    """Find a newer entry that begins with the text before the cursor."""
    await _search_typed(engine, engine.count, anchored=True)


@command("history-substring-search-backward", role="history-substring-search")
async def history_substring_search_backward(engine: Engine) -> None:
    """Find an older entry that holds the text before the cursor."""
    await _search_typed(engine, -engine.count, anchored=False)


@command("history-substring-search-forward", role="history-substring-search")
async def history_substring_search_forward(engine: Engine) -> None:
    """Find a newer entry that holds the text before the cursor."""
    await _search_typed(engine, engine.count, anchored=False)
