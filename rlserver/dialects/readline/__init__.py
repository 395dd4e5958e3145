"""GNU readline 8.2: its emacs and vi keymaps, its command names, and `.inputrc`."""

from __future__ import annotations

from rlserver.dialects.readline import hooks
from rlserver.dialects.readline.bindings import KEYMAPS
from rlserver.dialects.readline.export import from_export
from rlserver.dialects.readline.rc import read_rc
from rlserver.dialects.readline.widgets import COMMANDS
from rlserver.dialects.readline.widgets.undoing import last_run
from rlserver.editor.dialect import DialectSpec, Hooks, Policies

DIALECT = DialectSpec(
    name="readline",
    keymaps=KEYMAPS,
    widgets=COMMANDS,
    read_rc=read_rc,
    from_export=from_export,
    rc_files=("$INPUTRC", "~/.inputrc", "/etc/inputrc"),
    options={"key_timeout": 0.5},
    policies=Policies(
        mark_moves=False,
        newline_is_text=True,
        dot_repeats_typing=False,
        kills_join="after any kill",
        ring_size=9,
        undo_by_entry=True,
        undone_typing=last_run,
        recall_stops_at_ends=True,
        recall_keeps_edits=True,
    ),
    hooks=Hooks(hooks.start_line, hooks.after_command, hooks.finish_line, hooks.mark_prompt),
)
