"""What each thread is doing now, and where the event loop has stalled."""

from __future__ import annotations

import asyncio
import sys
import threading
import time
from types import FrameType
from typing import Annotated

from rlserver import Session
from rlserver._util.program import programs_loop
from rlserver._util.stacks import CallSite, callers, culprit, package_of, sites
from rlserver._util.stalls import StallWatcher, thread_of, watchers
from rlserver._util.threads import on_thread
from rlserver.apps.console.builtins.frames import StackPrinter, WithLocals, some_names
from rlserver.apps.console.data import Report
from rlserver.apps.console.tree import MISUSED, CommandError

_NOT_THE_LOOP = "  The loop had nothing to do: another thread held the GIL, or the process was not running."
_OWN_WORK = {"rlserver", "threading", "asyncio", "selectors", "queue", "concurrent", "contextlib"}


def thread_names() -> dict[int | None, str]:
    """By identifier. The loop's thread is marked."""
    names = {thread.ident: thread.name for thread in threading.enumerate()}
    if (loop := programs_loop()) and (ident := thread_of(loop)):
        names[ident] = f"{names.get(ident, ident)} (event loop)"
    return names


async def listing(session: Session, *, locals: WithLocals = False) -> Report:
    """Show each thread's stack. Threads with the same stack are shown once."""
    printer, names = StackPrinter(session, with_locals=locals), thread_names()
    alike: dict[tuple[CallSite, ...], list[str]] = {}
    first: dict[tuple[CallSite, ...], list[FrameType]] = {}
    for ident, innermost in sorted(sys._current_frames().items(), key=lambda each: _order(names, each[0])):
        frames, name = list(callers(innermost))[::-1], names.get(ident, f"thread {ident}")
        # One of rlserver's own threads is shown only while it runs a command of the program's.
        if not name.startswith("rlserver") or (
            name == "rlserver command" and {*map(package_of, frames)} - _OWN_WORK
        ):
            alike.setdefault(stack := sites(frames), []).append(name)
            first.setdefault(stack, frames)

    def describe(stack: tuple[CallSite, ...], names: list[str]) -> str:
        count = f"{len(names):,} threads: " if len(names) > 1 else ""
        lines = printer.lines(first[stack]) if locals else printer.site_lines(stack)
        return "\n".join([f"{count}{some_names(names)}, at {culprit(stack[::-1])}", *lines])

    text = await on_thread(lambda: "\n\n".join(describe(*group) for group in alike.items()))
    return Report(text, [{"threads": names, "stack": stack} for stack, names in alike.items()])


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

    def describe() -> list[str]:
        blocks = []
        for stall in found:
            began, state = (
                time.strftime("%H:%M:%S", time.localtime(stall.began)),
                "" if stall.ended else " so far",
            )
            heading = f"{began}  {stall.seconds:.2f} s{state}, at {culprit(stall.stack)}"
            lines = printer.site_lines(_inside_loop(stall.stack)[::-1])
            blocks.append(
                "\n".join(
                    [heading, *([_NOT_THE_LOOP] if stall.stack[0].file.endswith("selectors.py") else lines)]
                )
            )
        return blocks

    blocks = await on_thread(describe)
    if not (watcher and watcher.watching):
        blocks.append("Watching is off. Switch it on with: stalls on")
    elif not blocks:
        blocks.append(f"No stall of {watcher.threshold:g} s or more so far.")
    data = [
        {"began": each.began, "seconds": each.seconds, "ended": each.ended, "stack": each.stack[::-1]}
        for each in found
    ]
    return Report("\n\n".join(blocks), data)


def _inside_loop(innermost_first: tuple[CallSite, ...]) -> tuple[CallSite, ...]:
    ends = (
        index for index, site in enumerate(innermost_first) if site.function in ("Handle._run", "Runner.run")
    )
    return innermost_first[: next(ends, None) or None]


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
