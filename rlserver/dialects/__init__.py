"""The editors whose keys and rc files are understood. Each is loaded when it is first wanted.

Each has a package with the same parts: `bindings` (the default keymaps), `widgets` (its names for the
standard widgets, and those that are really its own), `rc` (the reader of its file), and in `__init__` the
`DialectSpec` that joins them with its choice of the engine's policies.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from rlserver.dialects.custom import Dialect
    from rlserver.editor.dialect import DialectSpec

NAMES = ("zsh", "readline", "tecla", "zoid", "fvwm")


def load(name: str | Dialect) -> DialectSpec:
    if not isinstance(name, str):
        return name._spec
    if name not in NAMES:
        raise ValueError(f"no such dialect: {name} (choose from {', '.join(NAMES)})")

    return cast("DialectSpec", import_module(f"{__name__}.{name}").DIALECT)
