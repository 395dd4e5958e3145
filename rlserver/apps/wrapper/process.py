"""Starting and ending a child. Not through the loop: uvloop would hand it the server's descriptors."""

from __future__ import annotations

import asyncio
import fcntl
import os
import signal
import subprocess
import termios
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress

_GRACE = 1.0
"""How long a child has to end after SIGHUP."""


class Process:
    """On the pty whose slave is `terminal`, or else on pipes. Raises OSError."""

    def __init__(
        self, argv: Sequence[str], terminal: int | None = None, env: Mapping[str, str] | None = None
    ) -> None:
        def prepare() -> None:
            if terminal is not None:
                fcntl.ioctl(0, termios.TIOCSCTTY, 0)
            for number in (
                signal.SIGHUP,
                signal.SIGINT,
                signal.SIGQUIT,
            ):  # `nohup` and `&` leave these ignored
                signal.signal(number, signal.SIG_DFL)

        stream = subprocess.PIPE if terminal is None else terminal
        self.popen = subprocess.Popen(
            argv,
            stdin=stream,
            stdout=stream,
            stderr=stream,
            env=env,
            start_new_session=True,
            preexec_fn=prepare,
        )
        self._loop = asyncio.get_running_loop()
        self.status: asyncio.Future[int] = self._loop.create_future()
        """128 + N if signal N ended it."""
        threading.Thread(target=self._reap, name="rlserver child", daemon=True).start()

    async def end(self) -> None:
        """Hang up on a child that is still running, and kill it if that is not enough."""
        if not self.status.done():
            self._signal(signal.SIGHUP)
            try:
                await asyncio.wait([self.status], timeout=_GRACE)
            finally:
                self._signal(signal.SIGKILL)

    def _reap(self) -> None:
        code = self.popen.wait()
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self.status.set_result, code if code >= 0 else 128 - code)

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.popen.pid, number)
