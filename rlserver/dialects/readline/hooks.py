"""What readline does around its commands: at the start of a line, after each command, and at the end."""

from __future__ import annotations

import re

from rlserver.dialects.readline.variables import Variables
from rlserver.display.scene import CursorShape, Span
from rlserver.editor import motions
from rlserver.editor.decorations import SELECTION_STYLE
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Role

_UNSEEN = re.compile(r"\x01[^\x02]*\x02?")
_STYLE = re.compile(r"\x1b\[[0-9;:]*m")

_CURSOR_SHAPE = re.compile(r"\x1b\[([0-6]?) q")
_SHAPES: tuple[CursorShape, ...] = ("default", "block", "block", "underline", "underline", "bar", "bar")

_SHOW_THE_REGION = frozenset({"bracketed-paste-begin", "bracketed-paste", "exchange-point-and-mark"})


class ShownPrompt:
    """The application's prompt, and what was made of it."""

    plain: str = ""
    marked: str | None = None


def start_line(engine: Engine) -> None:
    walk, variables = engine.walk, engine.memory(Variables)
    if variables.history_size >= 0:
        walk.oldest = max(walk.oldest, min(walk.place, walk.newest - variables.history_size))


def after_command(engine: Engine) -> None:
    line, variables = engine.line, engine.memory(Variables)
    if variables.show_mode_in_prompt or variables.mark_modified_lines:
        mark_prompt(engine)
    if variables.enable_active_region and engine.command.previous.name in _SHOW_THE_REGION:
        line.view.match = Span(*line.buffer.region(inclusive=False), SELECTION_STYLE)
    else:
        line.view.match = _opening_bracket(engine) if variables.blink_matching_paren else None


def finish_line(engine: Engine) -> str:
    if engine.memory(Variables).revert_all_at_newline:
        engine.walk.edits.clear()
    return engine.buffer.text


def mark_prompt(engine: Engine) -> None:
    """Put the mode, and the star of a changed entry, in front of the prompt's last row."""
    view, walk, shown = engine.view, engine.walk, engine.line.memory(ShownPrompt)
    variables = engine.memory(Variables)
    if view.trim.prompt is not shown.marked:
        shown.plain = view.trim.prompt
    changed = walk.place != walk.newest and engine.buffer.text != walk.stored(walk.place)
    marks = "*" if changed and variables.mark_modified_lines else ""
    if variables.show_mode_in_prompt:
        vi = variables.vi_cmd_mode_string if engine.commanding else variables.vi_ins_mode_string
        mode = vi if engine.vi_mode else variables.emacs_mode_string
        shapes = _CURSOR_SHAPE.findall(mode)
        view.cursor_shape = _SHAPES[int(shapes[-1] or 0)] if shapes else "default"
        mode = _CURSOR_SHAPE.sub("", mode)
        marks += _UNSEEN.sub(lambda unseen: "".join(_STYLE.findall(unseen[0])), mode)
    above, newline, last = shown.plain.rpartition("\n")
    if (marked := above + newline + marks + last) != view.trim.prompt:
        view.trim = view.trim._replace(prompt=marked)
    shown.marked = view.trim.prompt


def _opening_bracket(engine: Engine) -> Span | None:
    text, cursor = engine.buffer.text, engine.buffer.cursor
    typed = engine.command.previous.role is Role.SELF_INSERT and text.endswith((")", "]", "}"), 0, cursor)
    pair = motions.bracket_pair(text, cursor - 1) if typed else None
    return Span(pair[1], pair[1] + 1, SELECTION_STYLE) if pair else None
