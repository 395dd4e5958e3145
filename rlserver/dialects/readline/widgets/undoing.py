"""Undo on the engine's log: each history entry has its own steps, and there is no redo."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rlserver.dialects.readline.widgets.table import command
from rlserver.editor.engine import Engine
from rlserver.editor.undo import Splice
from rlserver.editor.widget import Failed

RUN_BYTES = 20


def last_run(typed: str) -> str:
    """Typing is undone in runs of up to 20 bytes, and a character of several bytes begins a new one."""
    wide = len(typed.rstrip("".join(map(chr, range(0x80))))) - 1
    start = 0 if wide < 0 else wide + 1 + RUN_BYTES - len(typed[wide].encode(errors="replace"))
    if start >= len(typed):
        return typed[max(wide, 0) :]
    return typed[start + (len(typed) - start - 1) // RUN_BYTES * RUN_BYTES :]


def commit(engine: Engine) -> None:
    engine.undo.commit(engine.walk.place)


@contextmanager
def one_step(engine: Engine) -> Iterator[None]:
    """Whatever is committed inside is undone at once."""
    commit(engine)
    first = len(engine.undo.done)
    yield
    commit(engine)
    for splice in engine.undo.done[first + 1 :]:
        splice.joined = True


def rewrite(engine: Engine, start: int, end: int, new: str) -> None:
    """Change text in place. It is a step to undo even if the text stays the same."""
    commit(engine)
    if new and new == engine.buffer.text[start:end] and len(engine.undo.done) < 1000:
        engine.undo.done.append(Splice(engine.walk.place, end, "", "", end, end, typed=False))
    engine.buffer.rewrite(start, end, new)


def forget_steps(engine: Engine) -> None:
    commit(engine)
    engine.undo.done[:] = [splice for splice in engine.undo.done if splice.place != engine.walk.place]


def _revert_splice(engine: Engine, *, whole_run: bool = False) -> Splice | None:
    """The cursor ends up after the text that comes back."""
    buffer, done = engine.buffer, engine.undo.done
    index = next((i for i in reversed(range(len(done))) if done[i].place == engine.walk.place), None)
    if index is None:
        return None
    splice = done[index]
    end = splice.start + len(splice.new)
    start = end - len(last_run(splice.new)) if splice.typed and not whole_run else splice.start
    if start > splice.start:
        splice.new, splice.cursor_after = splice.new[: start - splice.start], start
    else:
        del done[index]
    buffer.replace(buffer.clamp(start), buffer.clamp(end), splice.old)
    engine.undo.rebase()
    return splice


async def undo_step(engine: Engine, *, whole_run: bool = False) -> None:
    commit(engine)
    walk, splice = engine.walk, _revert_splice(engine, whole_run=whole_run)
    if splice is None:
        if walk.place == walk.newest or engine.buffer.text == walk.stored(walk.place):
            raise Failed
        engine.buffer.set_text(walk.stored(walk.place))  # it was changed during an earlier line
        engine.undo.rebase()
    while splice and splice.joined:
        await engine.checkpoint()
        splice = _revert_splice(engine)


@command("undo", "vi-undo", role="undo")
async def undo(engine: Engine) -> None:
    for _ in range(engine.count):
        await undo_step(engine)
        await engine.checkpoint()


@command("revert-line")
async def revert_line(engine: Engine) -> None:
    """Undo all changes to this line."""
    await undo_step(engine)
    try:
        while True:
            await undo_step(engine, whole_run=True)
            await engine.checkpoint()
    except Failed:
        if engine.vi_mode:
            engine.buffer.cursor = engine.buffer.mark = 0
