"""A session's output: gathered into one write, kept in order, and bounded."""

from __future__ import annotations

import asyncio
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from rlserver.display.display import Display
from rlserver.display.scene import Scene
from rlserver.display.style import RESET
from rlserver.limits import KIB
from rlserver.session.clock import Clock, Timer
from rlserver.session.services import Services
from rlserver.terminal import Size, Terminal

_HIGH_WATER = 64 * KIB
"""The terminal is given nothing more while it has this much unsent."""
_PIECE = 16 * KIB
_PROGRESS_CHECK = 0.25
_COLOURED_LETTERS = re.compile(r"(\x1b\[(?:1;)?[39][0-7]m)[ -~]+\x1b\[m")


class _Printed(NamedTuple):
    text: str
    error: bool
    writer: object = None
    """The stream, if the text may redraw that stream's rows."""


class _Bytes(NamedTuple):
    data: bytes
    error: bool


class _Dropped(NamedTuple):
    size: int


_Item = _Printed | _Bytes | _Dropped | asyncio.Future[None]


class Output:
    """The only owner of the display and of what is sent to the terminal.

    Output passes two stages. Printed text waits in a queue while the terminal is behind, so that an
    interrupt can still discard it. From there it is *staged*, together with the sequences that repaint the
    line, and all that is staged goes out in one write. Other threads may only print and `flush_soon`.
    """

    def __init__(
        self,
        terminal: Terminal,
        display: Display,
        services: Services,
        clock: Clock,
        stalled: Callable[[], None],
    ) -> None:
        self._terminal = terminal
        self._services = services
        self._clock = clock
        self._stalled = stalled
        self._loop = asyncio.get_running_loop()
        self._thread = threading.get_ident()
        self._encoding = "utf-8" if terminal.utf8 else "latin-1"
        self._high_water = min(_HIGH_WATER, services.limits.max_unsent // 2)
        # At the end of a local pipe may be a pager, whose user can take their time.
        self._patience = 0 if terminal.local else services.limits.stall_timeout
        # On the local terminal, code that holds the loop still shows what it prints, as any program would.
        self._unbuffered = terminal.local and not terminal.scripted
        self._lock = threading.RLock()  # It is reentrant, since a finalizer or signal handler may print.
        self._queue: list[_Item] = []
        self._queued = self._written = 0
        self._staged = self._colour = ""
        self._scheduled = self._closed = False
        self._room: asyncio.Event | None = None
        self._timer: Timer | None = None
        self._progress = (0, 0.0)  # How many bytes the reader had taken, and when.
        self._scene: Callable[[], Scene] | None = None
        self._held = self._printed_above = self._unpainted = False
        self._frozen = 0
        self.display = display
        self.last_printed = 0.0
        self.on_printed: Callable[[], None] | None = None
        """Called when text has been printed above the line, before the line is painted again."""

    @property
    def congested(self) -> bool:
        return self._terminal.unsent > self._high_water

    @property
    def scene(self) -> Scene | None:
        """The line that is being edited, if there is one."""
        return self._scene() if self._scene else None

    def print(self, text: str, error: bool = False, *, writer: object = None) -> None:
        """Queue text from `as_output`, or with a `writer`, from `made_safe`. Any thread may call this."""
        self._enqueue(text, error and self._terminal.scripted, writer)

    def print_bytes(self, data: bytes, error: bool) -> None:
        self._enqueue(data, error, None)

    def _enqueue(self, text: str | bytes, error: bool, writer: object) -> None:
        limit = self._services.limits.max_unsent - self._high_water
        if self._queued >= limit and threading.get_ident() == self._thread:
            self.flush()
        with self._lock:
            if self._closed or not text:
                return
            queue, self._printed_above = self._queue, self._scene is not None
            last = queue[-1] if queue else None
            if self._queued >= limit:
                size = len(text if isinstance(text, bytes) else text.encode(self._encoding, "replace"))
                if isinstance(last, _Dropped):
                    size += last.size
                    queue.pop()
                queue.append(_Dropped(size))
            elif isinstance(text, bytes):
                self._queued += len(text)
                queue += [_Bytes(text[at : at + _PIECE], error) for at in range(0, len(text), _PIECE)]
            else:
                self._queued += len(text)
                if isinstance(last, _Printed) and last[1:] == (error, writer) and len(last.text) < KIB:
                    text = last.text + text  # An item for each short print would outweigh its text.
                    queue.pop()
                queue += [_Printed(piece, error, writer) for piece in _pieces(text)]
        if self._unbuffered and self._scene is None and threading.get_ident() == self._thread:
            self.flush()
        else:
            self.flush_soon()

    def begin_line(self, scene: Callable[[], Scene]) -> None:
        """From now on, each flush paints `scene` under the printed text."""
        if not self._frozen and any(isinstance(item, _Printed) and item.writer for item in self._queue):
            self._stage_printed()  # Above a prompt, it could no longer redraw its rows.
        self._scene = scene

    def end_line(self, *, cancelled: bool) -> None:
        """Leave the line in the scrollback. A cancelled one that never showed anything leaves no row."""
        assert self._scene is not None
        scene, self._scene, self._held = self._scene, None, False
        self._stage_printed()
        last = scene()
        unseen = cancelled and not (last.text or last.trim.prompt)
        self._staged += self.display.withdraw() if unseen else self.display.finish(last)

    def hold(self, held: bool) -> None:
        """Send nothing, as after Ctrl-S, or go on."""
        self._held = held
        self.flush_soon()

    @contextmanager
    def unpainted(self) -> Iterator[None]:
        """Within the block, flushes leave the line out. The caller flushes again when it has more to show."""
        self._unpainted = True
        try:
            yield
        finally:
            self._unpainted = False

    def freeze(self) -> None:
        """Make printing and painting wait until the matching `thaw`."""
        self._frozen += 1

    def thaw(self, *, cursor_lost: bool = False) -> None:
        if cursor_lost:
            self._staged += self.display.recover()
        self._frozen -= 1
        self.flush_soon()

    def use(self, display: Display) -> None:
        """Go on with another display, on a row of its own."""
        self._staged += self.display.fresh_row() + display.recover()
        self.display = display

    def ask_about_resize(self, size: Size) -> None:
        """Ask the terminal where its cursor is now, unless it has stopped reading."""
        self._staged += self.display.ask_about_resize(size.columns, quietly=self.congested)
        self.write(b"")

    def remove_stale_rows(self) -> None:
        if not self._frozen:
            self._staged += self.display.remove_stale_rows()
            self.flush_soon()

    def resize(self, size: Size) -> None:
        self._staged += self.display.resize(*size)

    def redraw(self, *, clear: bool = False) -> None:
        """Make the next paint a whole one: in place, or at the top of a cleared screen."""
        if not self.backlog:
            self._staged += self.display.clear() if clear else self.display.erase()
        self.flush_soon()

    def repair(self, *, cursor_lost: bool) -> None:
        """Paint the line afresh, after another program has had the screen."""
        if self._scene is not None and not self._frozen:
            self._staged += self.display.recover() if cursor_lost else self.display.erase()
            self.flush_soon()

    def leave_screen(self) -> None:
        """Keep what is painted as output, and paint afresh below it."""
        self.flush()
        self._staged += self.display.leave()

    def clear_the_way(self) -> None:
        """Send all printed text and take the line off the screen, so that someone else can draw."""
        self._stage_printed(everything=True)
        self._staged += self.display.erase() + self.display.fresh_row()
        self.reset_modes()

    def reset_modes(self) -> None:
        """Switch off the terminal modes that the editor uses, at once."""
        self._staged += self.display.reset_modes()
        self.write(b"")

    def erase_row(self) -> None:
        """Empty the cursor's row, in one write with whatever comes next."""
        self._staged += self.display.erase_row()
        self.flush_soon()

    def bell(self) -> None:
        if not self._staged.endswith("\a"):
            self._staged += "\a"

    def discard(self) -> None:
        """Forget printed text that the terminal has not been given."""
        with self._lock:
            self._queue = [item for item in self._queue if isinstance(item, asyncio.Future)]
            self._queued = 0

    async def drain(self) -> None:
        """Wait until all that was printed so far is with the terminal, and the terminal has room."""
        if not self._closed and (self._queue or self.congested):
            passed = self._loop.create_future()
            with self._lock:
                self._queue.append(passed)
            self.flush_soon()
            await passed

    async def room(self) -> None:
        """Wait until the terminal has room, whatever printed text is waiting."""
        if self.congested and not self._closed:
            self._room = self._room or asyncio.Event()
            self._watch_progress()
            await self._room.wait()

    @property
    def backlog(self) -> bool:
        """Whether more is waiting than the next write can take."""
        return self._queued + len(self._staged) + self._terminal.unsent > self._high_water

    def flush_soon(self) -> None:
        if not self._scheduled:
            self._scheduled = True
            if threading.get_ident() == self._thread:
                self._loop.call_soon(self._scheduled_flush)
            else:
                with suppress(RuntimeError):  # The loop has closed.
                    self._loop.call_soon_threadsafe(self._scheduled_flush)

    def _scheduled_flush(self) -> None:
        self._scheduled = False
        self.flush()

    def flush(self) -> None:
        """Send printed text, and under it the present look of the line."""
        if self._held or self._closed:
            return
        if self._terminal.unsent > self._high_water:
            self._watch_progress()
            return
        if self._room is not None:
            self._room.set()
            self._room = None
        if not self._frozen:
            if self._queue:
                self._stage_printed()
                if self._printed_above and self.on_printed:
                    self.on_printed()
                self._printed_above = False  # What `on_printed` prints must not call it again.
                if self._queue:
                    self.flush_soon()
            if self._scene is not None and not self._unpainted:
                self._staged += self.display.paint(self._scene())
        if self._staged:
            self._send_staged(may_keep_colour=self._scene is not None and not self._unbuffered)

    def _stage_printed(self, *, everything: bool = False) -> None:
        """Stage as much printed text as the terminal has room for."""
        texts: list[str] = []
        for item in self._take(everything):
            if isinstance(item, asyncio.Future):
                if not item.done():
                    item.set_result(None)
                continue
            if isinstance(item, _Dropped):
                self._services.observer.output_dropped(self._terminal, item.size)
                item = _Printed(f"[{item.size} bytes of output dropped]\n", self._terminal.scripted)
            if isinstance(item, _Printed) and not item.error and item.writer is None:
                texts.append(item.text)
                continue
            self._stage_texts(texts)
            if isinstance(item, _Bytes):
                self.write(item.data, error=item.error)
            elif item.error:
                self.write(item.text.encode(self._encoding, "replace"), error=True)
            else:
                self.last_printed = self._clock.time()
                self._staged += self.display.draw(item.text, item.writer, at_prompt=self._scene is not None)
        self._stage_texts(texts)

    def _stage_texts(self, texts: list[str]) -> None:
        if texts:
            self.last_printed = self._clock.time()
            self._staged += self.display.output("".join(texts))
            texts.clear()

    def _take(self, everything: bool) -> list[_Item]:
        room = self._high_water - self._terminal.unsent
        with self._lock:
            count = size = 0
            for item in self._queue:
                if size > room and not everything:
                    break
                count += 1
                size += len(item[0]) if isinstance(item, _Printed | _Bytes) else 0
            taken = self._queue[:count]
            del self._queue[:count]
            self._queued -= size
        return taken

    def write(self, data: bytes, *, error: bool = False) -> None:
        """Send bytes as they are, after what is staged."""
        if self._staged or self._colour:
            self._send_staged()
        if data and not self._closed:
            self._written += len(data)
            self.last_printed = self._clock.time()
            (self._terminal.write_error if error else self._terminal.write)(data)
            self._watch_progress()

    def _send_staged(self, *, may_keep_colour: bool = False) -> None:
        """A remote terminal is left in the colour of the word being typed, so each letter is one byte."""
        text, self._staged = self._staged, ""
        kept, self._colour = self._colour, ""
        if may_keep_colour and text[-1] == "m" and (letters := _COLOURED_LETTERS.fullmatch(text)):
            text, self._colour = text.removesuffix(RESET), letters[1]
        if kept:
            text = text.removeprefix(kept) if text.startswith(kept) else RESET + text
        data = text.encode(self._encoding, "replace")
        if not self._closed:
            self._written += len(data)
            self._terminal.write(data)
            if len(data) > KIB:
                self._watch_progress()

    def _watch_progress(self) -> None:
        if self._timer is None and (unsent := self._terminal.unsent) and not self._closed:
            self._progress = (self._written - unsent, self._clock.time())
            self._timer = self._clock.call_later(_PROGRESS_CHECK, self._check_progress)

    def _check_progress(self) -> None:
        self._timer = None
        if unsent := self._terminal.unsent:
            taken, since = self._progress
            if self._written - unsent > taken:
                self._progress = (self._written - unsent, self._clock.time())
            elif 0 < self._patience <= self._clock.time() - since:
                self._stalled()
                return
            self._timer = self._clock.call_later(_PROGRESS_CHECK, self._check_progress)
        self.flush()

    def close(self) -> None:
        """Send all that is left, and nothing after it."""
        self._stage_printed(everything=True)
        self.reset_modes()
        self._closed = True
        if self._timer is not None:
            self._timer.cancel()

    def abandon(self) -> None:
        """There is no one to send anything to."""
        self._closed = True
        self.discard()


def _pieces(text: str) -> list[str]:
    """Long text cut after newlines, or anywhere if it has no sequence that a cut could break."""
    pieces = []
    start = 0
    while len(text) - start > _PIECE:
        end = text.rfind("\n", start, start + _PIECE) + 1
        if not end and text.find("\x1b", start, start + _PIECE) < 0:
            end = start + _PIECE
        end = end or text.find("\n", start) + 1 or len(text)
        pieces.append(text[start:end])
        start = end
    return [*pieces, text[start:]]
