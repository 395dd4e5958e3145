"""Quotes and brackets as text objects: zsh's `select-quoted`, `select-bracketed` and `surround`."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator

from rlserver.editor import motions
from rlserver.editor.buffer import Buffer
from rlserver.editor.engine import Engine
from rlserver.editor.shellwords import REACH
from rlserver.editor.widget import Failed, widget
from rlserver.editor.widgets.objects import select_range
from rlserver.editor.widgets.operators import OPERATOR, read_range
from rlserver.editor.widgets.vi_moving import read_key

_PAIRS = {char: pair for pair in ("()", "[]", "{}", "<>") for char in pair}
_ALIASES = {"b": "(", "B": "{"}


def _selected(buffer: Buffer) -> tuple[int, int]:
    other = buffer.clamp(buffer.mark) if buffer.selection else buffer.cursor
    return min(buffer.cursor, other), max(buffer.cursor, other)


def _quotes(buffer: Buffer, quote: str) -> tuple[int, int]:
    """The pair of quotes around the cursor, or else the next or the last pair in its line. Raises Failed."""
    low, high = _selected(buffer)
    start, end = max(motions.line_start(buffer.text, low), low - REACH), min(buffer.line_end, high + REACH)
    pieces = re.compile(rf"\\.|({re.escape(quote)})").finditer(buffer.text, start, max(end, high))
    quotes = [piece.start() for piece in pieces if piece[1]]
    before, after = quotes[: bisect_right(quotes, low)], quotes[bisect_right(quotes, high) :]
    closes_first_pair = len(before) == 2 and buffer.text.startswith(quote, buffer.cursor)
    pair = before[-2:] if closes_first_pair or not after else [*before[-1:], *after][:2]
    if len(pair) < 2:
        raise Failed
    return pair[0], pair[1]


def _enclosing(text: str, pair: str, position: int) -> Iterator[tuple[int, int]]:
    """The pairs of brackets around a position, innermost first."""
    opened = []
    for found in re.compile(f"[{re.escape(pair)}]").finditer(
        text, max(0, position - REACH), position + REACH
    ):
        if found[0] == pair[0]:
            opened.append(found.start())
        elif opened and (start := opened.pop()) <= position <= found.start():
            yield start, found.start()


def _brackets(buffer: Buffer, char: str, count: int, *, inner: bool) -> tuple[int, int]:
    """The count-th pair around the cursor that is larger than the selection. Raises Failed."""
    low, high = _selected(buffer)
    pair = _PAIRS.get(_ALIASES.get(char, char))
    around = _enclosing(buffer.text, pair, low) if pair else ()
    larger = [(start, end) for start, end in around if low == high or start + inner < low]
    if not 0 < count <= len(larger):
        raise Failed
    return larger[count - 1]


@widget("select-quoted", False, keeps_suffix=True)
@widget("select-bracketed", True, keeps_suffix=True)
def select_enclosed(engine: Engine, brackets: bool) -> None:
    """Bound to keys such as `i"` and `a(`: select what is inside that pair, or the pair too."""
    buffer, keys = engine.buffer, "".join(engine.command.arguments[:1]) or engine.reader.sequence
    if len(keys) < 2:
        raise Failed
    inner = keys[0] != "a"
    first, last = (
        _brackets(buffer, keys[1], engine.count, inner=inner) if brackets else _quotes(buffer, keys[1])
    )
    if engine.command.reach:
        engine.command.reach.may_be_empty = True
    select_range(engine, first + inner, last + 1 - inner)


def _delimiters(char: str) -> tuple[str, str]:
    """An opening bracket asks for blanks inside the pair."""
    opening, closing = (pair := _PAIRS.get(char, char * 2))[0], pair[1]
    return (f"{opening} ", f" {closing}") if opening == char != closing else (opening, closing)


@widget("change-surround", True, repeatable=True)
@widget("delete-surround", False, repeatable=True)
async def change_surround(engine: Engine, replace: bool) -> None:
    """Read a quote or a bracket, and change or delete the pair of them around the cursor."""
    buffer, char = engine.buffer, await read_key(engine)
    opening, closing = _delimiters(await read_key(engine)) if replace else ("", "")
    first, last = (
        _brackets(buffer, char, engine.count, inner=False) if char in _PAIRS else _quotes(buffer, char)
    )
    buffer.replace(first, last + 1, opening + buffer.text[first + 1 : last] + closing)
    engine.move(first)


@widget("add-surround", **OPERATOR)
async def add_surround(engine: Engine) -> None:
    """Put the quote or bracket that is typed next around a motion or the selection."""
    start, end, _ = await read_range(engine, changing=True)
    revision, (opening, closing) = engine.buffer.revision, _delimiters(await read_key(engine))
    engine.buffer.expect(revision)
    engine.buffer.replace(start, end, opening + engine.buffer.text[start:end] + closing)
    engine.move(start)
