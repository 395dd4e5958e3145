"""Inserting text, and changing it where it stands."""

from __future__ import annotations

import re
from collections.abc import Callable

from rlserver.dialects.readline.variables import Variables
from rlserver.dialects.readline.widgets.table import command
from rlserver.dialects.readline.widgets.undoing import rewrite
from rlserver.editor import motions
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed, Role
from rlserver.editor.widgets.inserting import pasted_text, type_text
from rlserver.editor.widgets.moving import words_away
from rlserver.editor.widgets.rewriting import capitalized_runs, lower, upper

# A piece is whole words, and short enough to convert in one time slice.
_PIECE = re.compile(r".{1,5000}[\w\u0300-\u036f]*", re.DOTALL)


def _type(engine: Engine, char: str, count: int) -> None:
    engine.line.undo.typing = count == 1
    type_text(engine, char, max(0, count))


@command("quoted-insert")
async def quoted_insert(engine: Engine) -> None:
    """Insert the next key, whatever it is bound to. A negative count takes that many keys."""
    for _ in range(max(1, -engine.count)):
        _type(engine, await engine.reader.read_char(), engine.count if engine.count >= 0 else 1)


@command("tab-insert")
def tab_insert(engine: Engine) -> None:
    _type(engine, "\t", engine.count)


@command("bracketed-paste-begin", role=Role.PASTE)
async def bracketed_paste_begin(engine: Engine) -> None:
    """Insert pasted text and run none of it."""
    text, engine.buffer.mark = await pasted_text(engine), engine.buffer.cursor
    type_text(engine, text)


@command("overwrite-mode")
def overwrite_mode(engine: Engine) -> None:
    """Toggle overwriting. A positive count turns it on, and any other off."""
    engine.line.overwriting = not engine.line.overwriting if engine.numeric is None else engine.count > 0


@command("insert-comment")
def insert_comment(engine: Engine) -> None:
    """Put `comment-begin` in front of the line and accept it. With a count, take it away if it is there."""
    buffer, comment = engine.buffer, engine.memory(Variables).comment_begin
    if engine.command.argument.given and buffer.text.startswith(comment):
        buffer.delete(0, len(comment))
    else:
        buffer.replace(0, 0, comment)
    buffer.cursor = len(buffer.text)
    engine.accept()


@command("upcase-word", upper)
@command("downcase-word", lower)
@command("capitalize-word", capitalized_runs)
async def convert_words(engine: Engine, convert: Callable[[str], str]) -> None:
    """A negative count takes the words before the cursor, which stays."""
    start, end = sorted((await words_away(engine, engine.count), engine.buffer.cursor))
    converted = []
    for piece in _PIECE.finditer(engine.buffer.text, start, end):
        converted.append(convert(piece[0]))
        await engine.checkpoint()
    rewrite(engine, start, end, "".join(converted))


@command("transpose-chars")
async def transpose_chars(engine: Engine) -> None:
    """Drag the character before the cursor forward; at the end of the line, swap the last two."""
    buffer = engine.buffer
    text, middle, count = buffer.text, buffer.cursor, engine.count
    if middle == len(text):
        middle, count = motions.previous_char(text, middle), 1
    if not middle:
        raise Failed
    if count > 0:
        start = motions.previous_char(text, middle)
        end, _ = await engine.travel(motions.next_char, count, middle)
        with engine.line.undo.one_step():
            buffer.delete(start, middle)
            engine.line.undo.commit()
            buffer.cursor = start + end - middle
            buffer.insert(text[start:middle])


@command("transpose-words")
async def transpose_words(engine: Engine) -> None:
    """Drag the word before the cursor past the one after it."""
    text = engine.buffer.text
    end = await words_away(engine, engine.count)
    second = await words_away(engine, -1, end)
    start = await words_away(engine, -engine.count, second)
    gap = await words_away(engine, 1, start)
    if start == second or second < gap:
        raise Failed
    rewrite(engine, start, end, text[second:end] + text[gap:second] + text[start:gap])


@command("tilde-expand", False, needs="files")
@command("vi-tilde-expand", True, needs="files")
def tilde_expand(engine: Engine, then_insert: bool) -> None:
    """Replace `~` or `~user` at the start of the word with the home folder. Needs `--allow files`."""
    if not expand_tilde(engine):
        raise Failed
    if then_insert:
        engine.start_insertion()


def expand_tilde(engine: Engine) -> bool:
    buffer = engine.buffer
    start = max(buffer.text.rfind(blank, 0, buffer.cursor) for blank in " \t\n") + 1
    tilde = re.match(r"~[\w.-]*(?![^/\s])", buffer.text[start : start + 256])
    if not tilde or (home := engine.host.expand(tilde[0])) == tilde[0]:
        return False
    beyond = max(0, buffer.cursor - start - tilde.end())
    buffer.replace(start, start + tilde.end(), home)
    buffer.cursor += beyond
    return True
