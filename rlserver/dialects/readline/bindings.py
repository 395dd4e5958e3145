"""The default keymaps of the bare library, which bash and Python each change a little."""

from __future__ import annotations

from string import ascii_uppercase

from rlserver.editor.input.keymap import Keymap
from rlserver.editor.input.notation import key_table

_ANYWHERE = key_table(r"""
    accept-line                             ^J ^M
    backward-char                           left
    backward-word                           \e[1;3D \e[1;5D
    beginning-of-line                       home
    bracketed-paste-begin                   paste
    delete-char                             delete
    end-of-line                             end
    forward-char                            right
    forward-search-history                  ^S
    forward-word                            \e[1;3C \e[1;5C
    history-search-backward                 page-up
    history-search-forward                  page-down
    kill-word                               \e[3;5~
    next-history                            down
    overwrite-mode                          insert
    previous-history                        up
    quoted-insert                           ^V
    reverse-search-history                  ^R
    transpose-chars                         ^T
    unix-line-discard                       ^U
    yank                                    ^Y
""")

_EMACS = key_table(r"""
    abort                                   ^G ^X^G \e^G
    backward-char                           ^B
    backward-delete-char                    ^H ^?
    backward-kill-line                      ^X^?
    backward-kill-word                      \e^H \e^?
    backward-word                           \eb
    beginning-of-history                    \e<
    beginning-of-line                       ^A
    call-last-kbd-macro                     ^Xe
    capitalize-word                         \ec
    character-search                        ^]
    character-search-backward               \e^]
    clear-display                           \e^L
    clear-screen                            ^L
    complete                                ^I \e\e
    delete-char                             ^D
    delete-horizontal-space                 \e\\
    digit-argument                          \e- \e0 \e1 \e2 \e3 \e4 \e5 \e6 \e7 \e8 \e9
    downcase-word                           \el
    end-kbd-macro                           ^X)
    end-of-history                          \e>
    end-of-line                             ^E
    exchange-point-and-mark                 ^X^X
    forward-char                            ^F
    forward-word                            \ef
    insert-comment                          \e#
    insert-completions                      \e*
    kill-line                               ^K
    kill-word                               \ed
    next-history                            ^N
    non-incremental-forward-search-history  \en
    non-incremental-reverse-search-history  \ep
    operate-and-get-next                    ^O
    possible-completions                    \e= \e?
    previous-history                        ^P
    quoted-insert                           ^Q
    re-read-init-file                       ^X^R
    revert-line                             \e^R \er
    set-mark                                ^@ \e\x20
    start-kbd-macro                         ^X(
    tab-insert                              \e^I
    tilde-expand                            \e& \e~
    transpose-words                         \et
    undo                                    ^_ ^X^U
    unix-word-rubout                        ^W
    upcase-word                             \eu
    vi-editing-mode                         \e^J \e^M
    yank-last-arg                           \e. \e_
    yank-nth-arg                            \e^Y
    yank-pop                                \ey
""")
_CAPITALS = {prefix + letter: "do-lowercase-version" for prefix in "\x18\x1b" for letter in ascii_uppercase}
del _CAPITALS["\x1bO"]  # Esc O begins the arrow keys.

_VI = key_table("""
    vi-eof-maybe                            ^D
    vi-undo                                 ^_
    vi-unix-word-rubout                     ^W
""")

_VI_INSERT = key_table(r"""
    backward-delete-char                    ^H ^?
    complete                                ^I
    menu-complete                           ^N
    menu-complete-backward                  ^P
    self-insert                             ^A ^B ^E ^F ^G ^K ^L ^O ^Q ^X ^Z ^\\ ^] ^^
    vi-movement-mode                        \e
""")

_VI_COMMAND = key_table(r"""
    abort                                   ^G \e
    backward-char                           h ^H ^?
    beginning-of-line                       0
    clear-screen                            ^L
    emacs-editing-mode                      ^E
    end-of-line                             $
    forward-char                            l \x20
    insert-comment                          #
    kill-line                               ^K
    next-history                            j + ^N
    previous-history                        k - ^P
    quoted-insert                           ^Q
    revert-line                             U
    vi-append-eol                           A
    vi-append-mode                          a
    vi-arg-digit                            1 2 3 4 5 6 7 8 9
    vi-change-case                          ~
    vi-change-char                          r
    vi-change-to                            c C
    vi-char-search                          f F t T ; ,
    vi-column                               |
    vi-complete                             * = \\
    vi-delete                               x
    vi-delete-to                            d D
    vi-end-word                             e E
    vi-fetch-history                        G
    vi-first-print                          \^
    vi-goto-mark                            `
    vi-insert-beg                           I
    vi-insertion-mode                       i
    vi-match                                %
    vi-next-word                            w W
    vi-prev-word                            b B
    vi-put                                  p P
    vi-redo                                 .
    vi-replace                              R
    vi-rubout                               X
    vi-search                               / ?
    vi-search-again                         n N
    vi-set-mark                             m
    vi-subst                                s S
    vi-tilde-expand                         &
    vi-undo                                 u
    vi-yank-arg                             _
    vi-yank-to                              y Y
""")

KEYMAPS = {
    "emacs": Keymap.for_typing(_ANYWHERE | _CAPITALS | _EMACS),
    "viins": Keymap.for_typing(_ANYWHERE | _VI | _VI_INSERT),
    "vicmd": Keymap(_ANYWHERE | _VI | _VI_COMMAND),
}
