"""Reading a little text in the status row, with the few editing functions that zsh allows there."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import VI_WORDS
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import SELF_INSERT
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import Failed

LONGEST = 1000
ERASE = frozenset({"backward-delete-char", "vi-backward-delete-char"})
_ERASE_WORD = frozenset({"backward-kill-word", "vi-backward-kill-word", "kill-region"})
_ERASE_ALL = frozenset({"kill-whole-line", "vi-kill-line", "backward-kill-line"})
_ACCEPT = frozenset({"accept-line", "vi-cmd-mode"})
_COMPLETE = frozenset(
    {
        "list-choices",
        "delete-char-or-list",
        "complete-word",
        "expand-or-complete",
        "expand-or-complete-prefix",
    }
)


@contextmanager
def borrowed_status(engine: Engine) -> Iterator[None]:
    """The status row and the insert keymap, for as long as a mini-buffer is open.

    An interrupt closes the mini-buffer and keeps the line. With no line to keep, it gives a new prompt.
    """
    keymap, keeps_line = engine.keymap_name, bool(engine.buffer.text)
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
        engine.view.match = None


async def read_role(engine: Engine, local: str) -> str:
    """The standard name of the next command, with the keymap named `local` on top."""
    if engine.reader.queue:
        await engine.checkpoint()
    command = await dispatch.read_command(engine, engine.keymaps.get(local))
    return dispatch.role_of(engine, command.widget)


async def text_of(engine: Engine, role: str) -> str | None:
    """What a command types, which is nothing if it only redraws. None for any other command."""
    key = engine.reader.sequence[-1:]
    if role == SELF_INSERT:
        return key
    if role == "self-insert-unmeta":
        return unmeta(key)
    if role == "magic-space":
        return " "
    if role in ("quoted-insert", "vi-quoted-insert"):
        return await engine.reader.read_char()
    if role == "bracketed-paste":
        return await engine.reader.read_paste() or ""
    if role in ("redisplay", "clear-screen"):
        engine.frontend.redraw(clear=role == "clear-screen")
        return ""
    return None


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
            role = await read_role(engine, "command" if complete else "")
            if role == "send-break":
                raise Failed
            if role in _ACCEPT:
                answer = settle(text) if settle else text
                if answer is not None:
                    return answer
                text = complete(text) if complete else text
            elif complete and (role in _COMPLETE or engine.reader.sequence in " \t"):
                text = complete(text)
            else:
                text = await _edited(engine, role, text)


async def _edited(engine: Engine, role: str, text: str) -> str:
    if role in ERASE:
        return text[: motions.previous_char(text, len(text))]
    if role in _ERASE_WORD:
        return text[: motions.vi_previous_word(VI_WORDS, text, len(text))]
    if role in _ERASE_ALL:
        return ""
    typed = await text_of(engine, role)
    if typed is None or len(text + typed) > LONGEST:
        engine.bell()
        return text
    return text + typed
