"""Zoid's functions, a module for each family. Importing this package fills the table."""

from rlserver.dialects.zoid.widgets import colon, completing, default, history, programs, vi  # noqa: F401
from rlserver.dialects.zoid.widgets.table import FUNCTIONS

__all__ = ["FUNCTIONS"]
