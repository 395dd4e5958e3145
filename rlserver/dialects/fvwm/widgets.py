"""The functions of FvwmConsoleC by name. Words are all that lies between blanks."""

from __future__ import annotations

import sys

from rlserver.dialects.common import is_command_line
from rlserver.dialects.fvwm import listings
from rlserver.editor import dispatch, motions
from rlserver.editor.alphabet import BLANK_WORDS, SPACE
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import Call, Macro
from rlserver.editor.search import IncrementalSearch, Query
from rlserver.editor.widget import BACKWARD, FORWARD, Failed, Role
from rlserver.editor.widgets import borrowed
from rlserver.editor.widgets.arguments import number_argument
from rlserver.editor.widgets.history import LastWord, to_history_end
from rlserver.editor.widgets.inserting import type_text
from rlserver.editor.widgets.substituting import substitute_and_accept_line

_RENAMED = {
    "enter_wo_subst": "accept-line",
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
    "subst": "substitute-line",
}
"""The standard widgets that have other names here."""

function = FUNCTIONS = borrowed(_RENAMED, "self-insert")

function("bind")(listings.list_bindings)
function("list_func")(listings.list_functions)


class FvwmSearch(IncrementalSearch):
    """It takes a regular expression, and goes on after a jump to an end of history.

    A character that finds nothing is dropped, unless it leaves the pattern unfinished.
    """

    by_entry = True
    unfinished = False

    def query(self, text: str) -> Query:
        self.unfinished = False
        try:
            return Query.regex(text)
        except Failed:  # Until it is a pattern, it is plain text.
            self.unfinished = True
            return Query(text)

    def show_status(self) -> None:
        status = f"{'search' if self.spot.step > 0 else 'search back'}: {self.spot.text}"
        self.engine.view.show_status(status, len(status))

    def cursor_at(self, span: tuple[int, int], step: int) -> None:
        return None

    async def obey(self, call: Call) -> bool:
        spot, widget = self.spot, self.engine.widgets.get(call.widget)
        if widget and widget.function is jump:
            await dispatch.call(self.engine, call.widget)
            self.spots.append(spot._replace(place=self.engine.walk.place, span=(0, 0), cursor=None))
            self.back(0)
        elif not await super().obey(call):
            return False
        if self.spot.failing and not self.unfinished:
            self.spots[-1] = spot._replace(step=self.spot.step)
        return True


@function("search", FORWARD, role=Role.SEARCH_FORWARD)
@function("search_rev", BACKWARD, role=Role.SEARCH_BACKWARD)
async def search(engine: Engine, step: int) -> None:
    """Search history for a regular expression as you type."""
    await FvwmSearch(engine, step).run()


@function("boh_ign_mode", BACKWARD)
@function("eoh_ign_mode", FORWARD)
def jump(engine: Engine, step: int) -> None:
    """Go to that end of history. A search goes on from there."""
    to_history_end(engine, step)


def _prompt_again(engine: Engine) -> None:
    engine.view.show_below()
    engine.frontend.leave_screen()
    engine.recall(engine.walk.newest)
    engine.walk.edits.clear()
    engine.buffer.set_text("")


@function("enter", role=Role.ACCEPT)
async def enter(engine: Engine) -> None:
    """Apply the substitutions and send the line, unless it is blank. An answer is sent as it is."""
    if not is_command_line(engine):
        engine.accept()
    elif engine.buffer.text.strip() or engine.buffer.incomplete:
        await substitute_and_accept_line(engine)
    else:
        _prompt_again(engine)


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


@function("bs", motions.previous_char, role=Role.ERASE_CHAR, keeps_suffix=True)
@function("del_char", motions.next_char, keeps_suffix=True)
async def delete_chars(engine: Engine, motion: motions.Motion) -> None:
    """Delete a character; with an argument, as in `bs(3)`, that many."""
    count = number_argument(engine, 0) if engine.command.arguments else 1
    engine.delete_to((await engine.travel(motion, count))[0])


def _by_word(engine: Engine, motion: motions.WordMotion) -> int:
    return motion(BLANK_WORDS, engine.buffer.text, engine.buffer.cursor)


@function("next_word", motions.next_word_start, advances=True)
@function("prev_word", motions.previous_word_start)
def to_word(engine: Engine, motion: motions.WordMotion) -> None:
    """Move to the start of a word."""
    engine.move(_by_word(engine, motion))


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
    type_text(engine, "".join(engine.command.arguments or engine.reader.last_key))


@function("ins_last_word", False)
@function("ins_nth_word", True)
def insert_word(engine: Engine, numbered: bool) -> None:
    """Insert a word of the previous entry; when repeated, of the one before that. `ins_nth_word` counts
    from 1, and takes its number from the key's digit or as `ins_nth_word(n)`.
    """
    walk, last, key, number = engine.walk, engine.memory(LastWord), engine.reader.last_key, sys.maxsize
    if numbered:
        digit = int(key) if key.isdecimal() else 0
        number = number_argument(engine, 0) if engine.command.arguments else digit
    if walk.oldest == walk.newest or number < 1:
        raise Failed
    place = max(walk.oldest, (min(last.place, walk.newest) if engine.command.again else walk.newest) - 1)
    last.insert(engine, place, ["", *walk.stored(place).split()[:number]][-1], replacing=engine.command.again)
