"""libtecla 1.6.3."""

from rlserver.dialects.zsh.keys import KEYMAPS
from rlserver.editor.dialect import Dialect, Report
from rlserver.editor.widget import STANDARD

DIALECT = Dialect("tecla", KEYMAPS, STANDARD, read_rc=lambda engine, text, name: Report())
