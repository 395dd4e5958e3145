"""Where threads are in their code, seen from outside them."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from types import FrameType
from typing import NamedTuple

_LIBRARIES = (
    os.path.dirname(os.__file__) + os.sep,
    "<frozen ",
    os.path.dirname(os.path.dirname(__file__)) + os.sep,
)


class CallSite(NamedTuple):
    """One frame's position. Unlike the frame, it keeps nothing of the program alive."""

    file: str
    line: int
    function: str

    def __str__(self) -> str:
        return f"{os.path.basename(self.file)}:{self.line} in {self.function}"

    @property
    def in_library(self) -> bool:
        return self.file.startswith(_LIBRARIES) or "-packages/" in self.file


def current_frames() -> dict[int, FrameType]:
    """Each thread's innermost frame.

    Before 3.11.9, Python may collect garbage in here while it holds the lock on its list of threads. If a
    finalizer then lets another thread start or end, the process hangs for good (CPython's gh-106883).
    """
    if sys.version_info[:3] >= (3, 11, 9) or not gc.isenabled():
        return sys._current_frames()
    gc.disable()
    try:
        return sys._current_frames()
    finally:
        gc.enable()


def stack(thread: int) -> Iterator[FrameType]:
    """A thread's frames, innermost first. There are none if it has ended."""
    return callers(current_frames().get(thread))


def callers(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back


def sites(frames: Iterable[FrameType]) -> tuple[CallSite, ...]:
    return tuple(CallSite(f.f_code.co_filename, f.f_lineno or 0, f.f_code.co_qualname) for f in frames)


def package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def culprit(innermost_first: Sequence[CallSite]) -> str:
    """The program's own innermost line, and the library call that it is in, if any."""
    own = next((site for site in innermost_first if not site.in_library or _runs_loop(site)), None)
    if own is None or _runs_loop(own) or own is innermost_first[0]:
        return str(innermost_first[0]) if innermost_first else "an unknown place"
    return f"{own} (inside {innermost_first[0]})"


def _runs_loop(site: CallSite) -> bool:
    """What lies beyond this is only the code that started the loop."""
    return site.function in ("BaseEventLoop.run_forever", "Runner.run")
