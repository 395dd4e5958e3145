"""The program's asyncio tasks."""

from __future__ import annotations

import asyncio
import itertools
from collections.abc import Iterator
from types import FrameType
from typing import Annotated, Any
from weakref import WeakKeyDictionary

from rlserver import Completion, Session
from rlserver._util.text import printable
from rlserver.apps.console.data import Listing
from rlserver.apps.console.tree import CommandError

Named = Annotated[str, "Its number in the list, or its name."]

_numbers: WeakKeyDictionary[asyncio.Task[Any], int] = WeakKeyDictionary()
_counter = itertools.count(1)
_CANCEL_PATIENCE = 1.0


async def listing() -> Listing:
    """List the program's asyncio tasks."""
    rows = ((number, task.get_name(), _function(task), _place(task)) for number, task in _tasks().items())
    return Listing(["ID", "NAME", "RUNS", "WAITS IN"], list(rows))


async def stack(session: Session, task: Named) -> str:
    """Show where a task is waiting."""
    import linecache

    found = _find(task)
    lines = [f"{found.get_name()}, innermost call last:"]
    for frame in _frames(found):
        file = frame.f_code.co_filename
        lines.append(f'  File "{file}", line {frame.f_lineno}, in {frame.f_code.co_qualname}')
        if session.allows("files") and (source := linecache.getline(file, frame.f_lineno).strip()):
            lines.append(f"    {source}")
    return "\n".join(lines)


async def cancel(session: Session, task: Named) -> str:
    """Cancel a task."""
    found = _find(task)
    if found is asyncio.current_task():
        raise CommandError("that task is your own session; exit ends it")
    found.cancel(f"cancelled by {session.user}")
    await asyncio.wait([found], timeout=_CANCEL_PATIENCE)
    if not found.done():
        raise CommandError(f"{found.get_name()} was cancelled, but is still running")
    return f"Cancelled {found.get_name()}."


def candidates() -> Iterator[Completion]:
    for number, task in _tasks().items():
        yield Completion(str(number), task.get_name())
        if not task.get_name().startswith("Task-"):
            yield Completion(task.get_name(), _function(task))


def _tasks() -> dict[int, asyncio.Task[Any]]:
    """By a number that is never given to another, since names need not be unique."""
    tasks = asyncio.all_tasks()
    for task in sorted((task for task in tasks if task not in _numbers), key=asyncio.Task.get_name):
        _numbers[task] = next(_counter)
    return dict(sorted((_numbers[task], task) for task in tasks))


def _find(name: str) -> asyncio.Task[Any]:
    tasks = _tasks()
    found = [task for number, task in tasks.items() if str(number) == name]
    found = found or [task for task in tasks.values() if task.get_name() == name]
    if not found:
        raise CommandError(f"there is no task {printable(name, 60)}")
    if len(found) > 1:
        raise CommandError(f"{len(found)} tasks have that name; give the number of one")
    return found[0]


def _frames(task: asyncio.Task[Any]) -> list[FrameType]:
    """The whole chain of awaits. `Task.get_stack` gives only its first link."""
    frames = []
    link: Any = task.get_coro()
    while frame := getattr(link, "cr_frame", None) or getattr(link, "gi_frame", None):
        frames.append(frame)
        link = getattr(link, "cr_await", None) or getattr(link, "gi_yieldfrom", None)
    return frames


def _function(task: asyncio.Task[Any]) -> str:
    return getattr(task.get_coro(), "__qualname__", "?")


def _place(task: asyncio.Task[Any]) -> str:
    if task is asyncio.current_task():
        return "(this command)"
    frames = _frames(task)
    own = [
        frame for frame in frames if not frame.f_globals.get("__name__", "").startswith("asyncio.")
    ] or frames
    return f"{own[-1].f_code.co_filename.rpartition('/')[2]}:{own[-1].f_lineno}" if own else ""
