"""Prompts as cells."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from rlserver.display.cells import Cell, Row, cells_of, clip, fold
from rlserver.display.text import styled_runs


class Prompts(NamedTuple):
    """Shared between sessions, so none of its lists may be changed."""

    head: list[Row]
    """The prompt's rows above the one on which the text begins."""
    lead: list[Cell]
    continuation: list[Cell]
    right: list[Cell]


@lru_cache(maxsize=64)
def lay_out_prompts(prompt: str, continuation: str, rprompt: str, width: int) -> Prompts:
    *head, last = (row for line in styled_lines(prompt) for row in fold(line, width))
    if len(last.cells) == width:
        head.append(Row(last.cells, wrapped=True))
        last = Row([])
    return Prompts(
        head, last.cells, clip(styled_lines(continuation)[-1], width - 1), styled_lines(rprompt)[0]
    )


def styled_lines(text: str) -> list[list[Cell]]:
    lines: list[list[Cell]] = [[]]
    for run, style in styled_runs(text):
        first, *others = run.replace("\r\n", "\n").split("\n")
        lines[-1] += cells_of(first, style, len(lines[-1]))
        lines += [cells_of(line, style) for line in others]
    return lines
