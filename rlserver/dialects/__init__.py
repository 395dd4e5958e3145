"""The editors whose keys and rc files are understood. Each is loaded when it is first wanted."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from rlserver.editor.dialect import Dialect

NAMES = ("zsh", "readline", "tecla", "zoid", "fvwm")


def load(name: str) -> Dialect:
    if name not in NAMES:
        raise ValueError(f"no such dialect: {name} (choose from {', '.join(NAMES)})")
    import_module("rlserver.editor.widgets")
    return cast("Dialect", import_module(f"{__name__}.{name}").DIALECT)
