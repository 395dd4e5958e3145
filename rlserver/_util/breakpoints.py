"""Where a program's `rlserver.breakpoint()` meets a user who waits in `debug`."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable
from types import FrameType

waiting: deque[Callable[[FrameType], None]] = deque()
"""For each user, in the order of their arrival, what stops a frame for them. Each is taken once."""
os.register_at_fork(after_in_child=waiting.clear)


def breakpoint(*_arguments: object, **_keywords: object) -> None:
    """Stop here if a user is waiting in the console's `debug` command. Otherwise, return at once.

    With `PYTHONBREAKPOINT=rlserver.breakpoint`, the built-in `breakpoint()` does the same.
    """
    if waiting:
        try:
            stop = waiting.popleft()
        except IndexError:  # Another thread was quicker.
            return
        stop(sys._getframe(1))
