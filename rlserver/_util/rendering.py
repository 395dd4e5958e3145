"""rich, set up for one user's terminal and imported only when it is needed."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from rich.console import Console

_COLOR_SYSTEMS: dict[int, Literal["standard", "256"] | None] = {0: None, 16: "standard", 256: "256"}


def is_rich(value: object) -> bool:
    return hasattr(type(value), "__rich_console__") or hasattr(type(value), "__rich__")


def rich_console(size: tuple[int, int], colors: int | None) -> Console:
    """A console that only renders, and ignores the server's environment. `colors` is None for a script."""
    from rich.console import Console

    return Console(
        file=io.StringIO(),
        width=size[0],
        height=size[1],
        color_system=_COLOR_SYSTEMS.get(colors or 0, "truecolor"),
        force_terminal=colors is not None,
        force_jupyter=False,
        legacy_windows=False,
        markup=False,
        emoji=False,
        highlight=False,
        _environ={},
    )
