"""The sessions of one server: admitting them, recording what they do, and ending them."""

from __future__ import annotations

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable

from rlserver.server.audit import Audit
from rlserver.server.net.admission import Seats
from rlserver.session.services import Observer, Services
from rlserver.session.session import Application, Session
from rlserver.terminal import Terminal

log = logging.getLogger("rlserver")

_CLEAN_UP_TIME = 1.0


class Sessions(Observer):
    def __init__(self, app: Application, services: Services, is_public: Callable[[str], bool]) -> None:
        self.services = services
        self.audit = Audit()
        self.open: Counter[str] = Counter()
        """How many, by transport."""
        self.dropped = 0
        self.draining = False
        self.local: Session | None = None
        self._app, self._is_public = app, is_public
        self._seats = Seats()
        self._running: dict[asyncio.Task[int], tuple[Session, Terminal]] = {}
        services.observer = self

    def admit(self, terminal: Terminal) -> None:
        limits = self.services.limits
        if refusal := self._seats.take(terminal.user, limits.max_sessions, limits.max_user_sessions):
            self.turn_away(terminal, refusal, "too many sessions")
        else:
            self.start(terminal).add_done_callback(lambda _: self._seats.release(terminal.user))

    def turn_away(self, terminal: Terminal, message: str, outcome: str) -> None:
        self.audit.record("refusal", terminal, outcome)
        terminal.write_error(message.encode() + (b"\n" if terminal.scripted else b"\r\n"))
        terminal.close(1)

    def start(self, terminal: Terminal) -> asyncio.Task[int]:
        session = Session(terminal, self.services)
        if terminal.local:
            self.local = session
        task = asyncio.create_task(
            self._run(session, terminal), name=f"rlserver {terminal.user} {terminal.peer}"
        )
        self._running[task] = session, terminal
        task.add_done_callback(self._running.pop)
        return task

    async def _run(self, session: Session, terminal: Terminal) -> int:
        began, outcome, status = time.monotonic(), "stopped", 1
        self.open[terminal.transport] += 1
        self.audit.record("login", terminal, "ok")
        try:
            status = await session._serve(self._app)
            outcome = "error" if status else "ok"
        except Exception:
            outcome = "error"
            log.exception("the session of %s from %s failed", terminal.user, terminal.peer)
        finally:
            if terminal.local:
                self.local = None
            self.open[terminal.transport] -= 1
            duration = time.monotonic() - began
            self.audit.record("logout", terminal, outcome, duration=duration, detail=f"status {status}")
            terminal.close(status)
        await terminal.wait_closed()  # the seat is held while its output is
        return status

    def command(self, terminal: Terminal, line: str, outcome: str, duration: float) -> None:
        shown = line if self._is_public(line) else None
        self.audit.record("command", terminal, outcome, line=shown, duration=duration)

    def output_dropped(self, terminal: Terminal, size: int) -> None:
        self.dropped += size

    async def drain(self, message: str) -> None:
        """Tell every user, and wait while their running commands finish."""
        for session, _ in list(self._running.values()):
            session._stop(message)
        if self._running:
            await asyncio.wait(self._running, timeout=self.services.limits.shutdown_grace)

    async def end(self) -> None:
        """Cancel what still runs. An application that will not stop loses its terminal all the same."""
        running = dict(self._running)
        if not running:
            return
        for task in running:
            task.cancel()
        try:
            _, stubborn = await asyncio.wait(running, timeout=_CLEAN_UP_TIME)
        finally:
            for task, (_session, terminal) in running.items():
                if terminal.local or terminal.unsent or not task.done():
                    terminal.abort()
        if stubborn:
            _, stubborn = await asyncio.wait(stubborn, timeout=_CLEAN_UP_TIME)
        if stubborn:
            log.warning("%d sessions ignored their cancellation", len(stubborn))
