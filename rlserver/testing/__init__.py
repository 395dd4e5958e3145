"""Test an application by typing at it and looking at its screen, with no socket and no sleeping."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rlserver.testing.kit import TestTerminal, connect

__all__ = ["TestTerminal", "connect"]


def __getattr__(name: str) -> object:
    # pytest imports this package for its plugin in every run, whether or not a test uses it.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from rlserver.testing import kit

    return getattr(kit, name)
