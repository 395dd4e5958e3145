"""What the adapters have in common: events before the session, closing, and pacing costly input."""

from __future__ import annotations

import asyncio
from abc import abstractmethod
from collections.abc import Callable
from types import FunctionType

from rlserver.limits import KIB
from rlserver.server.net.connections import Connections
from rlserver.terminal import Receiver, Size, Terminal

_READ_SIZE = 32 * KIB


class Backlog:
    """A receiver that keeps what happens until there is a session to tell."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.size: Size | None = None
        self.interrupt = self.ended = self.gone = False

    def received(self, data: bytes) -> None:
        self.data += data

    def resized(self, columns: int, rows: int) -> None:
        self.size = Size(columns, rows)

    def interrupted(self) -> None:
        self.interrupt = True

    def resumed(self) -> None:
        pass

    def retyped(self) -> None:
        pass

    def drained(self) -> None:
        pass

    def input_ended(self) -> None:
        self.ended = True

    def disconnected(self) -> None:
        self.gone = True

    def replay(self, receiver: Receiver) -> None:
        if self.size:
            receiver.resized(*self.size)
        if self.data:
            receiver.received(bytes(self.data))
        if self.interrupt:
            receiver.interrupted()
        if self.gone:
            receiver.disconnected()
        elif self.ended:
            receiver.input_ended()


class _Nobody(Backlog):
    """The receiver once the session is over. It discards input."""

    def received(self, data: bytes) -> None:
        pass


_NOBODY = _Nobody()


class Adapter(Terminal):
    """A terminal's life: waiting for its session, open, sending its last output, closed."""

    def __init__(self, stall_timeout: float) -> None:
        self._receiver: Receiver = Backlog()
        self._open = True
        self._stall_timeout = stall_timeout
        self._flushed: asyncio.Event | None = None
        self._stall_timer: asyncio.TimerHandle | None = None

    @abstractmethod
    def _finish(self, status: int) -> None:
        """Close the transport's end, keeping what is unsent."""

    def attach(self, receiver: Receiver) -> None:
        backlog, self._receiver = self._receiver, receiver
        if isinstance(backlog, Backlog):
            backlog.replay(receiver)

    def close(self, status: int) -> None:
        self._receiver = _NOBODY
        if self._open:
            self._open = False
            self._finish(status)
            if self.unsent:
                self._flushed = asyncio.Event()
                self._watch_progress(None)

    async def wait_closed(self) -> None:
        if self._flushed:
            await self._flushed.wait()

    def _watch_progress(self, unsent_before: int | None) -> None:
        if self.unsent == unsent_before:
            self.abort()
        elif self._stall_timeout:
            loop = asyncio.get_running_loop()
            self._stall_timer = loop.call_later(self._stall_timeout, self._watch_progress, self.unsent)

    def _drained(self) -> None:
        self._receiver.drained()
        if not self.unsent:
            self._stop_flushing()

    def _disconnected(self) -> None:
        self._open = False
        self._stop_flushing()
        receiver = self._receiver
        if not isinstance(receiver, Backlog):
            self._receiver = _NOBODY
        receiver.disconnected()

    def _stop_flushing(self) -> None:
        if self._stall_timer:
            self._stall_timer.cancel()
        if self._flushed:
            self._flushed.set()


class PacedReader:
    """Holds input that is costly to parse, and parses it in pieces that share a time slice with others.

    The socket is not read while any is held, so a flood waits in the sender's own kernel.
    """

    __slots__ = ("_connections", "_consume", "_paused", "_piece", "_socket", "held")

    def __init__(
        self,
        socket: asyncio.Transport,
        connections: Connections,
        consume: Callable[[bytes], None],
        piece: Callable[[], int],
    ) -> None:
        """`piece` says how much of what is held can be parsed in about a millisecond."""
        self._socket, self._connections, self._consume, self._piece = socket, connections, consume, piece
        if hasattr(socket, "max_size"):
            # asyncio's own loop allocates this much for each read, and its usual 256 KiB are mapped afresh.
            socket.max_size = _READ_SIZE
        self._paused = False
        self.held = bytearray()

    @property
    def stopped(self) -> bool:
        """Whether the socket is not being read."""
        return self._paused or bool(self.held)

    def hold(self, data: bytes) -> None:
        if not self.held:
            self._connections.schedule(self._next_piece)
        self.held += data
        self._set_reading()

    def pause(self, paused: bool) -> None:
        """Stop reading for the consumer's own reasons, or go on."""
        self._paused = paused
        self._set_reading()

    def _next_piece(self) -> None:
        piece = bytes(self.held[: self._piece()])
        del self.held[: len(piece)]
        if self._socket.is_closing():
            self.held.clear()
            return
        self._consume(piece)
        if self.held:
            self._connections.schedule(self._next_piece)
        else:
            self._set_reading()

    def _set_reading(self) -> None:
        if self._socket.is_closing():
            return
        if self.stopped:
            self._socket.pause_reading()
        else:
            self._socket.resume_reading()


def names_in_constructors(owner: type) -> set[str]:
    """They include every attribute that an instance starts with."""
    constructors = [vars(each).get("__init__") for each in owner.__mro__]
    return {
        name for each in constructors if isinstance(each, FunctionType) for name in each.__code__.co_names
    }


def require_hooks(owner: type, methods: str, attributes: str = "") -> None:
    """Raise ImportError if a library's class has lost a method that we override, or an attribute that we use.

    An override of a method that was renamed is never called, and the check that it makes would fall silent.
    """
    assigned = names_in_constructors(owner)
    missing = [name for name in methods.split() if not hasattr(owner, name)]
    if missing := missing + [name for name in attributes.split() if name not in assigned]:
        from importlib.metadata import version

        library = owner.__module__.partition(".")[0]
        raise ImportError(
            f"{library} {version(library)} has no {owner.__name__}.{missing[0]}, which rlserver relies on;"
            f" install the version of {library} that rlserver requires"
        )


def report_any_backlog(socket: asyncio.WriteTransport) -> None:
    """Have `resume_writing` called whenever a backlog of output is gone, however small it was."""
    socket.set_write_buffer_limits(high=1, low=0)


def is_hoarding(unsent: int, connections: Connections) -> bool:
    """Sessions bound their own output, but a client can also draw protocol replies and never read them."""
    return unsent > 4 * connections.limits.max_unsent + 4 * connections.limits.max_line
