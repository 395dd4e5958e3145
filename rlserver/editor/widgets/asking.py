"""Running a widget by name, and asking the editor about its keys and its cursor."""

from __future__ import annotations

from rlserver.display.scene import Listing
from rlserver.editor import dispatch, minibuffer, motions
from rlserver.editor.completion import common_prefix
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import UNDEFINED, Call, Macro
from rlserver.editor.input.notation import quoted_keys, show_keys
from rlserver.editor.widget import STANDARD, UNOBTRUSIVE, Failed, widget

_MOST_KEYS_SHOWN = 4


async def _read_widget_name(engine: Engine, prompt: str) -> str:
    def matching(text: str) -> list[str]:
        dotted = [f".{name}" for name in engine.dialect.widgets] if text.startswith(".") else []
        return sorted(name for name in (*engine.widgets, *dotted) if name.startswith(text))

    def complete(text: str) -> str:
        names = matching(text)
        if len(names) != 1:
            engine.bell()
        stuck = len(names) > 1 and common_prefix(names) == text
        engine.view.show_below(listing=Listing(names) if stuck and engine.options.auto_list else None)
        return common_prefix(names) if names else text

    def settle(text: str) -> str | None:
        names = matching(text)
        return text if text in names else names[0] if len(names) == 1 else None

    return await minibuffer.read_text(engine, prompt, complete=complete, settle=settle)


class Named:
    last: str = ""


@widget("execute-named-cmd", transparent=True, **UNOBTRUSIVE)
async def execute_named_cmd(engine: Engine) -> None:
    """Ask for a widget's name, with completion, and run it."""
    name = await _read_widget_name(engine, "execute: ")
    if dispatch.find_widget(engine, name) is not STANDARD["execute-last-named-cmd"]:
        engine.memory(Named).last = name
    await dispatch.call(engine, name)


@widget("execute-last-named-cmd", transparent=True, **UNOBTRUSIVE)
async def execute_last_named_cmd(engine: Engine) -> None:
    if not (name := engine.memory(Named).last):
        raise Failed
    await dispatch.call(engine, name)


@widget("where-is", **UNOBTRUSIVE)
async def where_is(engine: Engine) -> None:
    """Ask for a widget's name, and show the keys that run it."""
    name = await _read_widget_name(engine, "Where is: ")
    bound = sorted(keys for keys, binding in engine.keymap.bindings.items() if binding == name)
    shown = " ".join(map(quoted_keys, bound[:_MOST_KEYS_SHOWN])) + (
        " et al" if len(bound) > _MOST_KEYS_SHOWN else ""
    )
    engine.view.show_below(f"{name} is on {shown}" if bound else f"{name} is not bound to any key")


@widget("describe-key-briefly", **UNOBTRUSIVE)
async def describe_key_briefly(engine: Engine) -> None:
    """Read a key sequence, and show what it is bound to."""
    engine.view.show_status("Describe key briefly: _")
    try:
        binding = await engine.reader.read_binding(engine.keymap, dispatch.local_keymap(engine))
    finally:
        engine.view.show_status("")
    if isinstance(binding, Macro):
        binding = quoted_keys(binding.text)
    name = binding.widget if isinstance(binding, Call) else binding or UNDEFINED
    engine.view.show_below(f"{quoted_keys(engine.reader.sequence)} is {name}")


@widget("read-command")
async def read_command(engine: Engine) -> None:
    """Read a key sequence, and leave the name of its widget in `editor.reply`."""
    engine.command.reply = (await dispatch.read_command(engine, dispatch.local_keymap(engine))).widget


@widget("what-cursor-position", **UNOBTRUSIVE)
def what_cursor_position(engine: Engine) -> None:
    """Show the character under the cursor, its code, and where the cursor is."""
    buffer = engine.buffer
    text, cursor = buffer.text, buffer.cursor
    what = "EOF"
    if cursor < len(text):
        char, code = text[cursor : motions.next_char(text, cursor)], ord(text[cursor])
        names = {" ": "SPC", "\t": "TAB", "\n": "LFD"}
        name = names.get(char, char if char.isprintable() else show_keys(char))
        what = f"Char: {name} (0{code:o}, {code}, {code:#x})"
    percent = 100 * cursor // len(text) if text else 0
    column = cursor - buffer.line_start
    engine.view.show_below(f"{what}  point {cursor + 1} of {len(text) + 1}({percent}%)  column {column}")
