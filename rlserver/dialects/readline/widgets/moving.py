"""Moving, and the mark. To readline a newline is a character like any other."""

from __future__ import annotations

from rlserver.dialects.readline.widgets.table import command
from rlserver.editor.engine import Engine
from rlserver.editor.widget import BACKWARD, FORWARD, Failed
from rlserver.editor.widgets.moving import chars_away, line_end
from rlserver.editor.widgets.selecting import swap_cursor_and_mark
from rlserver.editor.widgets.vi_moving import Find


@command("end-of-line", advances=True)
def end_of_line(engine: Engine) -> None:
    engine.move(line_end(engine))


@command("next-screen-line", FORWARD)
@command("previous-screen-line", BACKWARD)
async def by_screen_line(engine: Engine, step: int) -> None:
    """Move by the width of the screen."""
    engine.move(await chars_away(engine, step * engine.frontend.size[0]))


@command("character-search", FORWARD)
@command("character-search-backward", BACKWARD)
async def character_search(engine: Engine, step: int) -> None:
    """Move to the character that is typed next."""
    position, missing = await Find(await engine.reader.read_char(), step).locate(engine, engine.count)
    engine.move(position)
    if missing:
        raise Failed


@command("set-mark")
def set_mark(engine: Engine) -> None:
    """Set the mark at the cursor, or at the position that the count gives."""
    buffer = engine.buffer
    position = engine.count if engine.command.argument.given else buffer.cursor
    if position != buffer.clamp(position):
        raise Failed
    buffer.mark = position


command("exchange-point-and-mark")(swap_cursor_and_mark)
