"""A session's end of its terminal: where the adapter's events arrive, and what each of them leads to."""

from __future__ import annotations

import asyncio
import logging
import os
import textwrap
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rlserver.display.display import Display, PlainDisplay
from rlserver.display.reflow import REPORT
from rlserver.display.text import as_output, visible
from rlserver.session.clock import Alarm, Clock
from rlserver.session.input import Input
from rlserver.session.output import Output
from rlserver.session.scope import Scope
from rlserver.session.services import Services
from rlserver.session.watches import Watches
from rlserver.terminal import HUNG_UP, Size, Terminal

RESIZE_DELAY = 0.05
"""A window that is being dragged is repainted once it has been still for this long."""
_MULTIPLEXER_RESIZE_DELAY = 0.3
"""tmux re-wraps at once, but reports a new size only every 250 ms. Painting for the old one erases output."""


def _quote_traceback(record: logging.LogRecord) -> bool:
    """An exception may hold what the user typed, which must not pass for a line of the log."""
    if record.exc_info:
        text = "".join(traceback.format_exception(*record.exc_info)).rstrip()
        record.exc_text = textwrap.indent(visible(text, layout=True), "  ")
    return True


logger = logging.getLogger("rlserver.session")
logger.addFilter(_quote_traceback)


def _is_plain(terminal: Terminal) -> bool:
    return terminal.term in (None, "emacs") or terminal.scripted


class TerminalIO:
    """Joins a `Terminal` to the session's `Input`, `Output` and watches. It is that terminal's `Receiver`.

    It owns what concerns them all: the window's size, the idle limit, and the end of the session.
    """

    def __init__(self, terminal: Terminal, services: Services) -> None:
        self.terminal = terminal
        self.services = services
        self.loop = asyncio.get_running_loop()
        self.clock: Clock = services.clock or self.loop
        self.size = self._clamp(*terminal.size)
        self._term = terminal.term
        self.plain = _is_plain(terminal)
        """Whether whole lines are read, with no editor."""
        self.output = Output(terminal, self._new_display(), services, self.clock, self._stalled)
        self.input = Input(terminal, services.limits, plain=self.plain)
        self.watches = Watches(self.tell, self.report)
        self.life = Scope()
        """The application runs in this block."""
        self.line = Scope()
        """A line is read in this block, which is cut short if the line needs another kind of reader."""
        self.status: int | None = None
        """Set once the session has been told to end."""
        self.taken = False
        """Whether a raw block has the terminal."""
        self._on_resize: Callable[[Size], object] | None = None
        self._resizing: Alarm | None = None
        self._suspended = False
        self._idle: Alarm | None = None
        if services.limits.idle_timeout:
            self._idle = Alarm(self.clock, services.limits.idle_timeout, self._check_idle)

    def _new_display(self) -> Display:
        if self.plain:
            return PlainDisplay(scripted=self.terminal.scripted)
        local = self.terminal.local and self.services.read_environment
        return Display(self._term or "", *self.size, monochrome=local and bool(os.environ.get("NO_COLOR")))

    def adopt_terminal_type(self) -> bool:
        """Between lines, follow a change of the terminal's type. True if there was one."""
        if self._term == self.terminal.term:
            return False
        self._term, self.plain = self.terminal.term, _is_plain(self.terminal)
        self.input.set_plain(self.plain)
        self.output.use(self._new_display())
        return True

    def attach(self) -> None:
        self.note_activity()
        self.terminal.attach(self)

    def tell(self, text: str) -> None:
        """Print a line of the session's own, which a script finds on standard error."""
        self.output.print(as_output(str.__str__(text) + "\n", None), error=True)

    def report(self, what: str, error: BaseException) -> None:
        logger.error("%s failed in the session of %s", visible(what), self.terminal.user, exc_info=error)
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        self.tell(visible(f"{what[:1].upper()}{what[1:]} failed: {cause}"))

    def end(self, status: int) -> None:
        """Cancel the application."""
        if self.status is None:
            self.status = status
            self.life._cancel()

    def suspend(self) -> bool:
        if not self.terminal.local:
            return False
        self.output.leave_screen()
        self.output.reset_modes()
        self._suspended = self.terminal.suspend()
        return self._suspended

    @contextmanager
    def lend(self, *, keys: bool) -> Iterator[None]:
        """Give the screen, and with `keys` the input, to a raw block."""
        if self.taken or (keys and self.input.awaited):
            raise RuntimeError(
                "the terminal is in use, by another raw block or by a prompt that waits for keys"
            )
        self.settle_size()
        self.output.clear_the_way()
        self.taken = True
        if keys:  # From now on, a report answers the block's own question.
            self.output.display.reflow.unanswered = 0
        try:
            with self.input.as_bytes() if keys else nullcontext():
                yield
        finally:
            self.taken, self._on_resize = False, None

    def on_resize(self, callback: Callable[[Size], object] | None) -> None:
        self._on_resize = callback

    def settle_size(self) -> None:
        """Bring the display to the window's size, if a resize is waiting."""
        if self._resizing is not None:
            self._resizing.cancel()
            self._resizing = None
            self.output.resize(self.size)
            self.output.thaw()

    def note_activity(self) -> None:
        if self._idle is not None:
            self._idle.postpone()

    def close(self, status: int) -> None:
        self.settle_size()
        if self._idle is not None:
            self._idle.cancel()
            self._idle = None
        self.status = status
        self.output.close()
        self.terminal.close(status)

    def _clamp(self, columns: int, rows: int) -> Size:
        most = self.services.limits.max_window
        return Size(min(columns if columns > 0 else 80, most), min(rows if rows > 0 else 24, most))

    def _check_idle(self) -> None:
        """Idle means that the session waits for its user, and that nothing has passed either way."""
        assert self._idle is not None
        limit = self.services.limits.idle_timeout
        if not self.input.awaited:
            self._idle.postpone()
        elif (quiet := self.clock.time() - self.output.last_printed) < limit - 0.001:
            self._idle.postpone(already=quiet)
        else:
            self.tell(f"Closed after {limit:g} seconds of idleness.")
            self.end(HUNG_UP)

    def _stalled(self) -> None:
        logger.warning("Closing the session of %s, which has stopped reading", self.terminal.user)
        self.disconnected()
        self.terminal.abort()

    # The rest is the adapter's `Receiver`.

    def received(self, data: bytes) -> None:
        if (reflow := self.output.display.reflow).unanswered:
            reflow.hear(data)
            if reflow.multiplexer:
                self._postpone_repaint()
            self.output.remove_stale_rows()
            if not (data := REPORT.sub(b"", data)):
                return
        if self._idle or self._resizing or self.watches.active:
            self.note_activity()
            self.settle_size()
            self.watches.drop_closed()
        self.input.feed(data)
        if self.terminal.local:
            self.loop.call_soon(self._obey_typed_suspend)

    def _obey_typed_suspend(self) -> None:
        """Ctrl-Z stops a running command now. It waits for a turn, in which a line before it is accepted."""
        if self.status is None and self.input.take_suspend_key():
            self.suspend()

    def resized(self, columns: int, rows: int) -> None:
        size = self._clamp(columns, rows)
        if size == self.size or self.status is not None:
            return
        self.size = size
        if self._resizing is None:
            self._resizing = Alarm(self.clock, RESIZE_DELAY, self.settle_size)
            self.output.freeze()
        self._postpone_repaint()
        self.output.ask_about_resize(size)
        if self._on_resize is not None:
            asyncio.get_running_loop().call_soon(self._on_resize, size)

    @property
    def resize_delay(self) -> float:
        """How long a window must keep its size before the line is painted again."""
        return _MULTIPLEXER_RESIZE_DELAY if self.output.display.reflow.multiplexer else RESIZE_DELAY

    def _postpone_repaint(self) -> None:
        if self._resizing is not None:
            self._resizing.postpone(RESIZE_DELAY - self.resize_delay)

    def interrupted(self) -> None:
        self.input.interrupt()

    def resumed(self) -> None:
        # If the session suspended itself, it has already painted the line on a fresh row.
        suspended, self._suspended = self._suspended, False
        self.output.repair(cursor_lost=not suspended)

    def retyped(self) -> None:
        if _is_plain(self.terminal) != self.plain and self.input.awaited and not self.taken:
            self.line._cancel()
        elif self._on_resize is not None:
            self._on_resize(self.size)

    def drained(self) -> None:
        self.output.flush_soon()

    def input_ended(self) -> None:
        self.input.end()

    def disconnected(self) -> None:
        self.output.abandon()
        self.end(HUNG_UP)
