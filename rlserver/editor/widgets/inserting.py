"""Typing and pasting."""

from __future__ import annotations

from rlserver.editor import dispatch, motions, shellwords
from rlserver.editor.buffer import TooLong
from rlserver.editor.engine import Engine
from rlserver.editor.kills import Cut, Yanked
from rlserver.editor.minibuffer import unmeta
from rlserver.editor.widget import Failed, widget
from rlserver.editor.widgets.killing import kill_region

_ENDS_A_WORD = " \t\n;&|"


def type_text(engine: Engine, text: str, count: int = 1) -> None:
    """Insert or overwrite, as the mode says. A negative count leaves the cursor in front."""
    buffer = engine.line.buffer
    if engine.line.suffix:
        engine.spend_suffix(remove=text[:1] in _ENDS_A_WORD)
    start = end = buffer.cursor
    try:
        if count != 1:
            if len(text) * abs(count) > buffer.limit:
                raise TooLong(buffer.limit)
            text *= abs(count)
        if engine.line.overwriting:
            end = motions.skip_like(buffer.text, start, text)
            same = min(end - start, len(text))
            buffer.rewrite(start, start + same, text[:same])
            if max(end - start, len(text)) > same:
                buffer.replace(start + same, end, text[same:])
        else:
            buffer.replace(start, end, text)
    except TooLong:
        buffer.incomplete = buffer.incomplete or count == 1
        raise
    if count < 0:
        buffer.cursor = start


@widget("self-insert", keeps_suffix=True)
def self_insert(engine: Engine) -> None:
    """Insert the key that was typed."""
    reader = engine.reader
    text = reader.last_key
    if engine.command.argument.given or engine.line.overwriting:
        type_text(engine, text, engine.count)
        return
    if reader.queue and dispatch.takes_runs(engine):
        text += reader.take_text(engine.keymap)
    # Removing the provisional blank is an undo step of its own.
    if engine.line.suffix and text[:1] in _ENDS_A_WORD and len(text) > 1:
        type_text(engine, text[0])
        engine.line.undo.commit()
        text = text[1:]
    engine.line.undo.typing = True
    type_text(engine, text)


@widget("self-insert-unmeta", keeps_suffix=True)
def self_insert_unmeta(engine: Engine) -> None:
    """Insert the last key without its meta bit, and Enter as a newline."""
    type_text(engine, unmeta(engine.reader.last_key), engine.count)


@widget("quoted-insert", keeps_suffix=True)
async def quoted_insert(engine: Engine) -> None:
    """Insert the next key, whatever it is bound to."""
    char = await engine.reader.read_char()
    if engine.count < 0:
        raise Failed
    type_text(engine, char, engine.count)


@widget("vi-quoted-insert", keeps_suffix=True)
async def vi_quoted_insert(engine: Engine) -> None:
    """Show a caret, and insert the next key in its place."""
    engine.view.placeholder = "^"
    try:
        char = await engine.reader.read_char()
    finally:
        engine.view.placeholder = ""
    type_text(engine, char, engine.count)


async def pasted_text(engine: Engine) -> str:
    if (text := await engine.reader.read_paste()) is None:
        engine.buffer.incomplete = True
        raise TooLong(engine.buffer.limit)
    return text


@widget("bracketed-paste bracketed-paste-magic", yanks=True, keeps_suffix=True)
async def bracketed_paste(engine: Engine) -> None:
    """Insert pasted text and run none of it. With a count it is quoted; with a register, only stored."""
    buffer, argument = engine.buffer, engine.command.argument
    text = await pasted_text(engine)
    if argument.given:
        text = shellwords.single_quoted(text)
    if not argument.register:
        if buffer.selection:
            kill_region(engine)
        type_text(engine, text)
        start = buffer.cursor - len(text)
        engine.line.yanked = Yanked(Cut(text), start, buffer.cursor, start, after=False)
    engine.memory.kills.keep(Cut(text), argument.register)


@widget("overwrite-mode")
def overwrite_mode(engine: Engine) -> None:
    engine.line.overwriting = not engine.line.overwriting
