"""Searching history as you type. The text is literal, and a character that finds nothing is dropped."""

from __future__ import annotations

from rlserver.display.scene import Span
from rlserver.editor import minibuffer, motions
from rlserver.editor.engine import Engine
from rlserver.editor.widgets.isearch import MATCH_STYLE

_DIRECTIONS = {"search": 1, "search_rev": -1}


def to_oldest(engine: Engine) -> None:
    """Go to the oldest entry. A search goes on from there."""
    engine.recall(engine.walk.oldest)


def to_newest(engine: Engine) -> None:
    """Go back to the line that was being typed. A search goes on from there."""
    engine.recall(engine.walk.newest)


_JUMPS = {"boh_ign_mode": to_oldest, "eoh_ign_mode": to_newest}


async def _seek(engine: Engine, text: str, step: int, *, beyond: bool = False) -> bool:
    """Show the nearest entry that holds the text; with `beyond`, not the one on view."""
    walk = engine.walk
    if not beyond and walk.place != walk.newest and text in engine.buffer.text:
        return True
    for place in walk.candidates(text, step):
        if place != walk.newest and text in walk.text(place):
            engine.recall(place)
            return True
        await engine.checkpoint()
    engine.bell()
    return False


def _show(engine: Engine, text: str, step: int) -> None:
    start = engine.buffer.text.find(text) if text else -1
    engine.view.match = Span(start, start + len(text), MATCH_STYLE) if start >= 0 else None
    status = f"{'search' if step > 0 else 'search back'}: {text}"
    engine.view.show_status(status, len(status))


async def _search(engine: Engine, step: int) -> None:
    text = ""
    with minibuffer.borrowed_status(engine):
        while True:
            _show(engine, text, step)
            role = await minibuffer.read_role(engine, "")
            if role in _DIRECTIONS:
                step = _DIRECTIONS[role]
                await _seek(engine, text, step, beyond=True)
            elif role in _JUMPS:
                _JUMPS[role](engine)
            elif role in minibuffer.ERASE:
                text = text[: motions.previous_char(text, len(text))]
            elif (typed := await minibuffer.text_of(engine, role)) is None:
                engine.reader.unread_sequence()
                return
            elif len(text + typed) > minibuffer.LONGEST:
                engine.bell()
            elif typed and await _seek(engine, text + typed, step):
                text += typed


async def search_forward(engine: Engine) -> None:
    """Search newer entries as you type."""
    await _search(engine, 1)


async def search_backward(engine: Engine) -> None:
    """Search older entries as you type."""
    await _search(engine, -1)
