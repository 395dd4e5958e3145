"""Moving, and the mark. To readline a newline is a character like any other."""

from __future__ import annotations

from rlserver.dialects.readline.widgets.table import command
from rlserver.editor import motions
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed


def has_rows(engine: Engine) -> bool:
    """Where the application takes texts of several rows, the line is the row that the cursor is in."""
    return engine.request.is_complete is not None


def line_start(engine: Engine) -> int:
    return engine.buffer.line_start if has_rows(engine) else 0


def line_end(engine: Engine) -> int:
    return engine.buffer.line_end if has_rows(engine) else len(engine.buffer.text)


async def chars_away(engine: Engine, count: int) -> int:
    return (await engine.travel(motions.next_char if count > 0 else motions.previous_char, abs(count)))[0]


async def words_away(engine: Engine, count: int, start: int | None = None) -> int:
    motion = motions.next_word_end if count > 0 else motions.previous_word_start
    return (await engine.travel(engine.by_words(motion), abs(count), start))[0]


@command("beginning-of-line")
def beginning_of_line(engine: Engine) -> None:
    engine.move(line_start(engine))


@command("end-of-line", advances=True)
def end_of_line(engine: Engine) -> None:
    engine.move(line_end(engine))


@command("next-screen-line")
async def next_screen_line(engine: Engine) -> None:
    """Move on by the width of the screen."""
    engine.move(await chars_away(engine, engine.frontend.size[0]))


@command("previous-screen-line")
async def previous_screen_line(engine: Engine) -> None:
    """Move back by the width of the screen."""
    engine.move(await chars_away(engine, -engine.frontend.size[0]))


async def find_char(engine: Engine, char: str, count: int, beyond: str = "") -> tuple[int, int]:
    """The count-th `char` from the cursor, or the last there is, and how many are missing.

    The text is searched as if `beyond` followed it.
    """
    line = engine.buffer.text + beyond

    def step(_: str, position: int) -> int:
        found = line.find(char, position + 1) if count > 0 else line.rfind(char, 0, position)
        return position if found < 0 else found

    return await engine.travel(step, abs(count))


async def _search_char(engine: Engine, count: int) -> None:
    position, missing = await find_char(engine, await engine.reader.read_char(), count)
    engine.move(position)
    if missing:
        raise Failed


@command("character-search")
async def character_search(engine: Engine) -> None:
    """Move on to the character that is typed next."""
    await _search_char(engine, engine.count)


@command("character-search-backward")
async def character_search_backward(engine: Engine) -> None:
    """Move back to the character that is typed next."""
    await _search_char(engine, -engine.count)


@command("set-mark")
def set_mark(engine: Engine) -> None:
    """Set the mark at the cursor, or at the position that the count gives."""
    buffer = engine.buffer
    position = engine.count if engine.argument.given else buffer.cursor
    if position != buffer.clamp(position):
        raise Failed
    buffer.mark = position


@command("exchange-point-and-mark")
def exchange_point_and_mark(engine: Engine) -> None:
    buffer = engine.buffer
    buffer.mark, buffer.cursor = buffer.cursor, buffer.clamp(buffer.mark)
