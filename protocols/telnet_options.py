"""Telnet's commands and option negotiation, on telnetlib3."""

from __future__ import annotations

import asyncio
import logging
import struct
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from telnetlib3 import telopt
from telnetlib3.stream_writer import TelnetWriter
from telnetlib3.telopt import BINARY, DO, DONT, ECHO, IS, NAWS, SB, SGA, TM, TTYPE, WILL, WONT

from rlserver._util.text import terminal_type
from rlserver.terminal import Size

from .base import require_hooks

INTERRUPT = object()
Event = bytes | Size | object

MAX_COMMAND = 16 * 1024
"""The longest subnegotiation. Real ones are a few bytes; telnetlib3 would gather 8 MB for one."""

_ALL = {bytes([option]) for option in range(256)}
_WONT = _ALL - {ECHO, SGA, BINARY, TM}
_DONT = _ALL - {SGA, BINARY, NAWS, TTYPE}
# DO SGA is left out, because busybox would answer it by dropping SGA altogether.
_OFFERS = ((WILL, SGA), (WILL, BINARY), (DO, BINARY), (DO, NAWS), (DO, TTYPE))
_AWAITED = (DO + NAWS, DO + TTYPE, SB + NAWS, SB + TTYPE)
_MEANINGS: dict[bytes, Event] = {
    telopt.IP: INTERRUPT,
    telopt.BRK: INTERRUPT,
    telopt.ABORT: INTERRUPT,
    telopt.EOF: b"\x04",
    telopt.EC: b"\x7f",
    telopt.EL: b"\x15",
    telopt.SUSP: b"\x1a",
}

_silent = logging.Logger("telnet", logging.CRITICAL)  # A client could fill the log with its mistakes.


def check_library() -> None:
    """Raises ImportError if the installed telnetlib3 would not call the methods of `_CommandParser`."""
    hooks = "handle_do handle_dont handle_wont handle_subnegotiation"
    require_hooks(TelnetWriter, hooks, attributes="log always_wont always_dont")


class Negotiator:
    """Separates commands from text, answers them, and learns the terminal's type and size.

    ECHO is negotiated here and not by telnetlib3, because the server changes it in mid-session. As RFC 1143
    prescribes, only one request is in flight at a time, so that an answer is never taken for a request.
    """

    def __init__(self, socket: asyncio.Transport) -> None:
        self._socket = socket
        self._parser: _CommandParser | None = None
        self._options = _OptionStates({}, {}, {})
        self.has_heard = False
        """Whether the client has sent any command."""
        self.command_length = 0
        """How many bytes of an unfinished command have come."""
        self.client_echoes: bool | None = None
        """Whether the client chose to echo and edit its own lines. None until it says."""
        self._reported_type: str | None = None
        self._events: list[Event] = []
        self._echo = False
        self._echo_asked: bool | None = None
        self._echo_queued: bool | None = None

    def offer(self) -> None:
        self.ask_for_echo(True)
        parser = _CommandParser(self._socket, self, self._options)
        for verb, option in _OFFERS:
            parser.iac(verb, option)
        self._options = parser.options()

    @property
    def answered(self) -> bool:
        """The client has said all that a session needs to know."""
        return self.client_echoes is not None and not any(map(self._options.pending.get, _AWAITED))

    @property
    def term(self) -> str | None:
        """The terminal type, or None for a client that echoes and edits its own lines."""
        if self.client_echoes is None:
            return self._reported_type
        return None if self.client_echoes else self._reported_type or "vt100"

    @property
    def echoes_bare_line_feed(self) -> bool:
        """In binary mode, a client that echoes its own Enter moves down a row but not back to the margin."""
        return bool(self.client_echoes) and not self._echo and self._options.local.get(BINARY, False)

    def ask_for_echo(self, wanted: bool) -> None:
        """Offer to do the echoing, which stops the client's own, or hand it back."""
        if self._echo_asked is not None:
            self._echo_queued = wanted
        elif wanted != self._echo:
            self._echo_asked = wanted
            self._socket.write(telopt.IAC + (WILL if wanted else WONT) + ECHO)

    def _heard_echo(self, agreed: bool) -> None:
        asked, queued = self._echo_asked, self._echo_queued
        self._echo_asked = self._echo_queued = None
        if asked is None and agreed != self._echo:
            self._socket.write(telopt.IAC + (WILL if agreed else WONT) + ECHO)
        if asked is None or self.client_echoes is None:
            self.client_echoes = not agreed
        self._echo = agreed and asked is not False
        if queued is not None:
            self.ask_for_echo(queued)

    def parse(self, data: bytes) -> list[Event]:
        """Text, sizes and interrupts in their order. Replies have been sent when this returns."""
        position = 0
        while position < len(data):
            if not self.command_length:
                text, mark, _ = data[position:].partition(telopt.IAC)
                self._add_text(text)
                position += len(text)
                if not mark:
                    break
            self._take(data[position : position + 1])
            position += 1
        if self._parser is not None:
            self._options = self._parser.options()
            self._parser = self._parser if self.command_length else None
        events, self._events = self._events, []
        return events

    def _take(self, byte: bytes) -> None:
        parser = self._parser = self._parser or _CommandParser(self._socket, self, self._options)
        self.has_heard = True
        try:
            if parser.feed_byte(byte):
                self._add_text(byte)
        except ValueError:  # The client answered something that was never asked.
            pass
        unfinished = parser.iac_received or parser.cmd_received in (DO, DONT, WILL, WONT, SB)
        self.command_length = self.command_length + 1 if unfinished else 0

    def _add_text(self, text: bytes) -> None:
        if self._events and isinstance(self._events[-1], bytes):
            self._events[-1] += text
        elif text:
            self._events.append(text)

    def _obey(self, command: bytes) -> None:
        if command == telopt.AYT:
            self._socket.write(b"\a")  # The bell is an answer that leaves the screen as it is.
        elif command in _MEANINGS:
            self._events.append(_MEANINGS[command])

    def _heard_subnegotiation(self, option: bytes, content: bytes) -> bool:
        """Take only the size and type. telnetlib3 would obey any other, even compression that was refused."""
        if option == NAWS and len(content) == 4:
            self._events.append(Size(*struct.unpack("!HH", content)))
        elif option == TTYPE and content[:1] == IS:
            self._reported_type = terminal_type(content[1:].decode("latin-1"))
        else:
            return False
        return True


class _OptionStates(NamedTuple):
    """Where the negotiation of each option stands."""

    local: dict[bytes, bool]
    remote: dict[bytes, bool]
    pending: dict[bytes, bool]


class _CommandParser(TelnetWriter):
    """It weighs as much as the rest of a session, so one exists only while a command is being read."""

    slc_simulated = False

    def __init__(self, socket: asyncio.Transport, owner: Negotiator, options: _OptionStates) -> None:
        super().__init__(socket, None, server=True)
        self._owner = owner
        self.log = _silent
        self.always_wont, self.always_dont = _WONT, _DONT
        self.local_option.update(options.local)
        self.remote_option.update(options.remote)
        self.pending_option.update(options.pending)
        for command in (*_MEANINGS, telopt.AYT):
            self.set_iac_callback(command, owner._obey)

    def options(self) -> _OptionStates:
        tables = self.local_option, self.remote_option, self.pending_option
        return _OptionStates(*map(dict, tables))

    def handle_do(self, opt: bytes) -> bool:
        if opt != ECHO:
            return super().handle_do(opt)
        self._owner._heard_echo(True)
        return self._owner._echo

    # RFC 854 requires an answer when an option is switched off, and telnetlib3 gives none.

    def handle_dont(self, opt: bytes) -> None:
        if opt == ECHO:
            self._owner._heard_echo(False)
        elif opt != TM and self.local_option.enabled(opt):
            self.iac(WONT, opt)

    def handle_wont(self, opt: bytes) -> None:
        if self.remote_option.enabled(opt):
            self.iac(DONT, opt)
        self.remote_option[opt] = self.pending_option[SB + opt] = False

    def handle_subnegotiation(self, buf: deque[bytes]) -> None:
        option = buf.popleft()
        if self._owner._heard_subnegotiation(option, b"".join(buf)):
            self.pending_option[SB + option] = False

    def _keep_no_callback(self, *_: Any, **__: Callable[..., Any] | bytes) -> None:
        """telnetlib3 would register dozens for each connection, for options that are refused here."""

    set_slc_callback = set_ext_callback = _keep_no_callback
    set_ext_send_callback = set_ext_offer_callback = _keep_no_callback
