"""The program's asyncio tasks. They are looked at from a thread, so that their loop need not turn."""

from __future__ import annotations

import asyncio
import itertools
import threading
from collections.abc import Iterable, Iterator
from functools import partial
from types import FrameType
from typing import Annotated, Any, NamedTuple
from weakref import WeakKeyDictionary

from rlserver import Completion, Session
from rlserver._util.stacks import CallSite, package_of, sites
from rlserver._util.text import printable
from rlserver._util.threads import on_thread
from rlserver.apps.console.builtins.awaits import awaited_tasks, created_at, frames_of
from rlserver.apps.console.builtins.frames import StackPrinter, WithLocals, some_names
from rlserver.apps.console.builtins.threads import need_loop
from rlserver.apps.console.data import Report, Rows
from rlserver.apps.console.tree import CommandError

Named = Annotated[str, "Its number in the list, or its name."]

_numbers: WeakKeyDictionary[asyncio.Task[Any], int] = WeakKeyDictionary()
_counter = itertools.count(1)
_numbering = threading.Lock()
_CANCEL_PATIENCE = 1.0
_MOST_ALIKE = 5
"""More tasks than this with the same stack share one row."""
_DEEPEST = 8
_MOST_OFFERED = 500
_STATES = {
    "waiting": "innermost call last:",
    "ended": "which has ended",
    "shown above": "which is shown above",
}


class _TaskRow(NamedTuple):
    id: int
    name: str
    runs: str
    waits_in: str
    created_at: str
    count: int = 1  # type: ignore[assignment]


async def listing(*, all: Annotated[bool, "Give each task a row, however many are alike."] = False) -> Rows:
    """List the program's asyncio tasks."""
    rows = await on_thread(partial(_rows, need_loop(), grouped=not all))
    columns = 5 if any(row.created_at for row in rows) else 4
    shown = [
        row._replace(name=f"{row.count:,} tasks like {row.name}") if row.count > 1 else row for row in rows
    ]
    headings = ["ID", "NAME", "RUNS", "WAITS IN", "CREATED AT"]
    return Rows(headings[:columns], [row[:columns] for row in shown], rows)


def _rows(loop: asyncio.AbstractEventLoop, *, grouped: bool) -> list[_TaskRow]:
    tasks, rows = _tasks(loop), []
    for (chain, origin), alike in _by_stack(tasks).items():
        together = grouped and len(alike) > _MOST_ALIKE
        for task in alike[:1] if together else alike:
            count = len(alike) if together else 1
            rows.append(_TaskRow(tasks[task], task.get_name(), _function(task), _place(chain), origin, count))
    return sorted(rows)


class _Branch(NamedTuple):
    """Tasks with the same stack, and those that the first of them waits for."""

    tasks: list[str]
    state: str
    """`waiting`, `ended`, or `shown above` where tasks wait for each other."""
    created_at: str
    frames: list[FrameType]
    waits_for: list[_Branch]


async def stack(session: Session, task: Named, *, locals: WithLocals = False) -> Report:
    """Show where a task is waiting, and the tasks that it waits for."""
    printer, loop = StackPrinter(session, with_locals=locals), need_loop()

    def report() -> Report:
        tree = _tree([_find(loop, task)], set(), 0)
        return Report("\n".join(_tree_lines(tree, printer)), _tree_data(tree, printer))

    return await on_thread(report)


def _tree(alike: list[asyncio.Task[Any]], seen: set[int], depth: int) -> _Branch:
    task, names = alike[0], [each.get_name() for each in alike]
    if task.done() or id(task) in seen:
        return _Branch(names, "ended" if task.done() else "shown above", created_at(task), [], [])
    seen.add(id(task))
    frames = frames_of(task)
    groups = _by_stack(awaited_tasks(task, frames)).values() if depth < _DEEPEST else ()
    return _Branch(
        names, "waiting", created_at(task), frames, [_tree(each, seen, depth + 1) for each in groups]
    )


def _tree_lines(branch: _Branch, printer: StackPrinter, lead: str = "") -> Iterator[str]:
    count = f"{len(branch.tasks):,} tasks: " if len(branch.tasks) > 1 else ""
    origin = f", created at {branch.created_at}" if branch.created_at else ""
    yield f"{lead}{count}{some_names(branch.tasks)}{origin}, {_STATES[branch.state]}"
    yield from printer.lines(branch.frames)
    for each in branch.waits_for:
        yield from (f"  {line}" for line in _tree_lines(each, printer, "Waits for "))


def _tree_data(branch: _Branch, printer: StackPrinter) -> dict[str, object]:
    return {
        "tasks": branch.tasks,
        "state": branch.state,
        "created_at": branch.created_at,
        "stack": printer.data(branch.frames),
        "waits_for": [_tree_data(each, printer) for each in branch.waits_for],
    }


async def cancel(session: Session, task: Named) -> str:
    """Cancel a task."""
    loop = need_loop()
    found = await on_thread(partial(_find, loop, task))
    loop.call_soon_threadsafe(found.cancel, f"cancelled by {session.user}")
    for _ in range(100):
        await asyncio.sleep(_CANCEL_PATIENCE / 100)
        if found.done():
            return f"Cancelled {found.get_name()}."
    if found.cancelling():
        raise CommandError(f"{found.get_name()} was cancelled, but is still running")
    raise CommandError(f"{found.get_name()} will be cancelled when its loop turns")


async def candidates(prefix: str) -> list[Completion]:
    def gather(loop: asyncio.AbstractEventLoop) -> Iterator[Completion]:
        for task, number in _tasks(loop).items():
            yield Completion(str(number), task.get_name())
            if not task.get_name().startswith("Task-"):
                yield Completion(task.get_name(), _function(task))

    wanted = (each for each in gather(need_loop()) if each.text.startswith(prefix))
    return await on_thread(lambda: list(itertools.islice(wanted, _MOST_OFFERED)))


def _tasks(loop: asyncio.AbstractEventLoop) -> dict[asyncio.Task[Any], int]:
    """Each with a number that is never given to another, since names need not be unique."""
    tasks = [task for task in asyncio.all_tasks(loop) if not _is_ours(task)]
    with _numbering:
        for task in sorted((task for task in tasks if task not in _numbers), key=asyncio.Task.get_name):
            _numbers[task] = next(_counter)
        return {task: _numbers[task] for task in sorted(tasks, key=_numbers.__getitem__)}


def _is_ours(task: asyncio.Task[Any]) -> bool:
    frame = getattr(task.get_coro(), "cr_frame", None)
    return frame is not None and package_of(frame) == "rlserver"


def _by_stack(
    tasks: Iterable[asyncio.Task[Any]],
) -> dict[tuple[tuple[CallSite, ...], str], list[asyncio.Task[Any]]]:
    """Those that have ended meanwhile are left out."""
    alike: dict[tuple[tuple[CallSite, ...], str], list[asyncio.Task[Any]]] = {}
    for task in tasks:
        chain = sites(frames_of(task))
        if not task.done():
            alike.setdefault((chain, created_at(task)), []).append(task)
    return alike


def _find(loop: asyncio.AbstractEventLoop, name: str) -> asyncio.Task[Any]:
    tasks = _tasks(loop)
    found = [task for task, number in tasks.items() if str(number) == name]
    found = found or [task for task in tasks if task.get_name() == name]
    if not found:
        raise CommandError(f"there is no task {printable(name, 60)}")
    if len(found) > 1:
        raise CommandError(f"{len(found)} tasks have that name; give the number of one")
    return found[0]


def _function(task: asyncio.Task[Any]) -> str:
    return getattr(task.get_coro(), "__qualname__", "?")


def _place(chain: tuple[CallSite, ...]) -> str:
    """The program's own innermost line, or else a library's other than asyncio."""
    own = [site for site in chain if not site.in_library]
    own = own or [site for site in chain if "/asyncio/" not in site.file] or list(chain)
    return f"{own[-1].file.rpartition('/')[2]}:{own[-1].line}" if own else ""
