"""Term::ReadLine::Zoid 0.07: control keys while typing, POSIX vi commands, and a `:` mini-buffer."""

from __future__ import annotations

from rlserver.dialects.zoid import hooks, rc
from rlserver.dialects.zoid.attributes import Attributes
from rlserver.dialects.zoid.bindings import KEYMAPS
from rlserver.dialects.zoid.widgets import FUNCTIONS
from rlserver.editor.dialect import DialectSpec, Hooks, Policies

DIALECT = DialectSpec(
    name="zoid",
    keymaps=KEYMAPS,
    widgets=FUNCTIONS,
    read_rc=rc.read_rc,
    rc_files=("~/.perl_rl_zoid_rc", "~/.zoid/perl_rl_zoid_rc", "/etc/perl_rl_zoid_rc"),
    options={"key_timeout": Attributes.ESCAPE_TIMEOUT},
    policies=Policies(
        interrupt_is_a_key=True,
        end_of_file_is_a_key=True,
        dot_repeats_typing=False,
        kills_join="never",
        recall_stops_at_ends=True,
        recall_restores_cursor=True,
    ),
    read_environment=rc.read_environment,
    attributes=Attributes,
    hooks=Hooks(hooks.start_line, hooks.after_command, hooks.finish_line, hooks.after_prompts),
    admits=hooks.admits,
)
