"""Reading a little text in the status row, with the few editing functions that zsh allows there."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import VI_WORDS
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Call
from rlserver.editor.input.queue import PASTE_START
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import Failed, Role

LONGEST = 1000


@contextmanager
def borrowed_status(engine: Engine) -> Iterator[None]:
    """The status row and the insert keymap, for as long as a mini-buffer is open.

    An interrupt closes the mini-buffer and keeps the line. With no line to keep, it gives a new prompt.
    """
    keymap, keeps_line = engine.line.keymap_name, bool(engine.buffer.text)
    engine.select_keymap("main")
    engine.view.show_below()
    try:
        yield
    except Interrupted:
        if keeps_line:
            raise Failed from None
        raise
    finally:
        engine.select_keymap(keymap)
        engine.view.show_status("")
        engine.view.show_below()
        engine.view.match = None


async def read_call(engine: Engine, local: str) -> Call:
    """The next command, with the keymap named `local` on top."""
    await engine.reader.checkpoint()
    return await dispatch.read_command(engine, engine.keymaps.get(local))


async def read_keystroke(engine: Engine, question: str) -> str:
    """All that one key sends, whatever it is bound to. A paste is dropped."""
    with borrowed_status(engine):
        engine.view.show_status(question, len(question))
        await engine.reader.read_binding(engine.keymap)
        keys = engine.reader.sequence
        if keys == PASTE_START:
            await engine.reader.read_paste()
    return keys


async def confirm_listing(engine: Engine, count: int) -> bool:
    return await read_keystroke(engine, f"Display all {count} possibilities? (y or n) ") in (
        "y",
        "Y",
        " ",
        "\t",
    )


async def text_of(engine: Engine, role: Role) -> str | None:
    """What a command types, which is nothing if it only redraws. None for any other command."""
    key = engine.reader.last_key
    if role is Role.QUOTED_INSERT:
        return await engine.reader.read_char()
    if role is Role.PASTE:
        return await engine.reader.read_paste() or ""
    if role in (Role.REDISPLAY, Role.CLEAR_SCREEN):
        engine.frontend.redraw(clear=role is Role.CLEAR_SCREEN)
        return ""
    return {Role.SELF_INSERT: key, Role.INSERT_UNMETA: unmeta(key), Role.MAGIC_SPACE: " "}.get(role)


def unmeta(key: str) -> str:
    return (chr(ord(key) & 0x7F) if "\x80" <= key <= "\xff" else key).replace("\r", "\n")


async def read_text(
    engine: Engine,
    prompt: str,
    *,
    complete: Callable[[str], str] | None = None,
    settle: Callable[[str], str | None] | None = None,
) -> str:
    """Read until Enter. Raises Failed if the user gives up.

    `complete` extends the text on Tab or a blank. `settle` turns it into the answer, or refuses with None.
    """
    text = ""
    with borrowed_status(engine):
        while True:
            engine.view.show_status(prompt + text, len(prompt + text))
            role = dispatch.role_of(engine, (await read_call(engine, "command" if complete else "")).widget)
            if role is Role.BREAK:
                raise Failed
            if role in (Role.ACCEPT, Role.COMMAND_MODE):
                answer = settle(text) if settle else text
                if answer is not None:
                    return answer
                text = complete(text) if complete else text
            elif complete and (role is Role.COMPLETE or engine.reader.sequence in " \t"):
                text = complete(text)
            else:
                text = await edited(engine, role, text)


async def edited(engine: Engine, role: Role, text: str) -> str:
    if role is Role.ERASE_CHAR:
        return text[: motions.previous_char(text, len(text))]
    if role in (Role.ERASE_WORD, Role.KILL_REGION):
        return text[: motions.vi_previous_word(VI_WORDS, text, len(text))]
    if role is Role.ERASE_LINE:
        return ""
    typed = await text_of(engine, role)
    if typed is None or len(text + typed) > LONGEST:
        engine.bell()
        return text
    return text + typed
