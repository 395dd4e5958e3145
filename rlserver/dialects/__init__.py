"""The editors whose keys and rc files are understood. Each is loaded when it is first wanted."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from rlserver.editor.dialect import Dialect, Report
    from rlserver.editor.port import Port

NAMES = ("zsh", "readline", "tecla", "zoid", "fvwm")


def load(name: str) -> Dialect:
    if name not in NAMES:
        raise ValueError(f"no such dialect: {name} (choose from {', '.join(NAMES)})")
    import_module("rlserver.editor.widgets")
    return cast("Dialect", import_module(f"{__name__}.{name}").DIALECT)


def check_rc(dialect: str, text: str, name: str) -> Report:
    """Read an rc file into an editor that no session has, and that may not reach the host."""
    from rlserver.editor.engine import Engine
    from rlserver.editor.keys import KeyQueue
    from rlserver.session.host import SystemHost

    engine = Engine(load(dialect), KeyQueue(), cast("Port", None), SystemHost(frozenset(), None))
    return engine.dialect.read_rc(engine, text, name)
