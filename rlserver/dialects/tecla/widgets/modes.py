"""Changing between emacs mode and vi's two, and what a Meta key means in each."""

from __future__ import annotations

from collections.abc import Awaitable, Mapping
from functools import cache, wraps

from rlserver.dialects.tecla.bindings import ADDED
from rlserver.dialects.tecla.widgets.table import function, invoking_keys
from rlserver.editor.engine import MODES, Engine
from rlserver.editor.input.keymap import Macro
from rlserver.editor.input.queue import ESC
from rlserver.editor.widget import Function, Role, Widget
from rlserver.editor.widgets.vi_editing import insert_at, vi_cmd_mode
from rlserver.terminal import ControlKeys

EDIT_MODES = {**MODES, "none": "none"}
_DRIVER = ControlKeys(
    erase="backward-delete-char",
    kill="backward-kill-line",
    interrupt="user-interrupt",
    end_of_file="end-of-file",
    suspend="suspend",
)


@function("vi-mode", "vi")
@function("emacs-mode", "emacs")
def set_mode(engine: Engine, mode: str) -> None:
    """Change the editing mode, for later lines too."""
    engine.keymaps.link(EDIT_MODES[mode], "main")
    if mode == "none":
        driver_keys = zip(engine.control_keys, _DRIVER, strict=True)
        engine.keymaps.bind("none", {key: name for key, name in driver_keys if key})
    if mode != "vi":
        engine.select_keymap("main")
        engine.line.repeat.end(keep=False)


function("vi-insert-at-bol", "line_start", repeatable=True)(insert_at)


@function("vi-command-mode", role=Role.COMMAND_MODE, transparent=True)
def vi_command_mode(engine: Engine) -> None:
    """Leave vi's input mode."""
    # In `3 Esc x`, Esc only spells out Meta, so the count stays.
    if engine.commanding and engine.command.argument.given:
        engine.carry(engine.command.argument)
    leave_input_mode(engine)


def leave_input_mode(engine: Engine) -> None:
    if engine.commanding or not engine.vi_mode:
        return
    vi_cmd_mode(engine)
    repeat, keys = engine.line.repeat, engine.reader.sequence
    # When an arrow ended the insertion, the dot must end it with Esc instead.
    if repeat.current and keys != ESC:
        repeat.end(keep=True)
        if repeat.last and repeat.last.keys.endswith(keys):
            repeat.last = repeat.last._replace(keys=repeat.last.keys.removesuffix(keys) + ESC)


def heeding_meta(widget: Widget) -> Widget:
    """The same widget, which first leaves vi's input mode if its keys begin with Esc, as arrows do."""
    return widget if widget.role is Role.SELF_INSERT else widget._replace(function=_heeding(widget.function))


@cache  # Widgets that share a function must go on sharing one, for `command.again`.
def _heeding(plain: Function) -> Function:
    @wraps(plain)
    def run(engine: Engine, *parameters: object) -> Awaitable[None] | None:
        keys = invoking_keys(engine)
        if keys.startswith(ESC) and keys != ESC and keys not in ADDED:
            leave_input_mode(engine)
        return plain(engine, *parameters)

    return run


class Locale:
    has_letters_beyond_ascii: bool = False
    meta_is_bound: bool = False


def read_locale(engine: Engine, variables: Mapping[str, str]) -> None:
    name = variables.get("LC_ALL") or variables.get("LC_CTYPE") or variables.get("LANG") or "C"
    engine.memory(Locale).has_letters_beyond_ascii = name not in ("C", "POSIX")


def bind_meta_characters(engine: Engine) -> None:
    """Where a byte is a character, its eighth bit stands for Esc, unless the locale can print it."""
    locale = engine.memory(Locale)
    if locale.meta_is_bound:
        return
    locale.meta_is_bound = True
    codes = range(0x80, 0xA0 if locale.has_letters_beyond_ascii else 0x100)
    for name in ("emacs", "viins", "vicmd"):
        if keymap := engine.keymaps.get(name):
            free = (code for code in codes if chr(code) not in keymap.bindings)
            engine.keymaps.bind(name, {chr(code): Macro(ESC + chr(code - 0x80)) for code in free})
