"""What the process's memory holds, and what is growing."""

from __future__ import annotations

import gc
import os
import sys
from collections import Counter
from contextlib import suppress
from itertools import chain, filterfalse, starmap
from typing import Any

from rlserver._util.threads import on_thread
from rlserver.apps.console.data import Report

_ROWS = 15
_COUNTED_UNTRACKED = {str, bytes, bytearray, dict, tuple, int, float}
_earlier_counts: Counter[str] = Counter()
_earlier_lines: Counter[str] = Counter()


async def memory() -> Report:
    """Show the process's size, and what has grown since the last call."""
    return await on_thread(_report)


async def trace_on() -> str:
    """Record which lines allocate, with tracemalloc. This slows the program."""
    import tracemalloc

    if not tracemalloc.is_tracing():
        _earlier_lines.clear()
        tracemalloc.start()
    return "Tracing allocations, until: memory trace off"


async def trace_off() -> None:
    """Stop recording allocations."""
    import tracemalloc

    tracemalloc.stop()


def _report() -> Report:
    import tracemalloc

    size, is_first = _resident_size(), not _earlier_counts
    types, allocations = _growth(_earlier_counts, _count_objects()), []
    lines = [f"resident size {size / 2**20:.1f} MiB", ""]
    lines += ["The commonest types. Ask again to see what grows:" if is_first else "Types that have grown:"]
    lines += _table(types)
    if tracemalloc.is_tracing():
        allocations = _growth(_earlier_lines, _bytes_by_line())
        lines += ["", "Lines that have allocated, in bytes:", *_table(allocations)]
    else:
        lines += ["", "To see the lines that allocate: memory trace on"]
    data = {
        "resident_size": size,
        "types": [{"type": name, "count": now, "growth": grown} for name, now, grown in types],
        "lines": [{"line": place, "size": now, "growth": grown} for place, now, grown in allocations],
    }
    return Report("\n".join(lines), data)


def _table(rows: list[tuple[str, int, int]]) -> list[str]:
    return [f"  {grown:>+12,}  {now:>12,}  {name}" for name, now, grown in rows] or ["  none"]


def _growth(earlier: Counter[str], now: Counter[str]) -> list[tuple[str, int, int]]:
    """The names that have grown most, with their totals and growth. `now` becomes `earlier`."""
    rows = [(name, now[name], grown) for name, grown in (now - earlier).most_common(_ROWS)]
    earlier.clear()
    earlier.update(now)
    return rows


def peak_size() -> int:
    """The most memory that this process has had, in bytes."""
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _resident_size() -> int:
    """Where the system has no /proc, it is the peak."""
    with suppress(OSError), open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return peak_size()


def _count_objects() -> Counter[str]:
    """Each pass is one call into C, so that no other thread runs while it holds the list of all objects.

    A thread that is filling a tuple fails if anything else refers to that tuple meanwhile.
    """

    def everything() -> Any:
        """The list is made only when the first item is asked for, and so within that one call."""
        return chain.from_iterable(starmap(gc.get_objects, [()]))

    kinds = Counter(map(type, everything()))
    # The collector does not know strings, numbers, or containers of only those. They count once a reference.
    referents = chain.from_iterable(map(gc.get_referents, everything()))
    untracked = Counter(map(type, filterfalse(gc.is_tracked, referents)))
    kinds.update({kind: untracked[kind] for kind in _COUNTED_UNTRACKED})
    counts: Counter[str] = Counter()
    for kind, count in kinds.items():
        counts[f"{getattr(kind, '__module__', '')}.{kind.__qualname__}".removeprefix("builtins.")] += count
    return counts


def _bytes_by_line() -> Counter[str]:
    import tracemalloc

    own = (os.path.dirname(__file__).rpartition("apps")[0], tracemalloc.__file__)
    found = ((each.traceback[0], each.size) for each in tracemalloc.take_snapshot().statistics("lineno"))
    return Counter(
        {
            f"{frame.filename}:{frame.lineno}": size
            for frame, size in found
            if not frame.filename.startswith(own)
        }
    )
