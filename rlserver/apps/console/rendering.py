"""rich, set up for one user's terminal."""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import Literal

from rich.console import Console
from rich.table import Table
from rich.text import Text

from rlserver import Session
from rlserver.apps.text import one_line

_COLOR_SYSTEMS: dict[int, Literal["standard", "256"] | None] = {0: None, 16: "standard", 256: "256"}


def rich_console(session: Session) -> Console:
    """It is for rendering only: nothing is written to it, and it heeds none of the server's variables."""
    columns, rows = session.size
    return Console(
        file=io.StringIO(),
        width=columns,
        height=rows,
        color_system=_COLOR_SYSTEMS.get(session.colors, "truecolor"),
        force_terminal=True,
        force_jupyter=False,
        markup=False,
        emoji=False,
        highlight=False,
        _environ={},
    )


def table(session: Session, headings: list[str], rows: Iterable[Iterable[object]]) -> Table | str:
    """For a script, which has no width, fields are separated by tabs and never wrapped."""
    cells = [[one_line(str(cell)) for cell in row] for row in rows]
    if not session.interactive:
        return "\n".join("\t".join(row) for row in [headings, *cells])
    made = Table(box=None, pad_edge=False)
    for heading in headings:
        made.add_column(heading, overflow="fold")
    for row in cells:
        made.add_row(*map(Text, row))
    return made
