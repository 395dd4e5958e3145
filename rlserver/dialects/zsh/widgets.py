"""zsh's widgets, which are the engine's standard ones."""

import rlserver.editor.widgets  # noqa: F401
from rlserver.editor.widget import STANDARD

WIDGETS = STANDARD
