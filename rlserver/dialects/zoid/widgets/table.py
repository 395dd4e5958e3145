"""The table of functions. It starts with those that a standard widget does just as the manual says."""

from __future__ import annotations

from rlserver.editor.widgets import borrowed

_RENAMED = {
    "backward_char": "backward-char",
    "backward_delete_char": "backward-delete-char",
    "beginning_of_line": "vi-beginning-of-line",
    "delete_char": "delete-char",
    "forward_char": "forward-char",
    "next_history": "down-history",
    "operate_and_get_next": "accept-line-and-down-history",
    "overwrite_mode": "overwrite-mode",
    "previous_history": "up-history",
    "quoted_insert": "quoted-insert",
    "redraw_current_line": "redisplay",
    "self_insert": "self-insert",
    "switch_mode_command": "vi-cmd-mode",
    "unix_line_discard": "kill-buffer",
    "vi_append": "vi-add-next",
    "vi_append_at_end": "vi-add-eol",
    "vi_bigword_end": "vi-forward-blank-word-end",
    "vi_column": "vi-goto-column",
    "vi_delete_char": "vi-delete-char",
    "vi_delete_char_backward": "vi-backward-delete-char",
    "vi_delete_to_end": "vi-kill-eol",
    "vi_digit": "digit-argument",
    "vi_end_of_line": "vi-end-of-line",
    "vi_find": "vi-find-next-char",
    "vi_find_again": "vi-repeat-find",
    "vi_find_backward": "vi-find-prev-char",
    "vi_find_reversed": "vi-rev-repeat-find",
    "vi_first_non_blank": "vi-first-non-blank",
    "vi_insert": "vi-insert",
    "vi_left": "vi-backward-char",
    "vi_put_after": "vi-put-after",
    "vi_put_before": "vi-put-before",
    "vi_repeat": "vi-repeat-change",
    "vi_replace": "vi-replace",
    "vi_replace_char": "vi-replace-chars",
    "vi_right": "vi-forward-char",
    "vi_swap_case": "vi-swap-case",
    "vi_till": "vi-find-next-char-skip",
    "vi_till_backward": "vi-find-prev-char-skip",
    "vi_undo": "undo",
    "vi_yank_to_end": "vi-yank-eol",
    "vi_zero": "vi-digit-or-beginning-of-line",
}
"""The standard widgets that have other names here."""

function = FUNCTIONS = borrowed(_RENAMED)
