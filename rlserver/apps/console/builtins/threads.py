"""What each thread is doing now, and where the event loop has stalled."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import Iterable
from itertools import takewhile
from types import FrameType
from typing import Annotated

from rlserver import Session
from rlserver._util.program import programs_loop
from rlserver._util.stacks import CallSite, callers, culprit, current_frames, package_of, sites
from rlserver._util.stalls import Stall, StallWatcher, thread_of, watchers
from rlserver._util.threads import on_thread
from rlserver.apps.console.builtins.frames import StackPrinter, WithLocals, some_names
from rlserver.apps.console.data import Report
from rlserver.apps.console.tree import MISUSED, CommandError

_NOT_THE_LOOP = "  The loop had nothing to do: another thread held the GIL, or the process was not running."
_CALLS_BACK = ("Handle._run", "Runner.run")
"""The last Python frame before a callback, in asyncio's loop and in uvloop."""
_OWN_WORK = {"rlserver", "threading", "asyncio", "selectors", "queue", "concurrent", "contextlib"}


def thread_names() -> dict[int | None, str]:
    """By identifier. The loop's thread is marked."""
    names = {thread.ident: thread.name for thread in threading.enumerate()}
    if (loop := programs_loop()) and (ident := thread_of(loop)):
        names[ident] = f"{names.get(ident, ident)} (event loop)"
    return names


def _is_programs(thread_name: str, frames: Iterable[FrameType]) -> bool:
    """One of rlserver's own threads counts only while it runs a command of the program's."""
    if thread_name == "rlserver command":
        return not _OWN_WORK.issuperset(map(package_of, frames))
    return not thread_name.startswith("rlserver")


async def listing(session: Session, *, locals: WithLocals = False) -> Report:
    """Show each thread's stack. Threads with the same stack are shown once."""
    printer, names = StackPrinter(session, with_locals=locals), thread_names()
    alike: dict[tuple[CallSite, ...], list[str]] = {}
    first: dict[tuple[CallSite, ...], list[FrameType]] = {}
    for ident, innermost in sorted(current_frames().items(), key=lambda each: _order(names, each[0])):
        frames, name = list(callers(innermost))[::-1], names.get(ident, f"thread {ident}")
        if _is_programs(name, frames):
            alike.setdefault(stack := sites(frames), []).append(name)
            first.setdefault(stack, frames)

    def describe(stack: tuple[CallSite, ...], names: list[str]) -> str:
        count = f"{len(names):,} threads: " if len(names) > 1 else ""
        lines = printer.lines(first[stack]) if locals else printer.site_lines(stack)
        return "\n".join([f"{count}{some_names(names)}, at {culprit(stack[::-1])}", *lines])

    def report() -> Report:
        text = "\n\n".join(describe(*group) for group in alike.items())
        data = [
            {"threads": names, "stack": printer.data(first[stack]) if locals else stack}
            for stack, names in alike.items()
        ]
        return Report(text, data)

    return await on_thread(report)


def _order(names: dict[int | None, str], ident: int) -> tuple[bool, str]:
    name = names.get(ident, "")
    return not name.startswith("MainThread"), name


def need_loop() -> asyncio.AbstractEventLoop:
    if (loop := programs_loop()) is None:
        raise CommandError("this program has no event loop, or none ran where it called install; try threads")
    return loop


async def stalls(session: Session) -> Report:
    """Show where the event loop has recently been blocked."""
    watcher, printer = watchers.get(need_loop()), StackPrinter(session)
    found = [stall for stall in list(watcher.stalls) if stall.stack] if watcher else []

    blocks = await on_thread(lambda: [_describe_stall(stall, printer) for stall in found])
    if not (watcher and watcher.watching):
        blocks.append("Watching is off. Switch it on with: stalls on")
    elif not blocks:
        blocks.append(f"No stall of {watcher.threshold:g} s or more so far.")
    data = [
        {"began": each.began, "seconds": each.seconds, "ended": each.ended, "stack": each.stack[::-1]}
        for each in found
    ]
    return Report("\n\n".join(blocks), data)


def _describe_stall(stall: Stall, printer: StackPrinter) -> str:
    began = time.strftime("%H:%M:%S", time.localtime(stall.began))
    heading = f"{began}  {stall.seconds:.2f} s{'' if stall.ended else ' so far'}, at {culprit(stall.stack)}"
    if stall.stack[0].file.endswith("selectors.py"):
        return f"{heading}\n{_NOT_THE_LOOP}"
    callback = list(takewhile(lambda site: site.function not in _CALLS_BACK, stall.stack)) or stall.stack
    return "\n".join([heading, *printer.site_lines(callback[::-1])])


async def stalls_on(threshold: Annotated[float, "The shortest stall to record, in seconds."] = 0.1) -> str:
    """Watch the event loop for stalls, until `stalls off`."""
    if not 0.01 <= threshold <= 3600:
        raise CommandError("the threshold must be from 0.01 to 3600 seconds", MISUSED)
    StallWatcher(need_loop(), threshold)
    return f"Watching for stalls of {threshold:g} s or more."


async def stalls_off() -> None:
    """Stop watching. What was recorded stays."""
    if watcher := watchers.get(need_loop()):
        watcher.stop()
