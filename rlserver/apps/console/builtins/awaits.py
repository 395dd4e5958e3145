"""Following what a task awaits. It only reads, so any thread may do it while the loop is blocked."""

from __future__ import annotations

import asyncio
import gc
from types import FrameType
from typing import Any

from rlserver._util.stacks import callers, package_of, stack
from rlserver._util.stalls import thread_of

_LINKS = (("cr_frame", "cr_await"), ("ag_frame", "ag_await"), ("gi_frame", "gi_yieldfrom"))
_WRAPPERS = ("async_generator_asend", "async_generator_athrow", "anext_awaitable", "coroutine_wrapper")
_LONGEST = 1000


def frames_of(task: asyncio.Task[Any]) -> list[FrameType]:
    """The whole chain of awaits, outermost first. `Task.get_stack` gives only its first link."""
    frames: list[FrameType] = []
    link: Any = task.get_coro()
    if getattr(link, "cr_running", False):  # Its frames are on the stack of its loop's thread.
        running = list(stack(thread_of(task.get_loop()) or 0))[::-1]
        return (
            running[running.index(link.cr_frame) :]
            if link.cr_frame in running
            else list(callers(link.cr_frame))[:1]
        )
    while link is not None and len(frames) < _LONGEST:
        if type(link).__name__ in _WRAPPERS:  # Only the garbage collector can see what these wrap.
            link = next(iter(gc.get_referents(link)), None)
            continue
        frame, link = next(
            ((getattr(link, a), getattr(link, b)) for a, b in _LINKS if hasattr(link, a)), (None, None)
        )
        frames += [frame] if frame else []
    return frames


def awaited_tasks(task: asyncio.Task[Any], frames: list[FrameType]) -> list[asyncio.Task[Any]]:
    """The unfinished tasks that it waits for: one, or those of `gather`, `wait` or a task group."""
    pending: list[Any] = [getattr(task, "_fut_waiter", None)]
    for frame in frames:
        if package_of(frame) == "asyncio":
            names = frame.f_locals
            group = names.get("self") if isinstance(names.get("self"), asyncio.TaskGroup) else None
            pending += [*list(getattr(group, "_tasks", None) or names.get("fs") or ()), names.get("fut")]
    found = {}
    while pending:
        each = pending.pop()
        pending += getattr(each, "_children", ())
        if isinstance(each, asyncio.Task) and not each.done():
            found[id(each)] = each
    return list(found.values())[::-1]


def created_at(task: asyncio.Task[Any]) -> str:
    """asyncio knows this only in its debug mode."""
    calls = [
        call for call in getattr(task, "_source_traceback", None) or () if "/asyncio/" not in call.filename
    ]
    return f"{calls[-1].filename.rpartition('/')[2]}:{calls[-1].lineno}" if calls else ""
