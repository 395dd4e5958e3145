"""The fvwm dialect."""

from rlserver.dialects.zsh.keys import KEYMAPS
from rlserver.editor.dialect import Dialect, Report
from rlserver.editor.widget import STANDARD

DIALECT = Dialect("fvwm", KEYMAPS, STANDARD, lambda engine, text, name: Report())
