"""What happens around the commands: at the start of a line, after each command, and at the end."""

from __future__ import annotations

import re

from rlserver.dialects.common import is_command_line
from rlserver.dialects.zoid.attributes import Values, apply_to_line
from rlserver.editor.engine import Engine
from rlserver.editor.request import NO_PROMPT

_ROW_END_NOT_ESCAPED = re.compile(r"(?<!\\)\n|\\\\\n")

_BANG = re.compile(r"(\x1b\][^\a\x1b]*)|!(!)?")  # The address of a hyperlink is left alone.


class LineNotes:
    """What Zoid knows of the line being edited."""

    preput: str = ""
    """The text with which it began."""
    dropped: bool = False


class Macros:
    running: bool = False


def start_line(engine: Engine) -> None:
    walk = engine.walk
    engine.line.memory(LineNotes).preput = engine.buffer.text if walk.place == walk.newest else ""
    if engine.memory(Values).default_mode == "command":
        engine.select_keymap("vicmd")
        engine.line.undo.close_group()
        engine.buffer.step_back()
    after_command(engine)


def after_command(engine: Engine) -> None:
    macros, reader = engine.memory(Macros), engine.reader
    if engine.line.keymap_name == "main" and engine.memory(Values).default_mode == "multiline":
        engine.select_keymap("multiline")
    if macros.running:  # Ctrl-C is an ordinary key here, so it would otherwise wait behind a long macro.
        macros.running = bool(reader.queue)
        if engine.control_keys.interrupt and engine.control_keys.interrupt in reader.queue:
            macros.running = False
            reader.drop_pushed()
    apply_to_line(engine)


def finish_line(engine: Engine) -> str:
    values, text = engine.memory(Values), engine.buffer.text
    if engine.line.memory(LineNotes).dropped:
        engine.remembered = None
        return ""
    if escapes_newlines(engine, text):
        text = text.replace("\\\n", "")
    engine.remembered = text if values.autohistory and admits(engine, text) else None
    return "" if is_command_line(engine) and _is_comment(text, values.comment_begin) else text


def admits(engine: Engine, line: str) -> bool:
    shortest = engine.memory(Values).minline
    return shortest is not None and len(line) >= shortest


def after_prompts(engine: Engine) -> None:
    """In the prompt of a command line, `!` is its history number and `!!` is a `!`."""
    if is_command_line(engine):
        view, number = engine.view, str(engine.walk.newest + 1)
        prompt = f"{engine.application} !> " if engine.line.request.prompt is NO_PROMPT else view.trim.prompt
        view.trim = view.trim._replace(prompt=_BANG.sub(lambda bang: bang[1] or bang[2] or number, prompt))
    apply_to_line(engine)


def escapes_newlines(engine: Engine, text: str) -> bool:
    """Whether `automultiline` applies: each newline in `text` has a single backslash before it.

    An application that says when a text is complete has its own rules for backslashes.
    """
    ours = is_command_line(engine) and engine.line.request.is_complete is None
    wanted = ours and engine.memory(Values).automultiline
    return wanted and "\\\n" in text and not _ROW_END_NOT_ESCAPED.search(text)


def _is_comment(text: str, mark: str | None) -> bool:
    return bool(mark) and f"\n{text}".count(f"\n{mark}") == text.count("\n") + 1
