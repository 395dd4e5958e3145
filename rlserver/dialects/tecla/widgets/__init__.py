"""tecla's functions, a module for each family. Importing this package fills the table."""

from rlserver.dialects.tecla.widgets import changing, control, lines, modes  # noqa: F401
from rlserver.dialects.tecla.widgets.table import FUNCTIONS

__all__ = ["FUNCTIONS"]
