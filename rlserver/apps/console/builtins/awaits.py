"""Following what a task awaits. It only reads, so any thread may do it while the loop is blocked."""

from __future__ import annotations

import asyncio
import gc
from types import FrameType
from typing import Any

from rlserver._util.stacks import package_of, stack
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
        if (outermost := link.cr_frame) in running:
            return running[running.index(outermost) :]
    while link is not None and len(frames) < _LONGEST:
        frame, link = _follow(link)
        if frame is not None:
            frames.append(frame)
    return frames


def _follow(awaitable: object) -> tuple[FrameType | None, object]:
    """Its frame, and what it awaits in turn."""
    if type(awaitable).__name__ in _WRAPPERS:  # Only the garbage collector can see what these wrap.
        return None, next(iter(gc.get_referents(awaitable)), None)
    for frame, awaited in _LINKS:
        if hasattr(awaitable, frame):
            return getattr(awaitable, frame), getattr(awaitable, awaited)
    return None, None


def awaited_tasks(task: asyncio.Task[Any], frames: list[FrameType]) -> list[asyncio.Task[Any]]:
    """The unfinished tasks that it waits for: one, or those of `gather`, `wait` or a task group."""
    pending: list[Any] = [getattr(task, "_fut_waiter", None)]
    for frame in frames:
        if package_of(frame) == "asyncio":
            names = frame.f_locals
            if isinstance(group := names.get("self"), asyncio.TaskGroup):
                pending += list(getattr(group, "_tasks", None) or ())
            pending += list(names.get("fs") or ())  # The argument of `wait`.
            pending.append(names.get("fut"))  # That of `wait_for`.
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
