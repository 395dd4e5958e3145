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


async def table(session: Session, headings: list[str], rows: Iterable[Iterable[object]]) -> Table | str:
    """For a script, which has no width, fields are separated by tabs and never wrapped."""
    lines, made = ["\t".join(headings)], Table(box=None, pad_edge=False)
    for heading in headings:
        made.add_column(heading, overflow="fold")
    for count, row in enumerate(rows, 1):
        cells = [one_line(str(cell)) for cell in row]
        if session.interactive:
            made.add_row(*map(Text, cells))
        else:
            lines.append("\t".join(cells))
        if not count % 100:
            await session.drain()
    return made if session.interactive else "\n".join(lines)
