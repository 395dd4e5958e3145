"""Input on its way in: type-ahead, the bound on it, and where an interrupt goes."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rlserver.editor.input.queue import KeyQueue
from rlserver.limits import Limits
from rlserver.session.scope import Scope
from rlserver.terminal import Terminal


class Keyboard:
    def __init__(self, terminal: Terminal, limits: Limits, *, plain: bool) -> None:
        self._terminal = terminal
        self._limit = limits.max_waiting_input
        self.paused = False
        # What a script sends is data, whatever bytes it holds.
        self._interrupt = "" if terminal.scripted else terminal.control_keys.interrupt
        self.keys = KeyQueue(max_escape=limits.max_escape)
        # Plain mode decodes line by line, so that the rest can go to a raw block byte for byte.
        self.keys.eight_bit = plain or not terminal.utf8
        self.ended = False
        self.listener: Callable[[bool], None] | None = None
        """Who waits for keys. It is called with True when some came, with False when input has ended."""
        self.attended = False
        """Whether a prompt is taking keys, and so will come to an interrupt in its turn."""
        self.scopes: list[Scope] = []
        self.raw: bytearray | None = None
        """While this is set, input gathers here as it came, and none of it is special."""

    def __len__(self) -> int:
        return len(self.keys if self.raw is None else self.raw)

    def feed(self, data: bytes) -> None:
        if self.raw is not None:
            self.raw += data
        elif not self.keys.feed(data):
            return
        if self.listener is not None:
            self.listener(True)
        elif self._interrupt.encode() in data:
            self._heed_interrupt()
        if self.listener is None and not self.paused and len(self) >= self._limit:
            self.paused = True
            self._terminal.pause_reading()

    def end(self) -> None:
        self.ended = True
        if self.listener is not None:
            self.listener(False)

    async def arrival(self) -> bool:
        """Wait for more input. False if its end, or a timeout, came first."""
        arrived: asyncio.Future[bool] = asyncio.get_running_loop().create_future()

        def listener(grown: bool) -> None:
            self.listener = None
            if not arrived.done():
                arrived.set_result(grown)

        self.listener = listener
        self.want_more()
        try:
            return await arrived
        finally:
            if self.listener is listener:
                self.listener = None

    def want_more(self) -> None:
        if self.paused:
            self.paused = False
            self._terminal.resume_reading()

    def interrupt(self) -> None:
        """An interrupt that came beside the data."""
        if self._interrupt:
            self.feed(self._interrupt.encode())
        elif self.scopes:
            self.scopes[-1]._cancel()

    @contextmanager
    def interruptible(self) -> Iterator[Scope]:
        with Scope() as scope:
            self.scopes.append(scope)
            self.look_for_interrupt()
            try:
                yield scope
            finally:
                self.scopes.remove(scope)

    def look_for_interrupt(self) -> None:
        """One that was typed ahead counts as soon as the running code has to wait."""
        if self.scopes and self._interrupt and self._interrupt in self.keys:
            asyncio.get_running_loop().call_soon(self._heed_interrupt)

    def _heed_interrupt(self) -> None:
        meant_for_others = self.attended or self.raw is not None or not self._interrupt
        if self.scopes and not meant_for_others and self.keys.discard_through(self._interrupt):
            self.scopes[-1]._cancel()
