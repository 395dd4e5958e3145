"""Term::ReadLine::Zoid 0.07."""

from rlserver.dialects.zsh.keys import KEYMAPS
from rlserver.editor.dialect import Dialect, Report
from rlserver.editor.widget import STANDARD

DIALECT = Dialect(name="zoid", keymaps=KEYMAPS, widgets=STANDARD, read_rc=lambda engine, text, name: Report())
