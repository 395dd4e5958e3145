"""The functions of the default and the multi-line keymap, but for history and completion."""

from __future__ import annotations

from rlserver.dialects.common import is_command_line
from rlserver.dialects.zoid.hooks import LineNotes, escapes_newlines
from rlserver.dialects.zoid.rebinding import PRESS_AS
from rlserver.dialects.zoid.widgets.table import function
from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import BLANK_WORDS
from rlserver.editor.engine import Engine
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import BACKWARD, FORWARD, UNOBTRUSIVE, Failed, Role
from rlserver.editor.widgets.history import BY_LINES
from rlserver.editor.widgets.killing import delete_char
from rlserver.editor.widgets.moving import end_of_row, move_by_lines


@function("accept_line", role=Role.ACCEPT)
def accept_line(engine: Engine) -> None:
    """Return the text, or open another row if each one ends in a single backslash."""
    buffer = engine.buffer
    if not escapes_newlines(engine, buffer.text + "\n"):
        engine.accept()
        return
    buffer.replace(len(buffer.text), len(buffer.text), "\n")
    if engine.commanding:
        engine.start_insertion()


@function("return_empty_string", role=Role.BREAK)
def return_empty_string(engine: Engine) -> None:
    """Drop the text, and return an empty line."""
    if not is_command_line(engine):
        raise Interrupted  # An empty string would pass for the answer, and say yes to `[Y/n]`.
    engine.line.memory(LineNotes).dropped = engine.line.accepted = True
    engine.buffer.incomplete = False
    engine.reader.drop_pushed()


@function("return_eof")
def return_eof(engine: Engine) -> None:
    """End the input."""
    raise EOFError if engine.line.request.allow_eof else Failed


@function("return_eof_maybe")
def return_eof_maybe(engine: Engine) -> None:
    """End the input if there is no text."""
    if engine.buffer.text:
        raise Failed
    return_eof(engine)


@function("delete_char_or_eof")
async def delete_char_or_eof(engine: Engine) -> None:
    """Delete a character. With no text, end the input; on an empty last row, return the rows above it."""
    buffer = engine.buffer
    if not buffer.text:
        return_eof(engine)
    elif buffer.cursor == len(buffer.text) and buffer.at_line_start:
        if not escapes_newlines(engine, buffer.text):
            buffer.delete(buffer.cursor - 1, buffer.cursor)
        engine.line.accepted = True
    else:
        await delete_char(engine, FORWARD)


@function("kill_line")
def kill_line(engine: Engine) -> None:
    """Delete to the end of the row."""
    engine.delete_to(engine.buffer.line_end)


@function("unix_word_rubout", role=Role.ERASE_WORD)
def unix_word_rubout(engine: Engine) -> None:
    """Delete the bigword before the cursor."""
    buffer = engine.buffer
    start = motions.previous_word_start(BLANK_WORDS, buffer.text, buffer.cursor)
    engine.delete_to(max(start, buffer.line_start))


function("end_of_line", advances=True)(end_of_row)


@function("clear_screen", transparent=True, **UNOBTRUSIVE)
def clear_screen(engine: Engine) -> None:
    """Clear the screen, and leave the prompt at its bottom."""
    frontend = engine.frontend
    empty_rows = frontend.size[1] - max(frontend.buffer_rows, 1) - engine.view.trim.prompt.count("\n")
    engine.view.show_below()
    frontend.redraw(clear=True)
    if empty_rows > 0:
        frontend.print("\n" * (empty_rows - 1))


@function("insert_line")
def insert_line(engine: Engine) -> None:
    """Split the row at the cursor."""
    engine.buffer.insert("\n")


@function("backward_line", BACKWARD, False, **BY_LINES)
@function("forward_line", FORWARD, False, **BY_LINES)
@function("page_up", BACKWARD, True, **BY_LINES)
@function("page_down", FORWARD, True, **BY_LINES)
async def by_rows(engine: Engine, step: int, by_page: bool) -> None:
    """Move by a row or a screen, as far as there are rows."""
    text, cursor = engine.buffer.text, engine.buffer.cursor
    count = step * engine.count * (engine.frontend.size[1] if by_page else 1)
    count = max(-text.count("\n", 0, cursor), min(count, text.count("\n", cursor)))
    if not count:
        raise Failed
    await move_by_lines(engine, count)


# In this role, a key that stands for a digit also counts between an operator and its motion.
@function(PRESS_AS, role=Role.DIGIT, transparent=True, **UNOBTRUSIVE)
async def press_as(engine: Engine) -> None:
    """What `bindchr` binds to make one key type another's character. It takes a function and that key."""
    if len(engine.command.arguments) != 2:
        raise Failed
    name, engine.reader.sequence = engine.command.arguments
    await dispatch.call(engine, name)
