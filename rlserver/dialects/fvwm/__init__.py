"""FvwmConsoleC, the editor of fvwm's console: emacs-like keys, and substitutions."""

from __future__ import annotations

from rlserver.dialects.fvwm.bindings import KEYMAPS
from rlserver.dialects.fvwm.rc import read_rc
from rlserver.dialects.fvwm.widgets import FUNCTIONS
from rlserver.editor.dialect import DialectSpec, Hooks
from rlserver.editor.engine import Engine


def _finish_line(engine: Engine) -> str:
    """History gets no entry twice in a row."""
    walk, line = engine.walk, engine.buffer.text
    if walk.newest and walk.stored(walk.newest - 1) == line:
        engine.remembered = None
    return line


DIALECT = DialectSpec(
    name="fvwm",
    keymaps=KEYMAPS,
    widgets=FUNCTIONS,
    read_rc=read_rc,
    rc_files=("$FVWM_USERDIR/config", "~/.fvwm/config", "~/.fvwm/.fvwm2rc", "~/.fvwm2rc"),
    hooks=Hooks(finish_line=_finish_line),
)
