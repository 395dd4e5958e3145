"""Asking the user for a key or a little text, in the row under the line."""

from __future__ import annotations

from rlserver.dialects.zoid.rebinding import PRESS_AS
from rlserver.editor import dispatch, minibuffer
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.buffer import Buffer
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Call
from rlserver.editor.widget import Failed

_LEAVING = frozenset({"switch_mode_command", "return_empty_string"})
_ERASING = frozenset({"backward_delete_char", "delete_char_or_eof"})
_EDITING = {
    "backward_char", "forward_char", "beginning_of_line", "end_of_line", "backward_delete_char",
    "delete_char", "kill_line", "unix_line_discard", "unix_word_rubout",
}  # fmt: skip


async def read_function(engine: Engine, local: str = "") -> Call:
    """The next key's function, with the keymap named `local` on top, and what `bindchr` did resolved."""
    call = await minibuffer.read_call(engine, local)
    if call.widget == PRESS_AS and call.arguments:
        call, engine.reader.sequence = Call(call.arguments[0], ()), call.arguments[-1]
    return call


async def read_text(engine: Engine, prompt: str) -> str:
    """A mini-buffer with the editing keys of insert mode. Raises Failed if the user leaves it."""

    typed = Buffer(minibuffer.LONGEST)
    with minibuffer.borrowed_status(engine):
        while True:
            engine.view.show_status(prompt + typed.text, len(prompt) + typed.cursor)
            name, _ = await read_function(engine)
            text = await minibuffer.text_of(engine, dispatch.role_of(engine, name))
            if name == "accept_line":
                return typed.text
            if name in _LEAVING or (name in _ERASING and not typed.text):
                raise Failed
            try:
                if text is None:
                    await _edit(engine, typed, name.removesuffix("_or_eof"))
                else:
                    typed.insert(text)
            except Failed:
                engine.bell()


async def _edit(engine: Engine, typed: Buffer, name: str) -> None:
    """Run a function on the mini-buffer. None of these waits, so the swap is never painted."""
    if name not in _EDITING:
        raise Failed
    line = engine.buffer, engine.command.argument, engine.memory.kills.latest
    engine.line.buffer, engine.command.argument = typed, NO_ARGUMENT
    try:
        await dispatch.call(engine, f".{name}")
    finally:
        engine.line.buffer, engine.command.argument, engine.memory.kills.latest = line
