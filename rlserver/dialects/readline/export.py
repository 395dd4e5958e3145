"""Reduces what `bind -v; bind -p; bind -s` prints to a short inputrc."""

from __future__ import annotations

import re

from rlserver.dialects.readline import variables
from rlserver.dialects.readline.bindings import KEYMAPS
from rlserver.dialects.readline.notation import parse_sequence
from rlserver.editor.input.notation import key_table

_SETTING = re.compile(r"set ([\w-]+) ?(.*)")
# bash writes `\000` after a key that is also the start of a longer binding.
_BINDING = re.compile(r'"((?:\\.|[^"\\])+?)(?:\\000)?": (.+)')
_NOT_THE_USERS = {
    *variables.WITHOUT_EFFECT,
    "history-size",
    "keymap",
    "editing-mode",
    "bind-tty-special-chars",
}
"""bash takes `history-size` from `HISTSIZE`, and most of the others from the terminal and the locale."""
_BASH_DEFAULTS = key_table(r"""
    complete-command               \e!
    complete-filename              \e/
    complete-hostname              \e@
    complete-into-braces           \e{
    complete-username              \e~
    complete-variable              \e$
    display-shell-version          ^X^V
    dynamic-complete-history       \e^I
    glob-complete-word             \eg
    insert-last-argument           \e. \e_
    possible-command-completions   ^X!
    possible-filename-completions  ^X/
    possible-hostname-completions  ^X@
    possible-username-completions  ^X~
    possible-variable-completions  ^X$
    shell-backward-word            \e^B
    shell-expand-line              \e^E
    shell-forward-word             \e^F
    shell-kill-word                \e^D
    shell-transpose-words          \e^T
    spell-correct-word             ^Xs
""")
"""What every bash binds, and nobody need be told about."""


def from_export(text: str) -> str | None:
    """A key that the export lacks keeps its default, since `bind -x` hides a key from it."""
    lines = text.splitlines()
    settings = {found[1]: found[2] for found in map(_SETTING.fullmatch, lines) if found}
    if not any(line.endswith(" (not bound)") for line in lines) or any(
        line.startswith("$") for line in lines
    ):
        return None
    bindings = [found for found in map(_BINDING.fullmatch, lines) if found]
    vi = settings.get("editing-mode", "vi" if ": vi-movement-mode" in text else "emacs") == "vi"
    commanding = settings.get("keymap") in ("vi", "vi-command", "vi-move")
    defaults = KEYMAPS["vicmd" if commanding else "viins" if vi else "emacs"]
    # The export shows the terminal's keys as they really are, unless bash has not shown a prompt yet.
    erase = "\x7f" if settings.get("bind-tty-special-chars") != "off" else None
    rc = [f"set editing-mode {'vi' if vi else 'emacs'}", "set bind-tty-special-chars off"]
    rc += ["set keymap vi-command"] if commanding else []
    rc += [
        f"set {name} {value}" for name, value in settings.items() if name in variables.NAMES - _NOT_THE_USERS
    ]
    for written, target in (found.groups() for found in bindings):
        keys = parse_sequence(written)
        usual = defaults.get(keys), _BASH_DEFAULTS.get(keys), "do-lowercase-version"
        if target not in usual and keys != erase:
            rc.append(f'"{written}": {target}')
    return "\n".join(rc)
