"""Undo. The engine's `undo_by_entry` policy does the work; readline adds counts and `revert-line`."""

from __future__ import annotations

from contextlib import suppress

from rlserver.dialects.readline.widgets.table import command
from rlserver.editor.engine import Engine
from rlserver.editor.undo import Splice
from rlserver.editor.widget import Failed
from rlserver.editor.widgets.control import undo

RUN_BYTES = 20


def last_run(typed: str) -> str:
    """Typing is undone in runs of up to 20 bytes, and a character of several bytes begins a new one."""
    wide = len(typed.rstrip("".join(map(chr, range(0x80))))) - 1
    start = 0 if wide < 0 else wide + 1 + RUN_BYTES - len(typed[wide].encode(errors="replace"))
    if start >= len(typed):
        return typed[max(wide, 0) :]
    return typed[start + (len(typed) - start - 1) // RUN_BYTES * RUN_BYTES :]


def rewrite(engine: Engine, start: int, end: int, new: str) -> None:
    """Change text in place. It is a step to undo even if the text stays the same."""
    engine.line.undo.commit()
    if new and new == engine.buffer.text[start:end] and len(engine.line.undo.done) < 1000:
        engine.line.undo.done.append(Splice(engine.walk.place, end, "", "", end, end, typed=False))
    engine.buffer.rewrite(start, end, new)


@command("undo vi-undo")
async def undo_times(engine: Engine) -> None:
    for _ in range(engine.count):
        await undo(engine)
        await engine.checkpoint()


@command("revert-line")
async def revert_line(engine: Engine) -> None:
    """Undo all changes to this line."""
    await undo(engine)
    with suppress(Failed):
        while True:
            await undo(engine, whole_run=True)
            await engine.checkpoint()
    if engine.vi_mode:
        engine.buffer.cursor = engine.buffer.mark = 0
