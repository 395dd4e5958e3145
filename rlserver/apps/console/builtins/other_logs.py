"""What the program logs with structlog and loguru, as records of `logging`, for `log` to follow.

A line that also passes through `logging` is left out here, since `log` sees it there.
"""

from __future__ import annotations

import logging
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType, ModuleType
from typing import Any

from rlserver._util import import_watch, patches
from rlserver._util.stacks import package_of

Listener = Callable[[logging.LogRecord], None]

_LEVELS = {"debug": 10, "info": 20, "msg": 20, "log": 20, "warn": 30, "warning": 30}
_LEVELS |= {"err": 40, "error": 40, "exception": 40, "failure": 40, "critical": 50, "fatal": 50}
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_TIME_AND_LEVEL = re.compile(r"^(?:[-\d]{10}[ T][\d:.Z]+ )?\[[a-z]+ *\] ")
"""structlog's default renderer begins with these, and `log` shows its own."""

_listeners: dict[Listener, int] = {}
"""Each with the least level that it wants."""
_loguru_sinks: dict[Listener, int] = {}


def logger_names() -> list[str]:
    """Both libraries go by the module that logs."""
    return list(sys.modules) if "structlog" in sys.modules or "loguru" in sys.modules else []


@contextmanager
def followed(listener: Listener, least: int) -> Iterator[None]:
    """Pass the listener their lines, even if the program imports a library only later."""
    _listeners[listener] = least
    try:
        import_watch.adapt("loguru", _add_loguru_sinks)
        import_watch.adapt("structlog", _wrap_structlog)
        yield
    finally:
        del _listeners[listener]
        if (sink := _loguru_sinks.pop(listener, None)) is not None:
            with suppress(ValueError):  # The program may have removed every sink.
                sys.modules["loguru"].logger.remove(sink)


def _add_loguru_sinks(loguru: ModuleType) -> None:
    options = {"format": "{message}", "colorize": False, "diagnose": False, "backtrace": False}
    for listener, least in list(_listeners.items()):
        if listener not in _loguru_sinks:
            sink = partial(_from_loguru, listener)
            _loguru_sinks[listener] = loguru.logger.add(sink, level=least, **options)


def _wrap_structlog(structlog: ModuleType) -> None:
    for kind in (structlog.PrintLogger, structlog.WriteLogger, structlog.BytesLogger):
        for method, level in _LEVELS.items():
            if hasattr(kind, method):
                patches.replace(kind, method, partial(_also_to_listeners, level))


def _from_loguru(listener: Listener, line: Any) -> None:
    if all(package_of(frame) != "logging" for frame in _frames()):
        level = line.record["level"]
        listener(_record(line.record["name"] or "loguru", level.no, line.rstrip("\n"), level.name))


def _also_to_listeners(level: int, write: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    """structlog has no handlers, so this wraps the method that writes the finished line."""

    def method(logger: Any, message: Any) -> None:
        write(logger, message)
        for listener in list(_listeners):
            text = message.decode(errors="replace") if isinstance(message, bytes) else str(message)
            callers = (frame for frame in _frames() if package_of(frame) not in ("structlog", "rlserver"))
            name = next((frame.f_globals.get("__name__") for frame in callers), None) or "structlog"
            text = _TIME_AND_LEVEL.sub("", _COLOURS.sub("", text))
            listener(_record(name, level, text, logging.getLevelName(level)))

    return method


def _record(name: str, level: int, text: str, level_name: str) -> logging.LogRecord:
    record = logging.LogRecord(name, level, "", 0, text, None, None)
    record.levelname = level_name
    return record


def _frames() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        yield frame
        frame = frame.f_back
