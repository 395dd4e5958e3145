"""Having Python hand the GIL from thread to thread at once, for a while.

A thread that wants the GIL demands it after the switch interval, normally 5 ms. But that wait begins anew
whenever the holder lets go, even if it takes the GIL straight back. A busy event loop does so at each turn,
and so keeps other threads out for seconds. An interval shorter than its turns lets them in.
"""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SHORT_INTERVAL = 0.00001

_lock = threading.Lock()
_blocks: set[object] = set()
_usual_interval = 0.0


@contextmanager
def quick_handover() -> Iterator[None]:
    """Shorten the switch interval of the whole process. Blocks may overlap, on any threads."""
    global _usual_interval
    with _lock:
        if not _blocks:
            _usual_interval = sys.getswitchinterval()
        _blocks.add(block := object())
        sys.setswitchinterval(_SHORT_INTERVAL)
    try:
        _set_timer_slack(1)
        yield
    finally:
        _set_timer_slack(0)
        with _lock:
            if _blocks == {block}:
                _restore()
            _blocks.discard(block)


def _set_timer_slack(nanoseconds: int) -> None:
    """How late Linux may end this thread's waits. 0 restores the default, 50 microseconds."""
    with suppress(OSError), open(f"/proc/{threading.get_native_id()}/timerslack_ns", "wb") as slack:
        slack.write(b"%d" % nanoseconds)


def _restore() -> None:
    """An interval that the program has set meanwhile stays."""
    if round(sys.getswitchinterval(), 6) == _SHORT_INTERVAL:
        sys.setswitchinterval(_usual_interval + 1e-9)  # Python rounds it down to whole microseconds.


def _in_child() -> None:
    """The threads that would have ended the blocks are gone."""
    global _lock
    _lock = threading.Lock()
    if _blocks:
        _restore()
        _blocks.clear()


os.register_at_fork(after_in_child=_in_child)
