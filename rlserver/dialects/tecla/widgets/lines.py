"""Where a line ends up, and where it may come from besides the keyboard."""

from __future__ import annotations

from collections import deque

from rlserver.dialects.tecla.widgets.completing import file_name
from rlserver.dialects.tecla.widgets.history import note_successor
from rlserver.dialects.tecla.widgets.table import function, invoking_keys
from rlserver.editor.buffer import TooLong
from rlserver.editor.engine import Engine
from rlserver.editor.expansion import files
from rlserver.editor.widget import Failed, Role

# The most rows of one statement. The application checks all of it after each row, on the loop.
_MOST_ROWS = 200


class Input:
    rows: deque[str] | None = None
    """What is left of the file that `read-from-file` opened."""
    skips_history: bool = False
    """Said of the line that has just been accepted."""


@function("newline", role=Role.ACCEPT)
def newline(engine: Engine) -> None:
    """Accept the line. A printable key stays at its end, and only Enter adds it to history."""
    buffer, keys = engine.buffer, invoking_keys(engine)
    if keys and keys[0].isprintable() and not engine.commanding:
        buffer.replace(len(buffer.text), len(buffer.text), keys[0])
    engine.accept()
    engine.memory(Input).skips_history = engine.line.accepted and keys[-1:] not in "\r\n"


def finish_line(engine: Engine) -> str:
    note_successor(engine)
    if engine.memory(Input).skips_history:
        engine.remembered = None
    return engine.buffer.text


@function("read-from-file", needs="files")
async def read_from_file(engine: Engine) -> None:
    """Take the next lines from the file that is named before the cursor. Needs `--allow files`."""
    name = file_name(engine)
    paths = await files.expand(engine, name) if name else []
    if len(paths) != 1:
        raise Failed(f"{len(paths)} files match {name}" if name else "no file is named before the cursor")
    text = engine.host.read_text(paths[0])
    rows = text.removesuffix("\n").split("\n") if text else []
    if max(map(len, rows), default=0) > engine.buffer.limit:
        raise TooLong(engine.buffer.limit)
    engine.buffer.set_text("")
    engine.memory(Input).rows = deque(rows)
    take_from_file(engine)


def take_from_file(engine: Engine) -> None:
    """Accept the file's next line as it is, or as many as the application needs for a whole statement."""
    source, buffer, request = engine.memory(Input), engine.buffer, engine.line.request
    source.skips_history = False
    if source.rows and engine.reader.interrupt and engine.reader.interrupt in engine.reader.queue:
        source.rows = None
    if not source.rows or request.context != "start":
        return
    buffer.set_text("")
    indent, request.indent = request.indent, None  # The file has its own indentation.
    try:
        for _ in range(min(len(source.rows), _MOST_ROWS)):
            buffer.insert(source.rows.popleft())
            engine.accept()
            if engine.line.accepted:
                source.skips_history = True
                return
    except TooLong:
        buffer.incomplete = True
    finally:
        request.indent = indent
    if source.rows or buffer.incomplete:
        engine.frontend.print("The rest of the file was not read: this statement is too long.")
        source.rows = None
