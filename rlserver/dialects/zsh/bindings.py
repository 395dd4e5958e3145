"""The default keymaps of zsh 5.9, with Home, End and Delete added."""

from __future__ import annotations

from rlserver.editor.input.keymap import Keymap, Macro
from rlserver.editor.input.notation import key_table

_ANYWHERE = key_table("""
    accept-line                          ^J ^M
    bracketed-paste                      paste
    clear-screen                         ^L
    down-line-or-history                 down
    up-line-or-history                   up
""")

_EMACS = key_table(r"""
    accept-and-hold                      \ea \eA
    accept-line-and-down-history         ^O
    backward-char                        ^B left
    backward-delete-char                 ^H ^?
    backward-kill-word                   ^W \e^H \e^?
    backward-word                        \eb \eB
    beginning-of-buffer-or-history       \e<
    beginning-of-line                    ^A home
    capitalize-word                      \ec \eC
    clear-screen                         \e^L
    copy-prev-word                       \e^_
    copy-region-as-kill                  \ew \eW
    delete-char                          delete
    delete-char-or-list                  ^D
    digit-argument                       \e0 \e1 \e2 \e3 \e4 \e5 \e6 \e7 \e8 \e9
    down-case-word                       \el \eL
    down-line-or-history                 ^N
    end-of-buffer-or-history             \e>
    end-of-line                          ^E end
    exchange-point-and-mark              ^X^X
    execute-last-named-cmd               \ez
    execute-named-cmd                    \ex
    expand-history                       \e\x20 \e!
    expand-or-complete                   ^I
    expand-word                          ^X*
    forward-char                         ^F right
    forward-word                         \ef \eF
    get-line                             \eg \eG
    history-incremental-search-backward  ^R ^Xr
    history-incremental-search-forward   ^S ^Xs
    history-search-backward              \ep \eP
    history-search-forward               \en \eN
    infer-next-history                   ^X^N
    insert-last-word                     \e. \e_
    kill-buffer                          ^X^K
    kill-line                            ^K
    kill-whole-line                      ^U
    kill-word                            \ed \eD
    list-choices                         \e^D
    list-expand                          ^Xg ^XG
    neg-argument                         \e-
    overwrite-mode                       ^X^O
    push-line                            ^Q \eq \eQ
    quote-line                           \e'
    quote-region                         \e"
    quoted-insert                        ^V
    run-help                             \eh \eH
    self-insert-unmeta                   \e^I \e^J \e^M
    send-break                           ^G \e^G
    set-mark-command                     ^@
    spell-word                           \e$ \es \eS
    transpose-chars                      ^T
    transpose-words                      \et \eT
    undo                                 ^_ ^Xu ^X^U
    up-case-word                         \eu \eU
    up-line-or-history                   ^P
    vi-cmd-mode                          ^X^V
    vi-find-next-char                    ^X^F
    vi-goto-column                       \e|
    vi-join                              ^X^J
    vi-match-bracket                     ^X^B
    what-cursor-position                 ^X=
    which-command                        \e?
    yank                                 ^Y
    yank-pop                             \ey
""")


_VI = key_table("""
    list-choices                         ^D
    list-expand                          ^G
    vi-backward-char                     left
    vi-beginning-of-line                 home
    vi-end-of-line                       end
    vi-forward-char                      right
""")

_VIINS = key_table(r"""
    expand-or-complete                   ^I
    redisplay                            ^R
    self-insert                          ^A ^B ^C ^E ^F ^K ^N ^O ^P ^S ^T ^Y ^Z ^\\ ^] ^^ ^_
    vi-backward-delete-char              ^H ^?
    vi-backward-kill-word                ^W
    vi-cmd-mode                          \e
    vi-kill-line                         ^U
    vi-quoted-insert                     ^Q ^V
""")

_VICMD = key_table(r"""
    beep                                 \e
    beginning-of-buffer-or-history       gg
    digit-argument                       1 2 3 4 5 6 7 8 9
    down-history                         ^N
    down-line-or-history                 j
    execute-named-cmd                    :
    list-choices                         =
    pound-insert                         #
    redo                                 ^R
    undo                                 u
    up-history                           ^P
    up-line-or-history                   k
    vi-add-eol                           A
    vi-add-next                          a
    vi-backward-blank-word               B
    vi-backward-blank-word-end           gE
    vi-backward-char                     h ^H ^?
    vi-backward-delete-char              X
    vi-backward-word                     b
    vi-backward-word-end                 ge
    vi-change                            c
    vi-change-eol                        C
    vi-change-whole-line                 S
    vi-delete                            d
    vi-delete-char                       x delete
    vi-digit-or-beginning-of-line        0
    vi-down-case                         gu
    vi-down-line-or-history              +
    vi-end-of-line                       $
    vi-fetch-history                     G
    vi-find-next-char                    f
    vi-find-next-char-skip               t
    vi-find-prev-char                    F
    vi-find-prev-char-skip               T
    vi-first-non-blank                   \^
    vi-forward-blank-word                W
    vi-forward-blank-word-end            E
    vi-forward-char                      l \x20
    vi-forward-word                      w
    vi-forward-word-end                  e
    vi-goto-column                       |
    vi-goto-mark                         `
    vi-goto-mark-line                    '
    vi-history-search-backward           /
    vi-history-search-forward            ?
    vi-indent                            >
    vi-insert                            i
    vi-insert-bol                        I
    vi-join                              J
    vi-kill-eol                          D
    vi-match-bracket                     %
    vi-open-line-above                   O
    vi-open-line-below                   o
    vi-oper-swap-case                    g~
    vi-put-after                         p
    vi-put-before                        P
    vi-repeat-change                     .
    vi-repeat-find                       ;
    vi-repeat-search                     n
    vi-replace                           R
    vi-replace-chars                     r
    vi-rev-repeat-find                   ,
    vi-rev-repeat-search                 N
    vi-set-buffer                        "
    vi-set-mark                          m
    vi-substitute                        s
    vi-swap-case                         ~
    vi-unindent                          <
    vi-up-case                           gU
    vi-up-line-or-history                -
    vi-yank                              y
    vi-yank-whole-line                   Y
    visual-line-mode                     V
    visual-mode                          v
    what-cursor-position                 ga
""")
_DOUBLED = {"gUU": Macro("gUgU"), "guu": Macro("gugu"), "g~~": Macro("g~g~")}

_OBJECTS = key_table("""
    down-line                            j down
    select-a-blank-word                  aW
    select-a-shell-word                  aa
    select-a-word                        aw
    select-in-blank-word                 iW
    select-in-shell-word                 ia
    select-in-word                       iw
    up-line                              k up
""")

_VISUAL = key_table(r"""
    deactivate-region                    \e
    exchange-point-and-mark              o
    put-replace-selection                p
    vi-delete                            x
    vi-down-case                         u
    vi-oper-swap-case                    ~
    vi-up-case                           U
""")


KEYMAPS = {
    "emacs": Keymap.for_typing(_ANYWHERE | _EMACS),
    "viins": Keymap.for_typing(_ANYWHERE | _VI | _VIINS | key_table("delete-char delete")),
    "vicmd": Keymap({**_ANYWHERE, **_VI, **_VICMD, **_DOUBLED}),
    "visual": Keymap(_OBJECTS | _VISUAL),
    "viopp": Keymap(_OBJECTS | key_table(r"vi-cmd-mode \e")),
    "isearch": Keymap({}),
    "command": Keymap(key_table("send-break ^G\n accept-line ^J ^M")),
}
