"""`connect`, and the terminal that it yields."""

from __future__ import annotations

import asyncio
import re
import traceback
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING

from rlserver._util import aside, patches
from rlserver.history.memory import MemoryStore
from rlserver.limits import KIB, Limits
from rlserver.server.values import permissions
from rlserver.session.services import RcText, Services
from rlserver.session.session import Application, Session
from rlserver.terminal import Size
from rlserver.testing.clock import ManualClock
from rlserver.testing.memory import MemoryTerminal

if TYPE_CHECKING:
    from rlserver.dialects.custom import Dialect
    from rlserver.testing.screen import Screen

_PACKET = 64 * KIB
_QUIET_TURNS_AT_PROMPT = 8
_QUIET_TURNS = 100
"""A command that lets the loop turn this often without a sign of life is waiting for something."""
_BUSY_TURNS = 2000
"""A command that prints for this many turns of the loop is left to go on."""
_WIDGET_PATIENCE = 5.0
"""How long a completer or widget may wait for a thread, a timer or a socket before `type` returns."""


class TestTerminal:
    """A user's end of one session. Sizes are (columns, rows), and positions (column, row)."""

    __test__ = False

    def __init__(self, app: Application, wire: MemoryTerminal, services: Services) -> None:
        self._wire = wire
        self._clock = services.clock = ManualClock()
        self._unsent = bytearray()
        self._screen: Screen | None = None
        self._shown = 0
        self.session = Session(wire, services)
        """The application's side."""
        # A real terminal would have to be asked how it resizes, and might leave room for doubt.
        reflow = self.session._io.output.display.reflow
        reflow.own = reflow.others = True
        self._first_size = self.session.size
        self._task = asyncio.create_task(self.session._serve(app))

    # Acting

    async def type(self, keys: str | bytes) -> None:
        """Send keys, and return when the session has done all it can with them."""
        self._unsent += keys.encode() if isinstance(keys, str) else keys
        await self._settle()

    async def run(self, line: str, timeout: float = 30.0) -> str:
        """Enter a line, wait for the next prompt or the session's end, and return what was printed between.

        The text is as the user sees it, without styles or wrapping, and each line ends in a newline.
        """
        __tracebackhide__ = True
        await self._until_prompt(timeout)
        echo = 0 if self._wire.scripted else 1
        start = len(self._emulated().finished_lines()) + echo * len(re.findall(r"\r\n?|\n", line + "\r"))
        await self.type(line + "\r")
        await self._until_prompt(timeout)
        lines = self._emulated().finished_lines()
        if echo and (scene := self.session._io.output.scene):  # The prompt may have several lines.
            del lines[len(lines) - (scene.trim.prompt + scene.text[: scene.cursor]).count("\n") :]
        return "".join(each + "\n" for each in lines[start:])

    async def pause(self, seconds: float | None = None) -> None:
        """Let the key timeout pass, or this many seconds on the session's clock, at once."""
        if seconds is not None:
            self._clock.advance_to(self._clock.time() + seconds)
        elif (deadline := self.session._driver.deadline) is not None:
            self._clock.advance_to(deadline)
        await self._settle()

    async def resize(self, columns: int, rows: int) -> None:
        """Change the window's size. The screen re-wraps its rows, as most terminals do."""
        self._wire.receiver.resized(columns, rows)
        self._wire.record(self.session.size)
        await self.pause(self.session._io.resize_delay)

    async def end_input(self) -> None:
        """Send no more, as at the end of a pipe. Output still arrives."""
        self._wire.receiver.input_ended()
        await self._settle()

    async def disconnect(self) -> None:
        """Drop the connection, and wait for the session to end."""
        self._wire.abort()
        self._wire.receiver.disconnected()
        await self.wait_closed()

    def stop_reading(self) -> None:
        """Take no more output, like a client that has hung."""
        self._wire.unread = self._wire.unread or bytearray()

    async def resume_reading(self) -> None:
        unread, self._wire.unread = self._wire.unread, None
        self._wire.write(bytes(unread or b""))
        self._wire.receiver.drained()
        await self._settle()

    # Waiting

    async def expect(self, text: str | re.Pattern[str], timeout: float = 5.0) -> None:
        """Wait until the screen or its scrollback holds `text`. Raises AssertionError if it never does."""
        __tracebackhide__ = True
        pattern = re.compile(re.escape(text)) if isinstance(text, str) else text
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while True:
                    self._wire.changed.clear()
                    if pattern.search(self._emulated().text()):
                        return
                    if self._wire.closed:
                        break
                    await self._wire.changed.wait()
        why = "the session ended" if self._wire.closed else f"{timeout:g} seconds passed"
        raise AssertionError(f"{why}, and {text!r} did not appear.\n{self._describe()}") from self.error

    async def wait_closed(self, timeout: float = 5.0) -> int:
        """Wait for the session to end, and return its exit status."""
        __tracebackhide__ = True
        await asyncio.wait([self._task], timeout=timeout)
        if not self._task.done():
            raise AssertionError(f"the session was still running after {timeout:g} seconds")
        return self._task.result()

    # Looking

    @property
    def screen(self) -> list[str]:
        """The rows on view, without trailing blanks and without the empty rows at the bottom."""
        return self._emulated().rows()

    @property
    def scrollback(self) -> list[str]:
        """The rows that have left the top of the screen."""
        return self._emulated().scrolled_off()

    @property
    def cursor(self) -> tuple[int, int]:
        screen = self._emulated()
        return min(screen.cursor.x, screen.columns - 1), screen.cursor.y

    def style_at(self, column: int, row: int) -> str:
        """A cell's style, such as `bold red on blue`. It is empty for plain text."""
        return self._emulated().style_at(column, row)

    @property
    def output(self) -> bytes:
        """Every byte received so far, but for standard error."""
        return bytes(self._wire.output)

    @property
    def errors(self) -> bytes:
        """Standard error, which is apart only when there is no terminal."""
        return bytes(self._wire.errors)

    @property
    def status(self) -> int | None:
        """The exit status, once the session has ended."""
        return self._task.result() if self._task.done() else None

    @property
    def error(self) -> BaseException | None:
        """What the application raised, if it did."""
        return self.session._failure

    def _emulated(self) -> Screen:
        if self._screen is None:
            from rlserver.testing.screen import Screen

            self._screen = Screen(*self._first_size, bare_newlines=self._wire.scripted)
        for event in self._wire.events[self._shown :]:
            if isinstance(event, Size):
                self._screen.rewrap(*event)
            else:
                self._screen.feed(event)
        self._shown = len(self._wire.events)
        return self._screen

    def _describe(self) -> str:
        return "\n".join(["The screen:", *(f"  |{row}" for row in self.screen)])

    async def _until_prompt(self, timeout: float) -> None:
        """Wait until the session wants keys and has sent all its output, or has ended."""
        __tracebackhide__ = True
        io, loop = self.session._io, asyncio.get_running_loop()
        deadline = loop.time() + timeout
        while not self._task.done() and (self._unsent or not io.input.awaited):
            if loop.time() > deadline:
                problem = f"there was no prompt after {timeout:g} seconds.\n{self._describe()}"
                raise AssertionError(problem) from self.error
            await asyncio.sleep(0.005)
            if self._unsent:
                await self._settle()
        await self._settle()

    async def _settle(self) -> None:
        """Turn the loop until the session waits for something that only the test can bring about."""
        driver, typed, wire = self.session._driver, self.session._io.input, self._wire
        loop = asyncio.get_running_loop()
        patience = loop.time() + _WIDGET_PATIENCE
        quiet = busy = 0
        while not self._task.done():
            before = len(wire.events), len(typed)
            if wire.asked:
                wire.asked = False
                self._unsent += self._emulated().take_replies()
            if self._unsent and not wire.paused:
                packet = bytes(self._unsent[:_PACKET])
                del self._unsent[:_PACKET]
                wire.receiver.received(packet)
                quiet = busy = 0
            await asyncio.sleep(0)
            listening = typed.awaited
            if len(typed) != before[1] or (typed.at_prompt and not listening) or aside.under_way:
                quiet = busy = 0
            else:
                quiet, busy = quiet + 1 if len(wire.events) == before[0] else 0, busy + 1
            if quiet >= (_QUIET_TURNS_AT_PROMPT if listening else _QUIET_TURNS) or busy >= _BUSY_TURNS:
                if listening or not driver.working or loop.time() >= patience:
                    return
                wire.changed.clear()
                with suppress(TimeoutError):  # a widget that ends need not paint, so look now and then
                    await asyncio.wait_for(wire.changed.wait(), 0.02)


@asynccontextmanager
async def connect(
    app: Application,
    *,
    dialect: str | Dialect = "zsh",
    mode: str | None = None,
    rc: str | None = None,
    history: Iterable[str] = (),
    size: tuple[int, int] = (80, 24),
    term: str | None = "xterm-256color",
    user: str = "test",
    allow: Iterable[str] | Mapping[str, Iterable[str]] = (),
    limits: Limits | None = None,
    command: str | None = None,
) -> AsyncIterator[TestTerminal]:
    """Run `app` in a session of its own, which is disconnected at the end of the block.

    `term=None` is a script's session, like `ssh host < file`. An assertion that fails inside the
    application is raised here. Any other exception of its is logged, and kept as the terminal's `error`.
    """
    services = Services(
        application="test",
        dialect=dialect,
        mode=mode,
        rc=None if rc is None else RcText(rc, "rc"),
        allow=permissions(allow if isinstance(allow, str | Mapping) else list(allow)),
        limits=limits or Limits(),
        store=MemoryStore(list(history)),
        read_environment=False,
    )
    wire = MemoryTerminal(user=user, term=term, size=Size(*size), command=command)
    async with attach(app, wire, services) as terminal:
        yield terminal


@asynccontextmanager
async def attach(app: Application, wire: MemoryTerminal, services: Services) -> AsyncIterator[TestTerminal]:
    """`connect` with its parts made by the caller, so that sessions can share their services."""
    terminal = TestTerminal(app, wire, services)
    patches.server_started(terminal)
    try:
        await terminal._settle()
        yield terminal
    except Exception as failure:
        if terminal.error is not None:
            failure.add_note(
                "The application raised:\n" + "".join(traceback.format_exception(terminal.error))
            )
        raise
    finally:
        try:
            await asyncio.sleep(0)
            await terminal.disconnect()
        finally:
            patches.server_stopped(terminal)
    if isinstance(terminal.error, AssertionError):
        raise terminal.error
