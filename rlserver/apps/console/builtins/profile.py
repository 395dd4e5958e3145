"""Where the program's time goes, by sampling the stack of every thread.

A sampling thread needs the interpreter's lock. Normally it gets that only when the program lets go of it,
which an asyncio program does in `select`, so every sample would show `select`. While it samples, it therefore
has the interpreter take the lock away within microseconds, wherever the program is.
"""

from __future__ import annotations

import os
import random
import threading
import time
from collections import Counter, defaultdict
from typing import Annotated, Any

from rlserver._util.gil import quick_handover
from rlserver._util.stacks import CallSite, callers, current_frames, sites
from rlserver._util.threads import on_thread
from rlserver.apps.console.builtins.frames import some_names
from rlserver.apps.console.builtins.threads import thread_names
from rlserver.apps.console.data import Report
from rlserver.apps.console.tree import MISUSED, CommandError

_LONGEST = 300
_PERIOD = 0.005
_ROWS = 10
_sampling = threading.Lock()

Samples = Counter[tuple[CallSite, ...]]


async def profile(seconds: Annotated[float, "How long to sample."] = 5) -> Report:
    """Show where each thread spends its time. The program is slower meanwhile."""
    if not 0 < seconds <= _LONGEST:
        raise CommandError(f"give from above 0 to {_LONGEST} seconds", MISUSED)
    names, abandoned = thread_names(), threading.Event()
    try:
        by_thread = await on_thread(lambda: _sample(seconds, abandoned))
    finally:
        abandoned.set()
    names = thread_names() | names
    by_name: dict[str, Samples] = defaultdict(Counter)
    for ident, samples in by_thread.items():
        if not (name := names.get(ident, f"thread {ident}")).startswith("rlserver"):
            by_name[name] += samples  # Threads may share a name.
    return await on_thread(lambda: _report(by_name))


def _sample(seconds: float, abandoned: threading.Event) -> dict[int, Samples]:
    if not _sampling.acquire(blocking=False):
        raise CommandError("someone else is profiling this process")
    found: dict[int, Samples] = defaultdict(Counter)
    deadline, chance = time.monotonic() + seconds, random.Random()
    try:
        with quick_handover():
            # Uneven pauses keep the samples out of step with the program's own timers.
            while not abandoned.wait(_PERIOD * chance.uniform(0.5, 1.5)) and time.monotonic() < deadline:
                stacks = {ident: sites(callers(frame)) for ident, frame in current_frames().items()}
                for ident, stack in stacks.items():
                    found[ident][stack] += 1
    finally:
        _sampling.release()
    return found


def _forget_sampling() -> None:
    """A child that was forked during a profile has no sampling thread."""
    global _sampling
    _sampling = threading.Lock()


os.register_at_fork(after_in_child=_forget_sampling)


def _report(by_thread: dict[str, Samples]) -> Report:
    blocks, data = [], []
    still: dict[CallSite, list[str]] = defaultdict(list)
    for name, samples in sorted(by_thread.items(), key=lambda each: "(event loop)" not in each[0]):
        rows = _functions(samples)
        data.append({"thread": name, "samples": samples.total(), "functions": rows})
        if len(samples) == 1 and "(event loop)" not in name:
            stack = next(iter(samples))
            still[next((site for site in stack if not site.in_library), stack[0])].append(name)
        else:
            lines = (f"  {row['own']:6.0%} {row['total']:6.0%}  {row['place']}" for row in rows)
            blocks.append(
                "\n".join([f"{name}, {samples.total():,} samples", "    SELF  TOTAL  WHERE", *lines])
            )
    if still:
        blocks.append("\n".join(f"{some_names(names)}: 100% at {site}" for site, names in still.items()))
    return Report("\n\n".join(blocks) or "No sample was taken; give more time.", data)


def _functions(samples: Samples) -> list[dict[str, Any]]:
    """Those in which time was spent, and the program's own that called them, each at its busiest line."""
    own: Counter[tuple[str, str]] = Counter()
    lines: dict[tuple[str, str], Counter[CallSite]] = defaultdict(Counter)
    for stack, count in samples.items():
        own[stack[0].file, stack[0].function] += count
        for function, site in {(site.file, site.function): site for site in reversed(stack)}.items():
            lines[function][site] += count
    programs = [function for function, seen in lines.items() if not next(iter(seen)).in_library]
    programs.sort(key=lambda function: -lines[function].total())
    chosen = dict.fromkeys([*(function for function, _ in own.most_common(_ROWS)), *programs[:_ROWS]])
    count = samples.total()
    return [
        {
            "own": own[each] / count,
            "total": lines[each].total() / count,
            "place": str(lines[each].most_common(1)[0][0]),
        }
        for each in chosen
        if lines[each].total() >= count / 100
    ]
