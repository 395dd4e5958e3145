"""The telnet adapter. A raw socket, which answers no negotiation, gets plain mode."""

from __future__ import annotations

import asyncio
import re
import select
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import cast

from rlserver.limits import KIB
from rlserver.server.audit import Caller
from rlserver.server.auth.passwords import Passwords
from rlserver.server.net.connections import Connections, Handler
from rlserver.server.net.peers import Peer
from rlserver.terminal import Receiver, Size

from .base import Adapter, Backlog, PacedReader, is_hoarding, report_any_backlog
from .telnet_login import log_in
from .telnet_options import MAX_COMMAND, Negotiator, check_library

_IAC, _CR = 255, 13
_NO_OPERATION = b"\xff\xf1"
_SILENT_WAIT, _ANSWERING_WAIT, _LONGEST_WAIT, _LAST_LOOK = 0.3, 0.4, 2.0, 0.01
_LINGER = 2.0
_TEXT_PIECE, _COMMAND_PIECE = 32 * KIB, KIB
_MAX_BEFORE_SESSION = 64 * KIB

# A web page can make a browser speak HTTP, TLS or STUN to a loopback port, with lines of its choice inside.
# A PROXY header that nobody expected means that a distant client would pass for a local one.
_FOREIGN = re.compile(
    rb"\S++ \S++ HTTP/\d(\.\d)?[\r\n]|\x16\x03[\x00-\x04]|.{4,6}\x21\x12\xa4\x42"
    rb"|PROXY (TCP[46] |UNKNOWN)|\r\n\r\n\x00\r\nQUIT\n",
    re.DOTALL,
)
_FIRST_LINE_END = re.compile(rb"[^\r\n\x00][\r\n]")


class TelnetHandler(Handler):
    """Asks for the password, unless the peer is a trusted account, and then opens the one session."""

    def __init__(self, connections: Connections, passwords: Passwords, tls: ssl.SSLContext | None) -> None:
        check_library()
        self._connections, self._passwords, self._tls = connections, passwords, tls

    async def handle(self, connection: socket.socket, peer: Peer) -> None:
        if peer.address:  # Without this, telnet's "send synch" leaves a stray byte in the input.
            with suppress(OSError):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_OOBINLINE, 1)
        terminal = TelnetTerminal(self._connections, str(peer))
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: terminal, connection, ssl=self._tls
            )
            user = peer.account or await log_in(terminal, self._passwords, self._connections, peer)
            await terminal.negotiate()
        except BaseException:
            terminal.abort()
            raise
        if user is None or terminal.backlog.gone:
            terminal.close(1)
        else:
            terminal.user = user
            terminal.size = terminal.backlog.size or terminal.size
            self._connections.admit(terminal)


class TelnetTerminal(Adapter, asyncio.Protocol):
    """A telnet connection. `term` follows the negotiation, however late the client answers."""

    transport = "telnet"
    _socket: asyncio.Transport

    def __init__(self, connections: Connections, peer: str) -> None:
        super().__init__(connections.limits.stall_timeout)
        self.peer = peer
        self.backlog = cast(Backlog, self._receiver)
        self._connections = connections
        self._only_text = False
        """Nothing is half read, so input with no IAC and no CR can go straight to the session."""
        self._after_return = self._input_ended = False
        self._opening: bytes | None = b""
        """The input so far, until its first line is whole."""
        self._early_bytes = 0
        self._hiding = False
        self._offered = monotonic()
        self._round_trip: float | None = None
        self._input_waiter: asyncio.Future[None] | None = None
        self._timer: asyncio.TimerHandle | None = None

    # Before the session

    async def negotiate(self) -> None:
        """Give the client a moment to answer, so that its session seldom has to change mode."""
        await self._hear_answers(self._offered + _SILENT_WAIT - monotonic())
        if self._round_trip is not None:  # The terminal type takes a second round trip.
            await self._hear_answers(min(_ANSWERING_WAIT + self._round_trip, _LONGEST_WAIT))

    async def _hear_answers(self, seconds: float) -> None:
        # If the loop was busy, the time may run out with the answers here but unread. Hence the last look.
        for wait in (seconds, _LAST_LOOK):
            with suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    while not self._negotiator.answered and await self.more_input():
                        pass
        while not self._negotiator.answered and self._reader.held and await self.more_input():
            pass

    async def more_input(self) -> bool:
        """Wait until the backlog may have changed. False if it never will."""
        if self.backlog.ended or self.backlog.gone:
            return False
        self._input_waiter = asyncio.get_running_loop().create_future()
        await self._input_waiter
        return True

    def _wake_login(self) -> None:
        waiter, self._input_waiter = self._input_waiter, None
        if waiter and not waiter.done():
            waiter.set_result(None)

    def attach(self, receiver: Receiver) -> None:
        self.resume_reading()
        super().attach(receiver)
        self.backlog.data.clear()

    # Input

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = cast(asyncio.Transport, transport)
        self._connections.open.add(self)
        report_any_backlog(self._socket)
        self._reader = PacedReader(self._socket, self._connections, self._parse, self._piece)
        self._negotiator = Negotiator(self._socket)
        self._negotiator.offer()

    def data_received(self, data: bytes) -> None:
        costly = _IAC in data or len(data) > _TEXT_PIECE  # uvloop reads up to 8 MB at once.
        if self._only_text and not costly and _CR not in data:
            self._receiver.received(data)
        elif costly or self._reader.held or self._negotiator.command_length:
            self._only_text = False
            self._reader.hold(data)
            self._check_alive_later()
        else:
            self._take_text(data)
            self._took(len(data))

    def _piece(self) -> int:
        has_commands = self._negotiator.command_length or self._reader.held.find(_IAC, 0, _TEXT_PIECE) >= 0
        return _COMMAND_PIECE if has_commands else _TEXT_PIECE

    def _parse(self, data: bytes) -> None:
        if not self._open:  # No reply could be sent.
            return
        events = self._negotiator.parse(data)
        if self._round_trip is None and self._negotiator.has_heard:
            self._round_trip = monotonic() - self._offered
        if self.term != self._negotiator.term:
            self.term = self._negotiator.term
            self._receiver.retyped()
        for event in events:
            if isinstance(event, bytes):
                self._take_text(event)
            elif isinstance(event, Size):
                self._receiver.resized(*event)
            else:
                self._receiver.interrupted()
        if self._negotiator.command_length > MAX_COMMAND or is_hoarding(self.unsent, self._connections):
            self._drop("flood")
        self._took(len(data))

    def _take_text(self, text: bytes) -> None:
        if self._opening is not None:
            opening = self._opening + text
            if _FOREIGN.match(opening):
                self._drop("not telnet")
                return
            whole = _FIRST_LINE_END.search(opening)
            self._opening = None if whole else opening[:64] + opening[64:][-64:]
        ended_line, self._after_return = self._after_return, text.endswith(b"\r")
        if ended_line and text.startswith((b"\n", b"\0")):
            text = text[1:]
        if text.endswith((b"\r", b"\n", b"\0")) and self._negotiator.echoes_bare_line_feed:
            self.write(b"\r")
        if text := re.sub(rb"\r[\n\0]", b"\r", text) if _CR in text else text:
            self._receiver.received(text)

    def _took(self, size: int) -> None:
        if self._receiver is self.backlog:
            self._early_bytes += size
            if self._early_bytes > _MAX_BEFORE_SESSION:
                self.pause_reading()
            self._wake_login()
        else:
            half_read = self._after_return or self._negotiator.command_length or self._reader.held
            self._only_text = not half_read and self._opening is None and not self.client_echoes

    def _drop(self, reason: str) -> None:
        if not self._socket.is_closing():
            self._connections.audit.record("refusal", Caller("telnet", self.peer), reason)
        self.backlog.data.clear()
        self.abort()

    def eof_received(self) -> bool:
        if not self._open or self._socket.get_extra_info("sslcontext"):
            return False
        if not self._input_ended:
            self._input_ended = True
            self._receiver.input_ended()
            self._wake_login()
            if self._open:
                self._after(0.1, self._check_alive, 0.0)
        return True  # The client may have closed only its own half, and be waiting for the reply.

    def _check_alive_later(self) -> None:
        if self._open and not self._timer:
            self._after(0.5, self._check_alive, 0.0)

    def _check_alive(self, waited: float) -> None:
        """While the socket is not read, only sending to the client shows that it has left."""
        self._timer = None
        if self._socket.is_closing() or not (self._input_ended or self._reader.stopped):
            return
        poll = select.poll()
        poll.register(self._socket.get_extra_info("socket").fileno(), select.POLLHUP)
        if poll.poll(0):
            self.abort()
            return
        # A raw socket would show these bytes, so it gets them at most once.
        if not self.unsent and (self.term or (self._input_ended and not waited)):
            self._socket.write(_NO_OPERATION)
        wait = min(2 * waited + 0.05, 5.0)
        self._after(wait, self._check_alive, wait)

    def _after(self, seconds: float, callback: Callable[..., None], *arguments: float) -> None:
        """There is one timer, and this replaces it."""
        self._cancel_timer()
        self._timer = asyncio.get_running_loop().call_later(seconds, callback, *arguments)

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def pause_reading(self) -> None:
        self._reader.pause(True)
        self._check_alive_later()

    def resume_reading(self) -> None:
        self._reader.pause(False)

    # Output and the end

    def write(self, data: bytes) -> None:
        if self._open and not self._socket.is_closing():
            self._socket.write(data.replace(b"\xff", b"\xff\xff"))

    @property
    def client_echoes(self) -> bool:
        """True once the client has said that it echoes and edits its own lines."""
        return bool(self._negotiator.client_echoes)

    def hide_input(self, hidden: bool) -> None:
        if hidden == self._hiding or (hidden and not self.client_echoes):
            return
        self._hiding = hidden
        if self._open and self.client_echoes:
            self._negotiator.ask_for_echo(hidden)
            if not hidden:
                self.write(b"\r\n")  # The client did not echo the Enter either.

    @property
    def unsent(self) -> int:
        return self._socket.get_write_buffer_size() if self in self._connections.open else 0

    def resume_writing(self) -> None:
        self._drained()
        if not self._open:
            asyncio.get_running_loop().call_soon(self._hang_up)

    def _finish(self, status: int) -> None:
        self.resume_reading()
        if not self.unsent:
            self._hang_up()

    def _hang_up(self) -> None:
        """Let the client close first: closing with its keys unread would reset the last output away."""
        if self not in self._connections.open:
            return
        self._after(_LINGER, self.abort)
        if self._input_ended or self._socket.is_closing() or not self._socket.can_write_eof():
            self._socket.close()
        else:
            with suppress(OSError):
                self._socket.write_eof()

    def abort(self) -> None:
        if self in self._connections.open:
            self._socket.abort()
        self._disconnected()
        self._wake_login()

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.open.discard(self)
        self._cancel_timer()
        self._disconnected()
        self._wake_login()
