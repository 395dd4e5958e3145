"""The four keymaps. As in the manual, the later ones list only where they differ from the default one."""

from __future__ import annotations

from functools import partial

from rlserver.editor.input.keymap import Keymap
from rlserver.editor.input.notation import key_table, parse_keys
from rlserver.editor.input.queue import SPELLINGS

KEY_NAMES: dict[str, tuple[str, ...]] = {
    **{name.replace("-", "_"): spellings for name, spellings in SPELLINGS.items() if name != "paste"},
    "escape": ("\x1b",),
    "return": ("\r", "\n"),
    "tab": ("\t",),
    "backspace": ("\x7f", "\b"),
    "space": (" ",),
}
MAP_NAMES = {"default": "viins", "multiline": "multiline", "command": "vicmd", "isearch": "isearch"}
"""The manual's name for each keymap, and the engine's."""


_table = partial(key_table, spell=lambda word: KEY_NAMES.get(word, [parse_keys(word)]))


_DEFAULT = _table("""
    switch_mode_command      escape
    return_empty_string      ^C
    delete_char_or_eof       ^D
    delete_char              delete
    backward_delete_char     backspace
    complete                 tab
    accept_line              return
    operate_and_get_next     ^O
    kill_line                ^K
    clear_screen             ^L
    switch_mode_isearch      ^R
    unix_line_discard        ^U
    quoted_insert            ^V
    unix_word_rubout         ^W
    overwrite_mode           insert
    beginning_of_line        home ^A
    end_of_line              end ^E
    backward_char            left ^B
    forward_char             right ^F
    previous_history         up page_up ^P
    next_history             down page_down ^N
""")

_MULTILINE = _table("""
    insert_line              return
    backward_line            up
    forward_line             down
    page_up                  page_up
    page_down                page_down
""")

_ISEARCH = _table("""
    switch_mode_isearch      ^R
    backward_delete_char     backspace
""")

_COMMAND = _table(r"""
    vi_reset                 escape ^D
    accept_line              return
    backward_char            backspace
    suspend                  ^Z
    vi_insert                i
    vi_insert_at_start       I
    vi_append                a
    vi_append_at_end         A
    vi_multiline             m
    vi_multiline_at_end      M
    vi_replace               R
    vi_comment               #
    possible_completions     =
    vi_complete_path         \\
    vi_expand_path           *
    vi_macro                 @
    vi_swap_case             ~
    vi_repeat                .
    vi_editor                v
    vi_digit                 1 2 3 4 5 6 7 8 9
    vi_right                 l space
    vi_left                  h
    vi_next_word             w
    vi_next_bigword          W
    vi_word_end              e
    vi_bigword_end           E
    vi_previous_word         b
    vi_previous_bigword      B
    vi_first_non_blank       \^
    vi_end_of_line           $
    vi_zero                  0
    vi_column                |
    vi_find                  f
    vi_find_backward         F
    vi_till                  t
    vi_till_backward         T
    vi_find_again            ;
    vi_find_reversed         ,
    vi_change                c
    vi_change_to_end         C
    vi_change_line           S
    vi_substitute            s
    vi_replace_char          r
    vi_last_bigword          _
    vi_delete_char           x
    vi_delete_char_backward  X
    vi_delete                d
    vi_delete_to_end         D
    vi_yank                  y
    vi_yank_to_end           Y
    vi_put_after             p
    vi_put_before            P
    vi_undo                  u
    vi_undo_all              U
    vi_previous_history      k -
    vi_next_history          j +
    vi_go_to_history         G
    vi_search_again          n
    vi_search_reversed       N
    vi_mini_buffer           :
    vi_search_backward       /
    vi_search_forward        ?
    vi_increment             ^A
    vi_decrement             ^X
""")

_INSERT = Keymap.for_typing(_DEFAULT, "self_insert")
KEYMAPS = {
    "emacs": _INSERT,  # There is one insert mode, whichever is asked for.
    "viins": _INSERT,
    "multiline": Keymap(_MULTILINE, "self_insert", parents=("viins",)),
    "isearch": Keymap(_ISEARCH, parents=("viins",)),
    "vicmd": Keymap(_COMMAND, parents=("multiline", "viins")),
}
