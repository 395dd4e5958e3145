"""Deleting, killing and yanking. `yank-pop` turns the ring for later yanks too."""

from __future__ import annotations

from dataclasses import dataclass

from rlserver.dialects.readline.widgets.moving import chars_away, line_end, line_start, words_away
from rlserver.dialects.readline.widgets.table import command
from rlserver.dialects.readline.widgets.undoing import commit
from rlserver.editor import motions
from rlserver.editor.alphabet import Alphabet
from rlserver.editor.buffer import TooLong
from rlserver.editor.engine import Engine
from rlserver.editor.kills import Cut
from rlserver.editor.widget import Failed

RING_SIZE = 10
BLANKS = " \t"


@dataclass(slots=True)
class Ring:
    """What readline knows about the engine's kills."""

    killed: bool = False
    """By the command that is running."""
    joining: bool = False
    """The command before it killed something."""
    turns: int = 0
    turned_at: Cut | None = None
    """The turns count for as long as this is the latest kill."""


def note_command(engine: Engine) -> None:
    ring = engine.memory(Ring)
    ring.joining, ring.killed = ring.killed, False


def end_run(engine: Engine) -> None:
    engine.memory(Ring).joining = False


def keep(engine: Engine, origin: int, other: int) -> None:
    """Put the text between two positions in the ring. Backward kills join in front."""
    kills, ring = engine.kills, engine.memory(Ring)
    text = engine.buffer.text[min(origin, other) : max(origin, other)]
    joining, ring.killed = ring.joining or ring.killed, True
    if not text:
        return
    if kills.latest and joining and not engine.vi_mode:
        text = kills.latest.text + text if origin < other else text + kills.latest.text
        if len(text) > engine.buffer.limit:
            raise TooLong(engine.buffer.limit)
    elif kills.latest:
        kills.ring = [kills.latest, *kills.ring][: RING_SIZE - 1]
    kills.latest = Cut(text)


def kill_to(engine: Engine, position: int) -> None:
    keep(engine, engine.buffer.cursor, position)
    engine.delete_to(position)


def _kill_and_mark(engine: Engine, position: int) -> None:
    if position != engine.buffer.cursor:
        kill_to(engine, position)
    if not engine.vi_mode:
        engine.buffer.mark = engine.buffer.cursor


def _kill_back(engine: Engine, position: int) -> None:
    if not engine.buffer.cursor:
        raise Failed
    _kill_and_mark(engine, position)


async def delete_chars(engine: Engine, count: int) -> None:
    """With a count, what is deleted is killed."""
    buffer = engine.buffer
    if buffer.cursor == (0 if count < 0 else len(buffer.text)):
        raise Failed
    position = await chars_away(engine, count)
    if engine.argument.given or abs(count) > 1:
        kill_to(engine, position)
    else:
        engine.delete_to(position)


@command("delete-char")
async def delete_char(engine: Engine) -> None:
    await delete_chars(engine, engine.count)


@dataclass(slots=True)
class Overstruck:
    """The line as it was when vi's `R` began, and where."""

    text: str | None = None
    start: int = 0


@command("backward-delete-char", "vi-overstrike-delete", role="backward-delete-char")
async def backward_delete_char(engine: Engine) -> None:
    """When overwriting, leave blanks; after vi's `R`, put back what was there."""
    buffer, overstruck = engine.buffer, engine.memory(Overstruck)
    end = buffer.cursor
    if engine.overwriting and overstruck.text is not None:
        if end <= overstruck.start:
            raise Failed
        start = motions.previous_char(buffer.text, end)
        buffer.rewrite(start, end, overstruck.text[start:end])
        buffer.cursor = start
        return
    await delete_chars(engine, -engine.count)
    if engine.overwriting and (start := buffer.cursor) < min(end, len(buffer.text)):
        buffer.insert(" ", end - start)
        buffer.cursor = start


@command("forward-backward-delete-char")
async def forward_backward_delete_char(engine: Engine) -> None:
    """Delete the character under the cursor, or at the end, the one before it."""
    at_end = engine.buffer.cursor == len(engine.buffer.text)
    await (backward_delete_char(engine) if at_end else delete_char(engine))


@command("delete-horizontal-space")
def delete_horizontal_space(engine: Engine) -> None:
    """Delete the blanks around the cursor."""
    text, cursor = engine.buffer.text, engine.buffer.cursor
    engine.buffer.delete(len(text[:cursor].rstrip(BLANKS)), len(text) - len(text[cursor:].lstrip(BLANKS)))


@command("kill-word")
async def kill_word(engine: Engine) -> None:
    _kill_and_mark(engine, await words_away(engine, engine.count))


@command("backward-kill-word")
async def backward_kill_word(engine: Engine) -> None:
    _kill_and_mark(engine, await words_away(engine, -engine.count))


@command("kill-line")
def kill_line(engine: Engine) -> None:
    """Kill to the end of the line."""
    if engine.count < 0:
        unix_line_discard(engine)
    else:
        _kill_and_mark(engine, line_end(engine))


@command("backward-kill-line")
def backward_kill_line(engine: Engine) -> None:
    """Kill to the start of the line."""
    if engine.count < 0:
        _kill_and_mark(engine, line_end(engine))
    else:
        unix_line_discard(engine)


@command("unix-line-discard", role="backward-kill-line")
def unix_line_discard(engine: Engine) -> None:
    """Kill to the start of the line."""
    _kill_back(engine, line_start(engine))


@command("kill-whole-line")
def kill_whole_line(engine: Engine) -> None:
    engine.buffer.cursor = engine.buffer.mark = line_start(engine)
    kill_to(engine, line_end(engine))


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


async def rub_out(engine: Engine, motion: motions.Motion) -> None:
    _kill_back(engine, (await engine.travel(motion, max(1, engine.count)))[0])


@command("unix-word-rubout", role="backward-kill-word")
async def unix_word_rubout(engine: Engine) -> None:
    """Kill back to a blank."""
    await rub_out(engine, lambda *at: motions.previous_word_start(UNIX_WORDS, *at))


@command("unix-filename-rubout", role="backward-kill-word")
async def unix_filename_rubout(engine: Engine) -> None:
    """Kill back to a blank or a slash."""
    await rub_out(engine, _previous_path_part)


@command("kill-region")
def kill_region(engine: Engine) -> None:
    kill_to(engine, engine.buffer.clamp(engine.buffer.mark))


@command("copy-region-as-kill")
def copy_region_as_kill(engine: Engine) -> None:
    keep(engine, engine.buffer.cursor, engine.buffer.clamp(engine.buffer.mark))


async def _copy_words(engine: Engine, count: int) -> None:
    far = await words_away(engine, count)
    keep(engine, await words_away(engine, -count, far), far)


@command("copy-forward-word")
async def copy_forward_word(engine: Engine) -> None:
    await _copy_words(engine, engine.count)


@command("copy-backward-word")
async def copy_backward_word(engine: Engine) -> None:
    await _copy_words(engine, -engine.count)


def top_of_ring(engine: Engine) -> str:
    kills, ring = engine.kills, engine.memory(Ring)
    if kills.latest is None:
        raise Failed
    if ring.turned_at is not kills.latest:
        ring.turned_at, ring.turns = kills.latest, 0
    cuts = [kills.latest, *kills.ring]
    return cuts[ring.turns % len(cuts)].text


@command("yank", yanks=True)
def yank(engine: Engine) -> None:
    """Insert the top of the kill ring, and leave the mark in front of it."""
    text = top_of_ring(engine)
    engine.buffer.mark = engine.buffer.cursor
    engine.undo.typing = len(text) == 1
    engine.buffer.insert(text)


@command("yank-pop", "vi-yank-pop", role="yank-pop", yanks=True)
def yank_pop(engine: Engine) -> None:
    """Turn the ring, and replace what was just yanked."""
    buffer, text = engine.buffer, top_of_ring(engine)
    on_last = engine.commanding and engine.command.previous.role == "vi-put"
    end = motions.next_char(buffer.text, buffer.cursor) if on_last else buffer.cursor
    if not (engine.command.previous.yanks and buffer.text.endswith(text, 0, end)):
        raise Failed
    buffer.delete(end - len(text), end)
    commit(engine)
    engine.memory(Ring).turns += 1
    yank(engine)
    if on_last:
        buffer.cursor = motions.previous_char(buffer.text, buffer.cursor)
