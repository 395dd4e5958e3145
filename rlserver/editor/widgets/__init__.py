"""The standard widgets, a module for each family. Importing this package registers them all."""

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
    recording,
    rewriting,
    searching,
    selecting,
    substituting,
    vi_editing,
    vi_moving,
    yanking,
)
