"""The command line's log: readable or JSON, one record a line, and never across the line being edited."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from typing import Any

from rlserver._util.text import printable
from rlserver.server.audit import timestamp

_MAX_LINE = 10_000


class TextFormat(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        if record.exc_info:
            message += "\n" + self.formatException(record.exc_info)
        if not hasattr(record, "audit"):  # which is safe as it is, and must stay whole
            # Further lines are indented, so that none can pass for a record of its own.
            message = "\n    ".join(printable(line, _MAX_LINE) for line in message.split("\n"))
        return f"{timestamp(record.created)} {record.levelname} {record.name}: {message}"


class JsonFormat(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        import json

        entry: dict[str, Any] = {
            "time": timestamp(record.created),
            "level": record.levelname.lower(),
            "logger": record.name,
        }
        audit = getattr(record, "audit", None)
        entry |= {"message": audit["event"], **audit} if audit else {"message": record.getMessage()}
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class LogHandler(logging.StreamHandler):  # type: ignore[type-arg]
    def __init__(self, log_format: str) -> None:
        super().__init__(sys.stderr)
        self.setFormatter(JsonFormat() if log_format == "json" else TextFormat())
        self.local_session: Callable[[], Any] = lambda: None
        """The session on the terminal that standard error goes to, while there is one."""

    def emit(self, record: logging.LogRecord) -> None:
        if (session := self.local_session()) is None:
            super().emit(record)
            return
        try:
            session.print(self.format(record))
        except Exception:
            self.handleError(record)


def set_level(level: str) -> None:
    logging.getLogger().setLevel(level.upper())
    # The libraries' chatter can hold what users typed.
    for library in ("asyncio", "asyncssh", "telnetlib3"):
        logging.getLogger(library).setLevel(logging.WARNING)
