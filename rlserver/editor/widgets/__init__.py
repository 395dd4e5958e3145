"""The standard widgets, a module for each family. Importing this package registers them all."""

from collections.abc import Mapping

from rlserver.editor.widget import STANDARD, Widgets
from rlserver.editor.widgets import (  # noqa: F401
    arguments,
    asking,
    completing,
    control,
    expanding,
    history,
    inserting,
    isearch,
    killing,
    moving,
    objects,
    operators,
    picker,
    recording,
    rewriting,
    searching,
    selecting,
    substituting,
    suggestions,
    surrounding,
    vi_editing,
    vi_moving,
    word_styles,
    yanking,
)


def borrowed(renamed: Mapping[str, str], same: str = "") -> Widgets:
    """The start of a dialect's table: standard widgets by its own names, and those whose names it shares."""
    own = {name: STANDARD[standard] for names, standard in renamed.items() for name in names.split()}
    return Widgets(own | {name: STANDARD[name] for name in same.split()})
