"""The functions of FvwmConsoleC by name. Words are all that lies between blanks."""

from __future__ import annotations

from dataclasses import dataclass

import rlserver.editor.widgets  # noqa: F401
from rlserver.dialects.common import is_command_line
from rlserver.dialects.fvwm import listings, searching
from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import BLANK_WORDS, SPACE
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Call, Macro
from rlserver.editor.widget import STANDARD, Failed, Widgets
from rlserver.editor.widgets.arguments import number_argument
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.substituting import substitute_and_accept_line

_STANDARD_NAMES = {
    "boh": "beginning-of-history",
    "bol": "beginning-of-line",
    "cancel": "send-break",
    "del_back_line": "backward-kill-line",
    "del_forw_line": "kill-line",
    "del_line": "kill-buffer",
    "eoh": "end-of-history",
    "eol": "end-of-line",
    "next_char": "forward-char",
    "next_line": "down-line-or-history",
    "prev_char": "backward-char",
    "prev_line": "up-line-or-history",
    "quote": "quoted-insert",
    "self-insert": "self-insert",
    "subst": "substitute-line",
}

function = FUNCTIONS = Widgets({name: STANDARD[standard] for name, standard in _STANDARD_NAMES.items()})

function("bind")(listings.list_bindings)
function("list_func")(listings.list_functions)
function("search")(searching.search_forward)
function("search_rev")(searching.search_backward)
function("boh_ign_mode")(searching.to_oldest)
function("eoh_ign_mode")(searching.to_newest)


def _prompt_again(engine: Engine) -> None:
    engine.view.show_below()
    engine.frontend.leave_screen()
    engine.recall(engine.walk.newest)
    engine.walk.edits.clear()
    engine.buffer.set_text("")


@function("enter", role="accept-line")
async def enter(engine: Engine) -> None:
    """Apply the substitutions and send the line, unless it is blank. An answer is sent as it is."""
    if not is_command_line(engine):
        engine.accept()
    elif engine.buffer.text.strip() or engine.buffer.incomplete:
        await substitute_and_accept_line(engine)
    else:
        _prompt_again(engine)


@function("enter_wo_subst", role="accept-line")
def enter_wo_subst(engine: Engine) -> None:
    """Send the line as it is, even if it is blank."""
    engine.accept()


@function("prefix", transparent=True)
async def prefix(engine: Engine) -> None:
    """Wait for the rest of a key sequence, however long it takes."""
    reader, keymap = engine.reader, engine.keymap
    keys = reader.sequence + await reader.read_char()
    while keys in keymap.prefixes and keymap.get(keys) in (None, "prefix"):
        keys += await reader.read_char()
    reader.sequence, binding = keys, keymap.get(keys)
    if binding is None:
        raise Failed
    if isinstance(binding, Macro):
        reader.push(binding.text)
    else:
        await dispatch.call(engine, *(binding if isinstance(binding, Call) else Call(binding, ())))


async def _delete_chars(engine: Engine, motion: motions.Motion) -> None:
    count = number_argument(engine, 0) if engine.command.arguments else 1
    engine.delete_to((await engine.travel(motion, count))[0])


@function("bs", role="backward-delete-char", keeps_suffix=True)
async def bs(engine: Engine) -> None:
    """Delete the character before the cursor; `bs(n)` deletes n."""
    await _delete_chars(engine, motions.previous_char)


@function("del_char", keeps_suffix=True)
async def del_char(engine: Engine) -> None:
    """Delete the character under the cursor; `del_char(n)` deletes n."""
    await _delete_chars(engine, motions.next_char)


def _by_word(engine: Engine, motion: motions.WordMotion) -> int:
    return motion(BLANK_WORDS, engine.buffer.text, engine.buffer.cursor)


@function("next_word", advances=True)
def next_word(engine: Engine) -> None:
    """Move to the start of the next word."""
    engine.move(_by_word(engine, motions.next_word_start))


@function("prev_word")
def prev_word(engine: Engine) -> None:
    """Move to the start of this word or the one before."""
    engine.move(_by_word(engine, motions.previous_word_start))


@function("del_back_word", keeps_suffix=True)
def del_back_word(engine: Engine) -> None:
    """Delete to the start of this word or the one before."""
    engine.delete_to(_by_word(engine, motions.previous_word_start))


@function("del_forw_word")
def del_forw_word(engine: Engine) -> None:
    """Delete to the end of this word or the next."""
    buffer = engine.buffer
    if BLANK_WORDS.skip(buffer.text, buffer.cursor, SPACE) == len(buffer.text):
        raise Failed
    engine.delete_to(_by_word(engine, motions.next_word_end))


@function("ins_char", keeps_suffix=True)
def ins_char(engine: Engine) -> None:
    """`ins_char("text")` inserts the text. Without one, insert the key."""
    type_text(engine, "".join(engine.command.arguments or engine.reader.sequence[-1:]))


@dataclass(slots=True)
class Borrowed:
    """The entry that the last word came from, and the line as that word left it."""

    place: int = 0
    word: str = ""
    line: str = ""


def _insert_word(engine: Engine, number: int | None) -> None:
    """Words count from 1. None, or a number beyond them, is the last."""
    buffer, walk, last = engine.buffer, engine.walk, engine.memory(Borrowed)
    if walk.oldest == walk.newest or (number is not None and number < 1):
        raise Failed
    again = engine.command.previous.role == "insert-last-word" and buffer.text is last.line
    place = max(walk.oldest, (min(last.place, walk.newest) if again else walk.newest) - 1)
    word = ["", *walk.stored(place).split()][: number and number + 1][-1]
    buffer.replace(buffer.clamp(buffer.cursor - len(last.word) * again), buffer.cursor, word)
    last.place, last.word, last.line = place, word, buffer.text


@function("ins_last_word", role="insert-last-word")
def ins_last_word(engine: Engine) -> None:
    """Insert the last word of the previous entry; when repeated, of the one before that."""
    _insert_word(engine, None)


@function("ins_nth_word", role="insert-last-word")
def ins_nth_word(engine: Engine) -> None:
    """The same for the word that the key's digit numbers, or `ins_nth_word(n)`. The first is 1."""
    key = engine.reader.sequence[-1:]
    digit = int(key) if key.isdecimal() else 0
    _insert_word(engine, number_argument(engine, 0) if engine.command.arguments else digit)
