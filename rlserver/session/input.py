"""A session's input: the type-ahead, its limit, who is reading it, and what Ctrl-C means."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rlserver.editor.input.queue import ESC, KeyQueue
from rlserver.editor.input.sequences import plain_form
from rlserver.limits import Limits
from rlserver.session.scope import Scope
from rlserver.terminal import Terminal

_EXTENDED_KEY = re.compile(r"\x1b\[[\d;:]+[u~]")
_BULK = 512
"""Nobody types this much at once, so such input may have been cut anywhere on its way."""


class Input:
    """The only owner of the input state. Other classes read its attributes, and change it by its methods.

    What Ctrl-C does depends on who has the input:

    - A raw block gets it as a byte, like any other.
    - A prompt reads it in its turn, after the keys that were typed before it, and drops the line.
    - While other code runs, it cancels the innermost interruptible block, and the type-ahead before it is
      discarded. If there is no such block, it waits for the next block or prompt.
    - In a script's input it is data. There, only a signal from the client interrupts.
    """

    def __init__(self, terminal: Terminal, limits: Limits, *, plain: bool) -> None:
        self._terminal = terminal
        self._loop = asyncio.get_running_loop()
        self._limit = limits.max_waiting_input
        self._paused = False
        self._waiter: Callable[[bool], None] | None = None
        self._scopes: list[Scope] = []
        self.interrupt_key = "" if terminal.scripted else terminal.control_keys.interrupt
        self.keys = KeyQueue(max_escape=limits.max_escape)
        self.raw: bytearray | None = None
        """Where input gathers while a raw block has it."""
        self.at_prompt = False
        """True if a prompt is taking keys, or will as soon as its session has a turn."""
        self.ended = self._cut_after_return = False
        self.set_plain(plain)

    def set_plain(self, plain: bool) -> None:
        """Plain mode decodes line by line, so that the rest can go to a raw block byte for byte."""
        self._plain = plain
        with self.as_bytes():
            self.keys.eight_bit = plain or not self._terminal.utf8

    def __len__(self) -> int:
        return len(self.keys if self.raw is None else self.raw)

    @property
    def awaited(self) -> bool:
        """True if someone is waiting for more input."""
        return self._waiter is not None

    @property
    def depth(self) -> int:
        """How many interruptible blocks are open."""
        return len(self._scopes)

    # What the terminal brings

    def feed(self, data: bytes) -> None:
        if self.raw is not None:
            self.raw += data
        elif not self.keys.feed(self._one_enter(data) if self._cut_after_return or len(data) > 1 else data):
            return
        if (waiter := self._waiter) is not None:
            self._waiter = None
            waiter(True)
        elif self.interrupt_key.encode() in data or (data[-1:] in b"u~" and self._find_extended_interrupt()):
            self._obey_typed_interrupt()
        if self._waiter is None and not self._paused and len(self) >= self._limit:
            self._paused = True
            self._terminal.pause_reading()

    def _one_enter(self, data: bytes) -> bytes:
        """CR LF that arrives together is one Enter, or a script's next line would miss its prompt."""
        if self._plain:
            return data
        cut, self._cut_after_return = self._cut_after_return, len(data) >= _BULK and data.endswith(b"\r")
        return (data.removeprefix(b"\n") if cut else data).replace(b"\r\n", b"\r")

    def interrupt(self) -> None:
        """The client sent a signal, which counts as Ctrl-C."""
        if self.interrupt_key:
            self.feed(self.interrupt_key.encode())
        elif self._scopes:
            self._cancel_innermost()

    def end(self) -> None:
        self.ended = True
        self.wake(False)

    # Waiting for more

    def call_on_arrival(self, waiter: Callable[[bool], None] | None) -> None:
        """Call `waiter` once: with True when input comes, or with False at its end or after a timeout."""
        self._waiter = waiter
        if self._paused and waiter is not None:
            asyncio.get_running_loop().call_soon(self.resume_reading)

    async def arrival(self) -> bool:
        """`call_on_arrival`, for a task."""
        arrived: asyncio.Future[bool] = asyncio.get_running_loop().create_future()

        def waiter(grown: bool) -> None:
            if not arrived.done():
                arrived.set_result(grown)

        self._waiter = waiter
        self.resume_reading()
        try:
            return await arrived
        finally:
            if self._waiter is waiter:
                self._waiter = None

    def wake(self, grown: bool) -> None:
        waiter, self._waiter = self._waiter, None
        if waiter is not None:
            waiter(grown)

    def resume_reading(self) -> None:
        if self._paused:
            self._paused = False
            self._terminal.resume_reading()

    # Reading bytes while code runs

    def take(self) -> bytes | None:
        """All type-ahead. It is None if that held Ctrl-C, which has then been obeyed."""
        if self._scopes and self.interrupt_key and self.interrupt_key in self.keys:
            self._obey_typed_interrupt()
            return None
        asyncio.get_running_loop().call_soon(self.resume_reading)
        return self.keys.drain().encode("latin-1" if self.keys.eight_bit else "utf-8", "replace")

    def put_back(self, data: bytes) -> None:
        self.keys.unread(data.decode("latin-1" if self.keys.eight_bit else "utf-8", "replace"))

    # Who has the input

    def prompting(self, at_prompt: bool = True) -> _Prompting:
        """Within the block a prompt takes the keys; or, given False, it leaves them while other code runs."""
        return _Prompting(self, at_prompt)

    @contextmanager
    def interruptible(self) -> Iterator[Scope]:
        with Scope() as scope:
            self._scopes.append(scope)
            self._look_for_interrupt()
            try:
                yield scope
            finally:
                self._scopes.remove(scope)

    @contextmanager
    def as_bytes(self) -> Iterator[None]:
        """Within the block, type-ahead and new input are in `raw`. What is left there is type-ahead again."""
        self.raw = raw = bytearray(self.take_all())
        try:
            yield
        finally:
            self.raw = None
            if raw:
                self.keys.feed(self._one_enter(bytes(raw)))

    def take_all(self) -> bytes:
        """The type-ahead, as the bytes that came."""
        asyncio.get_running_loop().call_soon(self.resume_reading)
        return self.keys.drain().encode("latin-1" if self.keys.eight_bit else "utf-8", "replace")

    def take_suspend_key(self) -> bool:
        """Remove a Ctrl-Z from the type-ahead, if no prompt is going to read it now."""
        key = self._terminal.control_keys.suspend
        if self.at_prompt or self.raw is not None or self._plain or not key or key not in self.keys:
            return False
        self.keys.unread(self.keys.drain().replace(key, "", 1))
        return True

    def _cancel_innermost(self) -> None:
        """A block whose loop has not yet noticed the last interrupt gives way to the one around it."""
        next(
            (scope for scope in reversed(self._scopes) if not scope._cancel_waits), self._scopes[0]
        )._cancel()

    def _find_extended_interrupt(self) -> bool:
        """Give a Ctrl-C that waits as an extended key its usual form. True if there was one."""
        if self.at_prompt or self._plain or not self.interrupt_key or ESC not in self.keys:
            return False
        keys = self.keys
        for found in _EXTENDED_KEY.finditer(keys.text, max(keys.position, len(keys.text) - _BULK)):
            if plain_form(found[0]) == self.interrupt_key:
                keys.replace(found.start() - keys.position, len(found[0]), self.interrupt_key)
                return True
        return False

    def _look_for_interrupt(self) -> None:
        """A Ctrl-C that was typed ahead counts as soon as the running code has to wait."""
        key = self.interrupt_key
        if self._scopes and key and (key in self.keys or self._find_extended_interrupt()):
            self._loop.call_soon_threadsafe(self._obey_typed_interrupt)

    def _obey_typed_interrupt(self) -> None:
        code_is_running = self._scopes and not self.at_prompt and self.raw is None
        if code_is_running and self.interrupt_key and self.keys.discard_through(self.interrupt_key):
            self._cancel_innermost()


class _Prompting:
    """Every idle session is inside one, and a generator would weigh ten times as much."""

    __slots__ = ("_input", "_other")

    def __init__(self, typed: Input, at_prompt: bool) -> None:
        self._input, self._other = typed, at_prompt

    def __enter__(self) -> None:
        self._input.at_prompt, self._other = self._other, self._input.at_prompt

    def __exit__(self, *_: object) -> None:
        self._input.at_prompt = self._other
        self._input._look_for_interrupt()
