"""One JSON record for each login, refusal and logout, and for the start and the end of each command."""

from __future__ import annotations

import logging
import os
import time
from collections import Counter
from typing import NamedTuple

from rlserver.terminal import Terminal

log = logging.getLogger("rlserver.audit")

FORMAT_VERSION = 1
_COMMAND_OUTCOMES = ("ok", "error", "refused", "interrupted", "disconnected")


class Caller(NamedTuple):
    """Someone who is not logged in. `user` is only what they claim."""

    transport: str
    peer: str
    user: str | None = None
    fingerprint: str | None = None


def timestamp(seconds: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(seconds)) + f".{int(seconds % 1 * 1000):03}Z"


def open_for_appending(path: str) -> int:
    """`/dev/fd/N` is that very descriptor, so it works even where this account could not open the file."""
    if (number := path.removeprefix("/dev/fd/")).isdecimal():
        return os.dup(int(number))
    return os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK, 0o600)


class Audit:
    """Sends records to the `rlserver.audit` logger and to a file, and counts them for the metrics."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str, str]] = Counter()
        """The number of records with each event, transport and outcome."""
        self._file: int | None = None
        self._failing = False

    def write_to(self, path: str | None) -> None:
        """Append to this file from now on. If it cannot be opened, the one before stays in use."""
        earlier, self._file = self._file, open_for_appending(path) if path else None
        if earlier is not None:
            os.close(earlier)

    def record(
        self,
        event: str,
        who: Terminal | Caller,
        outcome: str,
        *,
        line: str | None = None,
        duration: float | None = None,
        detail: str | None = None,
    ) -> None:
        # An application's own outcome may hold users' text, which must not become a label of the metrics.
        label = outcome if event != "command" or outcome in _COMMAND_OUTCOMES else "other"
        self.counts[event, who.transport, label] += 1
        if self._file is None and not log.isEnabledFor(logging.INFO):
            return
        import json

        entry = {
            "version": FORMAT_VERSION,
            "time": timestamp(time.time()),
            "event": event,
            "user": who.user,
            "fingerprint": who.fingerprint,
            "peer": who.peer,
            "transport": who.transport,
            "line": line,
            "outcome": outcome,
            "duration": None if duration is None else round(duration, 3),
            "detail": detail,
            "pid": os.getpid(),
        }
        text = json.dumps(entry)  # This is printable ASCII, so no command can forge a record.
        log.info("%s", text, extra={"audit": entry})
        if self._file is not None:
            self._append(self._file, text.encode() + b"\n")

    def _append(self, file: int, data: bytes) -> None:
        if self._failing:  # The last record may have been cut short.
            data = b"\n" + data
        try:
            while data:
                data = data[os.write(file, data) :]
        except OSError as error:
            if not self._failing:
                log.warning("cannot write to the audit file: %s", error.strerror)
        self._failing = bool(data)
