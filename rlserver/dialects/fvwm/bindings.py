"""The default keys, and the notation in which a configuration names them."""

from __future__ import annotations

import re

from rlserver.editor.input.keymap import SELF_INSERT, Keymap
from rlserver.editor.input.notation import control, key_table, spell_out
from rlserver.editor.input.queue import ESC

_BINDINGS = key_table(r"""
    .complete-word  ^I
    bind            \ek ^X^B
    boh_ign_mode    \e<
    bol             ^A home
    bs              ^H ^?
    cancel          ^X^K
    del_back_word   ^W
    del_char        ^D delete
    del_forw_line   ^K
    del_forw_word   \ed
    del_line        ^U
    enter           ^J ^M
    enter_wo_subst  \e^J \e^M
    eoh_ign_mode    \e>
    eol             ^E end
    ins_last_word   \e.
    ins_nth_word    \e1 \e2 \e3 \e4 \e5 \e6 \e7 \e8 \e9
    list_func       \el
    next_char       ^F right
    next_line       ^N down
    next_word       \ef
    prefix          ^X
    prev_char       ^B left
    prev_line       ^P up
    prev_word       \eb
    quote           ^Q
    search          ^S
    search_rev      ^R
    subst           \es
""")

KEYMAPS = {
    "emacs": Keymap.for_typing(_BINDINGS),
    # There is no vi mode: whoever asks for it gets the same keys.
    "viins": Keymap({}, SELF_INSERT, parents=("emacs",)),
    "vicmd": Keymap({}, parents=("emacs",)),
}

_PART = re.compile(r"\\[cC](?P<control>.)|(?P<escape>\\[eEmM])|\\?(?P<plain>.)", re.DOTALL)
_SHOWN = {ESC: r"\e", "\x7f": r"\c?", "\\": "\\\\"}


def parse_sequence(text: str) -> str:
    r"""`\c` is Control. `\e` is Escape, and so is `\m`, which is how terminals send Meta."""
    return "".join(
        ESC if part["escape"] else part["plain"] or control(part["control"]) for part in _PART.finditer(text)
    )


def show_sequence(keys: str) -> str:
    """Text that `parse_sequence` reads back."""
    return spell_out(keys, _SHOWN, r"\c")
