"""Commands about the editor itself: its modes, its files, and listings of its settings."""

from __future__ import annotations

from collections import defaultdict

from rlserver.dialects.common import read_again
from rlserver.dialects.readline import variables
from rlserver.dialects.readline.notation import show_sequence
from rlserver.dialects.readline.widgets.table import command
from rlserver.editor import dispatch
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Macro
from rlserver.editor.widget import Failed, Role
from rlserver.editor.widgets.arguments import PREFIX
from rlserver.editor.widgets.recording import print_last_kbd_macro, stop_recording

_ARROWS = {"A": "previous-history", "B": "next-history", "C": "forward-char", "D": "backward-char"}
_MOST_KEYS_SHOWN = 5


@command("abort", role=Role.BREAK)
def abort(engine: Engine) -> None:
    """Give up a count, a search or a macro. The line stays."""
    engine.reader.drop_pushed()
    stop_recording(engine)
    raise Failed


@command("emacs-editing-mode")
def emacs_editing_mode(engine: Engine) -> None:
    engine.keymaps.link("emacs", "main")
    engine.select_keymap("main")
    engine.line.undo.close_group()
    engine.line.overwriting = False


@command("do-lowercase-version", **PREFIX)
def do_lowercase_version(engine: Engine) -> None:
    """Do what the same key does in lower case."""
    keys = engine.reader.sequence
    lower = keys[:-1] + keys[-1:].lower()
    if lower == keys:
        raise Failed
    engine.reader.push(lower)
    engine.carry(engine.command.argument)


@command("skip-csi-sequence")
async def skip_csi_sequence(engine: Engine) -> None:
    """Bound to `\\e[`, swallow the rest of a key that has no binding."""
    while " " <= await engine.reader.read_char() < "@":
        pass


@command("arrow-key-prefix")
async def arrow_key_prefix(engine: Engine) -> None:
    """Take the next letter, A to D, for an arrow key."""
    if not (name := _ARROWS.get((await engine.reader.read_char()).upper())):
        raise Failed
    await dispatch.call(engine, name)


command("re-read-init-file")(read_again)


def _print(engine: Engine, as_inputrc: list[str], as_prose: list[str]) -> None:
    """With a count, a listing can be pasted into an inputrc."""
    if not (rows := as_inputrc if engine.command.argument.given else as_prose):
        raise Failed
    engine.frontend.print("\n".join(rows))


@command("dump-functions")
def dump_functions(engine: Engine) -> None:
    """List the commands and their keys."""
    bound: dict[str, list[str]] = defaultdict(list, {name: [] for name in engine.widgets})
    for keys, binding in sorted(engine.keymap.bindings.items()):
        if isinstance(binding, str):
            bound[binding].append(f'"{show_sequence(keys)}"')
    as_inputrc, as_prose = [], []
    for name, spellings in sorted(bound.items()):
        as_inputrc += [f"{keys}: {name}" for keys in spellings] or [f"# {name} (not bound)"]
        some = ", ".join(spellings[:_MOST_KEYS_SHOWN]) + (
            ", ..." if len(spellings) > _MOST_KEYS_SHOWN else ""
        )
        as_prose.append(f"{name} is on {some}" if spellings else f"{name} is not bound to any key")
    _print(engine, as_inputrc, as_prose)


@command("dump-macros")
def dump_macros(engine: Engine) -> None:
    """List the keys that are bound to text."""
    macros = [
        (show_sequence(keys), show_sequence(binding.text))
        for keys, binding in sorted(engine.keymap.bindings.items())
        if isinstance(binding, Macro)
    ]
    as_inputrc = [f'"{keys}": "{text}"' for keys, text in macros]
    _print(engine, as_inputrc, [f"{keys} types {text}" for keys, text in macros])


@command("dump-variables")
def dump_variables(engine: Engine) -> None:
    """List the variables and their values."""
    values = sorted(variables.values(engine).items())
    as_inputrc = [f"set {name} {value}" for name, value in values]
    _print(engine, as_inputrc, [f"{name} is {value}" for name, value in values])


command("print-last-kbd-macro", show_sequence)(print_last_kbd_macro)
