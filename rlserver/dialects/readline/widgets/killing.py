"""Deleting, killing and yanking. `yank-pop` turns the ring for later yanks too."""

from __future__ import annotations

from functools import partial

from rlserver.dialects.readline.widgets.table import command
from rlserver.editor import motions
from rlserver.editor.alphabet import Alphabet
from rlserver.editor.engine import Engine
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role
from rlserver.editor.widgets.moving import chars_away, line_end, line_start, words_away

BLANKS = " \t"


def _kill_and_mark(engine: Engine, position: int) -> None:
    if position != engine.buffer.cursor:
        engine.kill_to(position)
    if not engine.vi_mode:
        engine.buffer.mark = engine.buffer.cursor


def _kill_back(engine: Engine, position: int) -> None:
    if not engine.buffer.cursor:
        raise Failed
    _kill_and_mark(engine, position)


@command("delete-char", FORWARD)
async def delete_char(engine: Engine, step: int) -> None:
    """With a count, what is deleted is killed."""
    buffer, count = engine.buffer, step * engine.count
    if buffer.cursor == (0 if count < 0 else len(buffer.text)):
        raise Failed
    remove = engine.kill_to if engine.command.argument.given or abs(count) > 1 else engine.delete_to
    remove(await chars_away(engine, count))


class Overstruck:
    """The line as it was when vi's `R` began, and where."""

    text: str | None = None
    start: int = 0


@command("backward-delete-char vi-overstrike-delete")
async def backward_delete_char(engine: Engine) -> None:
    """When overwriting, leave blanks; after vi's `R`, put back what was there."""
    buffer, overstruck = engine.buffer, engine.line.memory(Overstruck)
    end = buffer.cursor
    if engine.line.overwriting and overstruck.text is not None:
        if end <= overstruck.start:
            raise Failed
        start = motions.previous_char(buffer.text, end)
        buffer.rewrite(start, end, overstruck.text[start:end])
        buffer.cursor = start
        return
    await delete_char(engine, BACKWARD)
    if engine.line.overwriting and (start := buffer.cursor) < min(end, len(buffer.text)):
        buffer.insert(" ", end - start)
        buffer.cursor = start


@command("forward-backward-delete-char")
async def forward_backward_delete_char(engine: Engine) -> None:
    """Delete the character under the cursor, or at the end, the one before it."""
    at_end = engine.buffer.cursor == len(engine.buffer.text)
    await (backward_delete_char(engine) if at_end else delete_char(engine, FORWARD))


@command("delete-horizontal-space")
def delete_horizontal_space(engine: Engine) -> None:
    """Delete the blanks around the cursor."""
    text, cursor = engine.buffer.text, engine.buffer.cursor
    engine.buffer.delete(len(text[:cursor].rstrip(BLANKS)), len(text) - len(text[cursor:].lstrip(BLANKS)))


@command("kill-word", FORWARD)
@command("backward-kill-word", BACKWARD)
async def kill_word(engine: Engine, step: int) -> None:
    _kill_and_mark(engine, await words_away(engine, step * engine.count))


@command("kill-line", FORWARD)
@command("backward-kill-line", BACKWARD)
@command("unix-line-discard", None, role=Role.ERASE_LINE)
def kill_line(engine: Engine, step: int | None) -> None:
    """Kill to that end of the line."""
    if step is None or (engine.count < 0) == (step > 0):
        _kill_back(engine, line_start(engine))
    else:
        _kill_and_mark(engine, line_end(engine))


@command("kill-whole-line")
def kill_whole_line(engine: Engine) -> None:
    engine.buffer.cursor = engine.buffer.mark = line_start(engine)
    engine.kill_to(line_end(engine))


class Fields(Alphabet):
    """Words are all that lies between the separators, which count as blanks."""

    def __init__(self, separators: str) -> None:
        super().__init__(None)
        self.update({ord("\n"): "w", **dict.fromkeys(map(ord, separators), "b")})


UNIX_WORDS = Fields(BLANKS)
_PATH_PARTS = Fields(BLANKS + "/")


def _previous_path_part(text: str, position: int) -> int:
    """Slashes that stand alone are a part too."""
    end = UNIX_WORDS.skip_back(text, position, "b")
    start = UNIX_WORDS.skip_back(text, end, "w")
    return motions.previous_word_start(_PATH_PARTS, text, end) if text[start:end].strip("/") else start


@command("unix-word-rubout", partial(motions.previous_word_start, UNIX_WORDS), role=Role.ERASE_WORD)
@command("unix-filename-rubout", _previous_path_part, role=Role.ERASE_WORD)
async def rub_out(engine: Engine, motion: motions.Motion) -> None:
    """Kill a word backward: to a blank, for a file name also to a slash, and in vi to punctuation."""
    _kill_back(engine, (await engine.travel(motion, max(1, engine.count)))[0])


def _copy(engine: Engine, origin: int, other: int) -> None:
    engine.copy(min(origin, other), max(origin, other), front=other < origin)


@command("kill-region")
def kill_region(engine: Engine) -> None:
    engine.kill_to(engine.buffer.clamp(engine.buffer.mark))


@command("copy-region-as-kill")
def copy_region_as_kill(engine: Engine) -> None:
    _copy(engine, engine.buffer.cursor, engine.buffer.clamp(engine.buffer.mark))


@command("copy-forward-word", FORWARD)
@command("copy-backward-word", BACKWARD)
async def copy_words(engine: Engine, step: int) -> None:
    far = await words_away(engine, step * engine.count)
    _copy(engine, await words_away(engine, -step * engine.count, far), far)


def top_of_ring(engine: Engine) -> str:
    if (cut := engine.memory.kills.get()) is None:
        raise Failed
    return cut.text


@command("yank", yanks=True)
def yank(engine: Engine) -> None:
    """Insert the top of the kill ring, and leave the mark in front of it."""
    text = top_of_ring(engine)
    engine.buffer.mark = engine.buffer.cursor
    engine.line.undo.typing = len(text) == 1
    engine.buffer.insert(text)


@command("yank-pop vi-yank-pop", yanks=True)
def yank_pop(engine: Engine) -> None:
    """Turn the ring, and replace what was just yanked."""
    buffer, text = engine.buffer, top_of_ring(engine)
    on_last = engine.commanding and engine.command.previous.name == "vi-put"
    end = motions.next_char(buffer.text, buffer.cursor) if on_last else buffer.cursor
    if not (engine.command.previous.yanks and buffer.text.endswith(text, 0, end)):
        raise Failed
    buffer.delete(end - len(text), end)
    engine.line.undo.commit()
    engine.memory.kills.turns += 1
    yank(engine)
    if on_last:
        buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)
