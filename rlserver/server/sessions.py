"""The sessions of one server: admitting them, recording what they do, and ending them."""

from __future__ import annotations

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable

from rlserver.server.audit import Audit
from rlserver.session.services import Observer, Services
from rlserver.session.session import Application, Session
from rlserver.terminal import Terminal

log = logging.getLogger("rlserver")

_CLEAN_UP_TIME = 1.0
_HURRIED_GRACE = 0.1


class Sessions(Observer):
    """Owns each session's task. Every login, command and logout passes through here to the audit trail."""

    def __init__(self, app: Application, services: Services, is_public: Callable[[str], bool]) -> None:
        self.services = services
        self.audit = Audit()
        self.open: Counter[str] = Counter()
        """The number of open sessions on each transport."""
        self.dropped = 0
        self.draining = False
        self.local: Session | None = None
        self._app, self._is_public = app, is_public
        self._by_user: Counter[str] = Counter()
        self._running: dict[asyncio.Task[int], tuple[Session, Terminal]] = {}
        services.observer = self

    def admit(self, terminal: Terminal) -> asyncio.Task[int] | None:
        """Start a session for an authenticated remote user, unless that would pass a limit."""
        limits, user = self.services.limits, terminal.user
        if self._by_user.total() >= limits.max_sessions:
            reason = f": this server allows {limits.max_sessions}. Try again later."
        elif self._by_user[user] >= limits.max_user_sessions:
            reason = f" for {user}: this server allows {limits.max_user_sessions} for one user."
        else:
            self._by_user[user] += 1
            (task := self.start(terminal)).add_done_callback(lambda _: self._release(user))
            return task
        self.refuse(terminal, f"Too many sessions{reason}", "too many sessions")
        return None

    def _release(self, user: str) -> None:
        self._by_user -= Counter([user])

    def refuse(self, terminal: Terminal, message: str, outcome: str) -> None:
        self.audit.record("refusal", terminal, outcome)
        terminal.write_error(message.encode() + (b"\n" if terminal.scripted else b"\r\n"))
        terminal.close(1)

    def start(
        self, terminal: Terminal, *, logged_in_here: bool = True, listed: bool = True
    ) -> asyncio.Task[int]:
        """A session from another worker has not `logged_in_here`. If it only visits, it is not `listed`."""
        session = Session(terminal, self.services, listed=listed)
        if terminal.local:
            self.local = session
        task = asyncio.create_task(
            self._run(session, terminal, logged_in_here), name=f"rlserver {terminal.user} {terminal.peer}"
        )
        self._running[task] = session, terminal
        task.add_done_callback(self._running.pop)
        return task

    async def _run(self, session: Session, terminal: Terminal, logged_in_here: bool) -> int:
        began, outcome, status = time.monotonic(), "stopped", 1
        if logged_in_here:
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
            if logged_in_here:
                self.open[terminal.transport] -= 1
                duration = time.monotonic() - began
                self.audit.record("logout", terminal, outcome, duration=duration, detail=f"status {status}")
            terminal.close(status)
        await terminal.wait_closed()  # The session counts against the limits until its output is sent.
        return status

    def dismiss(self, terminal: Terminal, message: str) -> None:
        """End the session on this terminal now."""
        for session, its_terminal in list(self._running.values()):
            if its_terminal is terminal:
                session._dismiss(message)

    def command_started(self, terminal: Terminal, line: str) -> None:
        self.audit.record("start", terminal, "running", line=line if self._is_public(line) else None)

    def command(self, terminal: Terminal, line: str, outcome: str, duration: float) -> None:
        shown = line if self._is_public(line) else None
        self.audit.record("command", terminal, outcome, line=shown, duration=duration)

    def output_dropped(self, terminal: Terminal, size: int) -> None:
        self.dropped += size

    async def drain(self, message: str, *, hurry: bool = False) -> None:
        """Tell every user, and wait while their running commands finish."""
        for session, _ in list(self._running.values()):
            session._stop(message)
        if self._running:
            await asyncio.wait(
                self._running, timeout=_HURRIED_GRACE if hurry else self.services.limits.shutdown_grace
            )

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
