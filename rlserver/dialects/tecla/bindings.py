"""The default bindings of libtecla 1.6.3, with Home, End, Delete and pasting added.

tecla has one table for vi, in which the keys of command mode begin with Meta. The engine has two keymaps.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TypeVar

from rlserver.dialects.tecla.notation import spellings
from rlserver.editor.input.keymap import SELF_INSERT, Keymap
from rlserver.editor.input.notation import key_table
from rlserver.editor.input.queue import ESC

T = TypeVar("T")

_table = partial(key_table, spell=spellings)
_PASTE = key_table("bracketed-paste paste")
ADDED = _PASTE | key_table("beginning-of-line home\n end-of-line end\n forward-delete-char delete")
"""Though they begin with Esc, these keys do not leave vi's input mode."""

_TERMINAL = _table(r"""
    user-interrupt              ^C
    abort                       ^\
    suspend                     ^Z
    start-output                ^Q
    stop-output                 ^S
    literal-next                ^V
    newline                     \n \r
    redisplay                   ^R
    backward-delete-char        ^H ^?
""")

_BOTH_MODES = _table(r"""
    cursor-right                right
    cursor-left                 left
    up-history                  up ^P
    down-history                down ^N
    clear-screen                ^L
    complete-word               ^I
    expand-filename             ^X*
    read-from-file              ^X^F
    read-init-files             ^X^R
    digit-argument              M-0 M-1 M-2 M-3 M-4 M-5 M-6 M-7 M-8 M-9
    beginning-of-history        M-<
    end-of-history              M->
""")

_EMACS = _table(r"""
    cursor-right                ^F
    cursor-left                 ^B
    insert-mode                 M-i
    beginning-of-line           ^A
    end-of-line                 ^E
    delete-line                 ^U
    kill-line                   ^K
    forward-word                M-f
    backward-word               M-b
    del-char-or-list-or-eof     ^D
    forward-delete-word         M-d
    backward-delete-word        M-^H M-^?
    upcase-word                 M-u
    downcase-word               M-l
    capitalize-word             M-c
    transpose-chars             ^T
    set-mark                    ^@
    exchange-point-and-mark     ^X^X
    kill-region                 ^W
    copy-region-as-kill         M-w
    yank                        ^Y
    history-search-backward     M-p
    history-search-forward      M-n
    list-glob                   ^Xg
    list-history                ^Xh
    repeat-history              M-o
    vi-mode                     M-^V
""")

_VI = _table(r"""
    vi-command-mode             \E
    user-interrupt              M-^C
    abort                       M-^\
    suspend                     M-^Z
    start-output                M-^Q
    stop-output                 M-^S
    list-or-eof                 ^D M-^D
    list-glob                   ^G
    backward-kill-line          ^U M-d^ M-d0
    backward-delete-word        ^W M-db M-dB
    cursor-right                M-l M-\040
    cursor-left                 M-h M-^H M-^?
    beginning-of-line           M-^
    end-of-line                 M-$
    goto-column                 M-|
    find-parenthesis            M-%
    backward-word               M-b M-B
    forward-word                M-e M-E
    forward-to-word             M-w M-W
    forward-find-char           M-f
    backward-find-char          M-F
    forward-to-char             M-t
    backward-to-char            M-T
    repeat-find-char            M-;
    invert-refind-char          M-,
    down-history                M-j M-+ M-^N
    up-history                  M-k M-- M-^P
    beginning-of-history        M-H
    end-of-history              M-L
    history-search-forward      M-J
    history-search-backward     M-K
    history-re-search-forward   M-n
    history-re-search-backward  M-N
    list-history                M-^Xh
    vi-append                   M-a
    vi-append-at-eol            M-A
    vi-insert                   M-i
    vi-insert-at-bol            M-I
    vi-overwrite                M-R
    vi-replace-char             M-r
    change-case                 M-~
    append-yank                 M-p
    yank                        M-P
    vi-undo                     M-u
    vi-repeat-change            M-.
    vi-change-rest-of-line      M-C M-c$
    vi-change-line              M-S M-cc
    vi-backward-change-word     M-cb M-cB
    vi-forward-change-word      M-ce M-cE M-cw M-cW
    vi-backward-change-find     M-cF
    vi-forward-change-find      M-cf
    vi-backward-change-to       M-cT
    vi-forward-change-to        M-ct
    vi-change-refind            M-c;
    vi-change-invert-refind     M-c,
    vi-backward-change-char     M-ch M-c^H M-c^?
    vi-forward-change-char      M-s M-cl M-c\040
    vi-change-to-bol            M-c^ M-c0
    vi-change-to-column         M-c|
    vi-change-to-parenthesis    M-c%
    backward-delete-char        M-X M-dh M-d^H M-d^?
    forward-delete-char         M-x M-dl M-d\040
    delete-line                 M-dd
    forward-delete-word         M-de M-dE M-dw M-dW
    backward-delete-find        M-dF
    forward-delete-find         M-df
    backward-delete-to          M-dT
    forward-delete-to           M-dt
    delete-refind               M-d;
    delete-invert-refind        M-d,
    kill-line                   M-D M-d$
    delete-to-column            M-d|
    delete-to-parenthesis       M-d%
    backward-copy-char          M-yh M-y^H M-y^?
    forward-copy-char           M-yl M-y\040
    forward-copy-word           M-ye M-yE M-yw M-yW
    backward-copy-word          M-yb M-yB
    forward-copy-find           M-yf
    backward-copy-find          M-yF
    forward-copy-to             M-yt
    backward-copy-to            M-yT
    copy-refind                 M-y;
    copy-invert-refind          M-y,
    copy-to-bol                 M-y^ M-y0
    copy-rest-of-line           M-y$
    copy-line                   M-Y M-yy
    copy-to-column              M-y|
    copy-to-parenthesis         M-y%
    emacs-mode                  M-^E
    clear-screen                M-^L
    redisplay                   M-^R
    complete-word               M-^I
    expand-filename             M-*
    read-init-files             M-^X^R
    newline                     M-\r M-\n
""")

_DRIVER = _table(r"""
    backward-kill-line          ^U
    backward-delete-word        ^W
    end-of-file                 ^D
""")
_PLAIN_CONTROLS = {chr(code): SELF_INSERT for code in range(0x20) if chr(code) != ESC}


def for_vi(bindings: Mapping[str, T]) -> tuple[dict[str, T], dict[str, T]]:
    """Deal bindings out to input mode and command mode.

    Esc and function keys go to both as they are, since a keymap has to match those whole.
    """
    whole = {keys: bound for keys, bound in bindings.items() if keys[:2] in (ESC, ESC + "[", ESC + "O")}
    plain = {keys: bound for keys, bound in bindings.items() if not keys.startswith(ESC)}
    meta = {keys[1:]: bound for keys, bound in bindings.items() if keys.startswith(ESC) and keys != ESC}
    return plain | whole, meta | whole


_VI_INPUT, _VI_COMMAND = for_vi(_TERMINAL | _BOTH_MODES | _VI | ADDED)

KEYMAPS = {
    "emacs": Keymap.for_typing(_TERMINAL | _BOTH_MODES | _EMACS | ADDED),
    "viins": Keymap.for_typing(_VI_INPUT),
    "vicmd": Keymap(_VI_COMMAND),
    "none": Keymap.for_typing(_PLAIN_CONTROLS | _TERMINAL | _DRIVER | _PASTE),
}
