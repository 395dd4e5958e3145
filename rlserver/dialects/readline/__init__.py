"""GNU readline 8.2: its emacs and vi keymaps, its command names, and `.inputrc`."""

from __future__ import annotations

from rlserver.dialects.readline import hooks
from rlserver.dialects.readline.bindings import KEYMAPS
from rlserver.dialects.readline.rc import read_rc
from rlserver.dialects.readline.widgets import COMMANDS
from rlserver.editor.dialect import Dialect, Rules

DIALECT = Dialect(
    name="readline",
    keymaps=KEYMAPS,
    widgets=COMMANDS,
    read_rc=read_rc,
    rc_files=("$INPUTRC", "~/.inputrc", "/etc/inputrc"),
    options={"key_timeout": 0.5},
    rules=Rules(cursor_on_text=False, mark_moves=False),
    start_line=hooks.start_line,
    after_command=hooks.after_command,
    finish_line=hooks.finish_line,
)
