"""readline's commands, a module for each family. Importing this package fills the table."""

from rlserver.dialects.readline.widgets import (  # noqa: F401
    arguments,
    changing,
    completing,
    control,
    history,
    killing,
    moving,
    searching,
    undoing,
    vi_editing,
    vi_modes,
)
from rlserver.dialects.readline.widgets.table import COMMANDS

__all__ = ["COMMANDS"]
