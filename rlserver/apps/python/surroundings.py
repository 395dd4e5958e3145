"""What typed code expects of the process around it: warnings that it can see, and Ctrl-C."""

from __future__ import annotations

import os
import signal
import sys
import termios
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rlserver.apps import route as routes

_lock = threading.Lock()
_shells = 0
_programs_showwarning: Any = None


@contextmanager
def warnings_shown() -> Iterator[None]:
    """In the block, a warning from typed code goes to its user, even if the program logs warnings."""
    global _shells, _programs_showwarning
    with _lock:
        _shells += 1
        if warnings.showwarning is not _showwarning:
            _programs_showwarning, warnings.showwarning = warnings.showwarning, _showwarning
    try:
        yield
    finally:
        with _lock:
            _shells -= 1
            if not _shells and warnings.showwarning is _showwarning:
                warnings.showwarning = _programs_showwarning


def _showwarning(
    message: Any, category: Any, filename: str, lineno: int, file: Any = None, line: str | None = None
) -> None:
    route = routes.current.get()
    if route is None or not route.private or file is not None:
        _programs_showwarning(message, category, filename, lineno, file, line)
    else:
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno, line))


@contextmanager
def ctrl_c_as_signal() -> Iterator[None]:
    """For a shell that has the process to itself. Its code holds the loop, which would have read the key."""
    if not os.isatty(0) or threading.current_thread() is not threading.main_thread():
        yield
        return
    modes = termios.tcgetattr(0)
    handler = signal.signal(signal.SIGINT, _interrupt)
    try:
        termios.tcsetattr(0, termios.TCSANOW, [*modes[:3], modes[3] | termios.ISIG, *modes[4:]])
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        termios.tcsetattr(0, termios.TCSANOW, modes)


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt
