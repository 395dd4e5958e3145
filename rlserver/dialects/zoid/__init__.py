"""Term::ReadLine::Zoid 0.07: control keys while typing, POSIX vi commands, and a `:` mini-buffer."""

from __future__ import annotations

from rlserver.dialects.zoid import hooks, rc
from rlserver.dialects.zoid.attributes import Attributes
from rlserver.dialects.zoid.bindings import KEYMAPS
from rlserver.dialects.zoid.widgets import FUNCTIONS
from rlserver.editor.dialect import Dialect, Rules

DIALECT = Dialect(
    name="zoid",
    keymaps=KEYMAPS,
    widgets=FUNCTIONS,
    read_rc=rc.read_rc,
    rc_files=("~/.perl_rl_zoid_rc", "~/.zoid/perl_rl_zoid_rc", "/etc/perl_rl_zoid_rc"),
    options={"key_timeout": Attributes.ESCAPE_TIMEOUT},
    rules=Rules(interrupt_is_a_key=True, end_of_file_is_a_key=True, kills_join=False),
    read_environment=rc.read_environment,
    attributes=Attributes,
    start_line=hooks.start_line,
    after_command=hooks.after_command,
    finish_line=hooks.finish_line,
)
