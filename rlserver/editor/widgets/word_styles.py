"""zsh's `*-word-match` widgets, whose idea of a word `select-word-style` sets."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from rlserver.editor import shellwords
from rlserver.editor.alphabet import BLANK_WORDS, alphabet
from rlserver.editor.engine import Engine
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role, widget
from rlserver.editor.widgets.objects import select_range
from rlserver.editor.widgets.rewriting import capitalized_runs, lower, upper

_NEAR = 2000
"""Words are looked for this far to each side of the cursor."""
_SUBWORD = re.compile(r"[A-Z]+(?![^A-Z])|[A-Z]+(?=[A-Z])|[A-Z]?[^A-Z]+")
RESTYLED = [
    "backward-kill-word",
    "backward-word",
    "capitalize-word",
    "down-case-word",
    "forward-word",
    "kill-word",
    "transpose-words",
    "up-case-word",
]
"""The widgets that `select-word-style` replaces with their `-match` forms."""


class WordStyle:
    letter = "n"
    """The first letter of bash, normal, shell or whitespace. A capital also splits words at capitals."""


class Neighbours(NamedTuple):
    """The words on either side of the cursor, cut off at it, and where the word after those begins."""

    before_start: int
    before_end: int
    after_start: int
    after_end: int
    next_start: int


def _neighbours(engine: Engine) -> Neighbours:
    text, cursor, style = engine.buffer.text, engine.buffer.cursor, engine.memory(WordStyle).letter
    low, high = max(0, cursor - _NEAR), min(len(text), cursor + _NEAR)
    near = text[low:high]
    if style in "sS":
        spans = [(start, end) for start, end in shellwords.spans(near, 0) if near[start:end] != "\n"]
    else:
        words = {"b": alphabet(""), "w": BLANK_WORDS}.get(style.lower(), engine.words)
        spans = [found.span() for found in re.finditer("w[wj]*", near.translate(words))]
    if style.isupper():
        cut = cursor - low
        halves = [half for start, end in spans for half in ((start, min(end, cut)), (max(start, cut), end))]
        spans = [found.span() for half in halves for found in _SUBWORD.finditer(near, *half)]
    before = [(low + start, min(low + end, cursor)) for start, end in spans if low + start < cursor]
    after = [(max(low + start, cursor), low + end) for start, end in spans if low + end > cursor]
    after += [(high, high)] * 2
    return Neighbours(*(before or [(cursor, cursor)])[-1], *after[0], after[1][0])


async def _words_away(engine: Engine, count: int, *, to_end: bool) -> int:
    """Where count words lead. It rings the bell if there are fewer."""
    buffer, origin = engine.buffer, engine.buffer.cursor
    try:
        for _ in range(abs(count)):
            near = _neighbours(engine)
            start = near.after_start if near.after_start > buffer.cursor else near.next_start
            position = near.before_start if count < 0 else near.after_end if to_end else start
            if position == buffer.cursor:
                engine.bell()
                break
            buffer.cursor = position
            await engine.checkpoint()
        return buffer.cursor
    finally:
        buffer.cursor = buffer.clamp(origin)


@widget("forward-word-match", FORWARD, advances=True)
@widget("backward-word-match", BACKWARD)
async def by_word(engine: Engine, step: int) -> None:
    """Move by a word of the style that `select-word-style` has set."""
    engine.move(
        await _words_away(engine, step * engine.count, to_end=engine.memory(WordStyle).letter in "bB")
    )


@widget("kill-word-match", FORWARD, kills=True)
@widget("backward-kill-word-match", BACKWARD, kills=True, role=Role.ERASE_WORD)
async def kill_word(engine: Engine, step: int) -> None:
    engine.kill_to(await _words_away(engine, step * engine.count, to_end=True))


@widget("up-case-word-match", upper)
@widget("down-case-word-match", lower)
@widget("capitalize-word-match", capitalized_runs)
async def convert_word(engine: Engine, convert: Callable[[str], str]) -> None:
    start, end = engine.buffer.cursor, await _words_away(engine, max(0, engine.count), to_end=True)
    engine.buffer.rewrite(start, end, convert(engine.buffer.text[start:end]))


@widget("transpose-words-match")
async def transpose_words(engine: Engine) -> None:
    """Swap the words on either side of the cursor."""
    buffer = engine.buffer
    if engine.command.name == "transpose-words" and engine.memory(WordStyle).letter.islower():
        around = buffer.text[max(0, buffer.cursor - 1) : buffer.cursor + 1]
        if not (any(map(str.isspace, around)) and buffer.text[buffer.cursor :].strip()):
            # In the place of zsh's own widget, it takes whole words.
            engine.move(_neighbours(engine).before_start)
    for _ in range(abs(engine.count)):
        text, (start, gap, other, end, _) = buffer.text, _neighbours(engine)
        if start == gap and other == end:
            raise Failed
        buffer.rewrite(start, end, text[other:end] + text[gap:other] + text[start:gap])
        engine.move(start if engine.count < 0 else end)
        await engine.checkpoint()


@widget("delete-whole-word-match", False)
@widget("kill-whole-word-match", True, kills=True)
def delete_whole_word(engine: Engine, kill: bool) -> None:
    """Remove the whole word that the cursor is in, or at the end of the text, the last one."""
    near, cursor = _neighbours(engine), engine.buffer.cursor
    takes_before = near.before_end == near.after_start or near.after_start == near.after_end
    start = near.before_start if takes_before else cursor
    end = near.after_end if near.after_start == cursor else cursor
    (engine.kill if kill else engine.buffer.delete)(start, end)


@widget("select-word-match", keeps_suffix=True)
async def select_word(engine: Engine) -> None:
    """A text object: bound to `iw` it selects a word or a gap, and bound to `aw` one of each."""
    buffer, near = engine.buffer, _neighbours(engine)
    around = engine.reader.sequence.startswith("a") or engine.command.name.startswith("select-a")
    if near.after_start > buffer.cursor:
        start, end = near.before_end, near.after_end if around else near.after_start
    else:
        start = near.before_start if near.before_end == buffer.cursor else buffer.cursor
        end = near.next_start if around else near.after_end
        if around and end == near.after_end:  # With no gap after the word, the one before it is taken.
            buffer.cursor = start
            start = _neighbours(engine).before_end
    for _ in range(min(engine.count - 1, _NEAR)):
        buffer.cursor = end
        near = _neighbours(engine)
        if near.after_start > end:
            end = near.after_end if around else near.after_start
        else:
            end = near.next_start if around else near.after_end
        await engine.checkpoint()
    select_range(engine, min(start, buffer.mark) if buffer.selection else start, end)
