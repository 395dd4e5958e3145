"""`python -m examples.screenshot` draws docs/session.svg from a session with the job queue."""

import asyncio
import itertools
import re
import sys
from html import escape
from pathlib import Path

import rlserver.testing

from .jobs.admin import make_console
from .jobs.service import JobQueue

COLUMNS, ROWS = 76, 20
CELL, LINE, MARGIN = 8.4, 19, 16
BACKGROUND, FOREGROUND = "#1d2026", "#d8dce4"
PALETTE = {"red": "#ef6b73", "green": "#8fcf7a", "yellow": "#e8c477", "magenta": "#cd8be6", "cyan": "#62c4d6"}
PALETTE["bright_blue"] = "#7aa6f5"


async def picture() -> str:
    queue = JobQueue()
    console = make_console(queue)
    console.banner = ""
    worker = asyncio.create_task(queue.work())
    async with rlserver.testing.connect(console, user="ann", size=(COLUMNS, ROWS)) as terminal:
        await terminal.type("add nightly 20000\rwatch nightly\r")
        await terminal.expect("primes below", timeout=60)
        await terminal.type("pause\radd 'big one' 900000 --priority high\radd backfill\rlsit\rlist\r")
        await terminal.expect(re.compile(r"PRIMES.*jobs> ", re.DOTALL), timeout=60)
        await terminal.type("tasks \t\t\t")
        worker.cancel()
        return draw(terminal)


def draw(terminal: rlserver.testing.TestTerminal) -> str:
    width, height = round(COLUMNS * CELL) + 2 * MARGIN, len(terminal.screen) * LINE + 2 * MARGIN
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
        f' viewBox="0 0 {width} {height}"'
        ' font-family="ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace" font-size="14">',
        "<title>A session with an rlserver console</title>",
        f'<rect width="100%" height="100%" rx="8" fill="{BACKGROUND}"/>',
    ]
    for row, text in enumerate(terminal.screen):
        cells = [(column, terminal.style_at(column, row)) for column in range(len(text))]
        for style, run in itertools.groupby(cells, key=lambda cell: cell[1]):
            columns = [column for column, _ in run]
            parts += stretch(text[columns[0] : columns[-1] + 1], columns[0], row, style.split())
    parts.append(box(*terminal.cursor, cells=0.25))
    return "\n".join([*parts, "</svg>", ""])


def stretch(text: str, column: int, row: int, style: list[str]) -> list[str]:
    """Text in one style. Its length is fixed, so that columns line up whatever the font."""
    colour = next((PALETTE.get(word, word) for word in style if word in PALETTE or "#" in word), FOREGROUND)
    behind = [box(column, row, len(text))] if "reverse" in style else []
    looks = f'fill="{BACKGROUND if behind else colour}"'
    looks += ' font-weight="bold"' * ("bold" in style) + ' opacity="0.6"' * bool(
        {"dim", "bright_black"} & {*style}
    )
    place = (
        f'x="{MARGIN + column * CELL:.1f}" y="{MARGIN + row * LINE + 14}" textLength="{len(text) * CELL:.1f}"'
    )
    unbroken = escape(text).replace(" ", "&#160;")
    return [*behind, f"<text {place} {looks}>{unbroken}</text>"] if text.strip() else behind


def box(column: int, row: int, cells: float) -> str:
    place = f'x="{MARGIN + column * CELL:.1f}" y="{MARGIN + row * LINE}"'
    return f'<rect {place} width="{cells * CELL:.1f}" height="{LINE}" fill="{FOREGROUND}"/>'


if __name__ == "__main__":
    target = sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "session.svg"
    Path(target).write_text(asyncio.run(picture()), encoding="utf-8")
