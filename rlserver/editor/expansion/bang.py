"""History expansion: `!!`, `!-2:1`, `!$`, `!?text?`, `^old^new`, and the modifiers that need no host."""

from __future__ import annotations

import re

from rlserver.editor import shellwords
from rlserver.editor.buffer import TooLong
from rlserver.editor.engine import Engine
from rlserver.editor.walk import Walk
from rlserver.editor.widget import Failed

MOST_REFERENCES = 100
_REFERENCE = re.compile(
    r"""\\.|'[^']*+'?|"[^"!]*+"
    |!(?P<brace>\{)?(?=[^\s=(])
     (?P<event>!|\#|-?\d{1,9}|\?[^?\n]*+\??|[^\s:^$*%;&|<>()'"`{}-][^\s:^$*%;&|<>()'"`{}]*+)?
     (?P<words>(?::|(?=[$^*]))(?:[$^]|\d{1,9}|(?=[-*]))(?:\*|-(?:\$|\d{1,9})?)?)?
     (?P<modifiers>(?::(?:[htrequlQ]|g?s(?P<delimiter>\S).*?(?P=delimiter).*?(?:(?P=delimiter)|$)))*+)
     (?(brace)\})""",
    re.VERBOSE | re.DOTALL,
)
_MODIFIER = re.compile(r":(?:(\w)(?=:|$)|(g?)s(\S)(.*?)\3(.*?)(?:\3|$))", re.DOTALL)
_QUICK = re.compile(r"\^([^^]+)\^([^^]*)\^?")
_SIMPLE_MODIFIERS = {
    "h": lambda text: text.rstrip("/").rpartition("/")[0] or ("/" if text.startswith("/") else "."),
    "t": lambda text: text.rstrip("/").rpartition("/")[2],
    "r": lambda text: re.sub(r"\.[^./]*+$", "", text),
    "e": lambda text: text.rpartition(".")[2] if "." in text.rpartition("/")[2] else "",
    "u": str.upper,
    "l": str.lower,
    "q": shellwords.single_quoted,
    "Q": shellwords.unquote,
}


async def expand(engine: Engine) -> tuple[str, int]:
    """The expanded text, and where the cursor belongs in it. Raises Failed, naming what was not found."""
    text, cursor, walk, limit = engine.buffer.text, engine.buffer.cursor, engine.walk, engine.buffer.limit
    if quick := _QUICK.match(text):
        line = _substituted(_event("!", "", walk), quick[1], quick[2], 1, limit)
        return line + text[quick.end() :], len(line) + max(0, cursor - quick.end())
    done, position, new_cursor = "", 0, cursor
    references = 0
    for found in _REFERENCE.finditer(text):
        await engine.checkpoint()

        if not (found["event"] or found["words"]):
            continue
        if (references := references + 1) > MOST_REFERENCES:
            break
        done += text[position : found.start()]
        line = _event(found["event"] or "!", done, walk)
        done += _modified(_words(line, found["words"]) if found["words"] else line, found["modifiers"], limit)
        position = found.end()
        if len(done) > limit:
            raise TooLong(limit)
        if cursor > found.start():
            new_cursor = len(done) + max(0, cursor - position)
    return done + text[position:], new_cursor


def _event(event: str, so_far: str, walk: Walk) -> str:
    place: int | None = None
    if event == "#":
        return so_far
    if re.fullmatch(r"!|-?\d+", event):
        number = -1 if event == "!" else int(event)
        place = walk.newest + number if number < 0 else number - 1
    elif walk.lines:
        place = walk.lines.find(event.strip("?"), walk.newest - 1, -1, prefix=not event.startswith("?"))
    if place is None or not 0 <= place < walk.newest:
        raise Failed(f"no such event: {event}")
    return walk.stored(place)


def _words(line: str, designator: str) -> str:
    if len(line) > shellwords.REACH:
        raise Failed(f"words are taken from events of up to {shellwords.REACH:,} characters")
    spans = shellwords.spans(line, 0)
    last = len(spans) - 1
    numbered = designator.lstrip(":").replace("^", "1").replace("$", str(max(0, last)))
    if numbered == "*":
        return line[spans[1][0] : spans[-1][1]] if last > 0 else ""
    first, dash, until = numbered.rstrip("*").partition("-")
    start = int(first or 0)
    end = last if numbered.endswith("*") else int(until) if until else last - 1 if dash else start
    if not start <= end <= last:
        raise Failed("no such word in event")
    return line[spans[start][0] : spans[end][1]]


def _modified(text: str, modifiers: str, limit: int) -> str:
    for letter, everywhere, _, old, new in _MODIFIER.findall(modifiers)[:MOST_REFERENCES]:
        if letter:
            text = _SIMPLE_MODIFIERS.get(letter, str)(text)
        else:
            text = _substituted(text, old, new, -1 if everywhere else 1, limit)
        if len(text) > limit:
            raise TooLong(limit)
    return text


def _substituted(text: str, old: str, new: str, times: int, limit: int) -> str:
    if not old or old not in text:
        raise Failed("substitution failed")
    if (len(new) + new.count("&") * len(old)) * (text.count(old) if times < 0 else 1) > limit:
        raise TooLong(limit)
    return text.replace(old, re.sub(r"\\(.)|&", lambda found: found[1] or old, new), times)
