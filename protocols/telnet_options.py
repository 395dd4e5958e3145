"""Telnet's commands and option negotiation, on telnetlib3."""

from __future__ import annotations

import asyncio
import logging
import struct
from collections import deque
from collections.abc import Callable
from typing import Any

from telnetlib3 import telopt
from telnetlib3.stream_writer import TelnetWriter
from telnetlib3.telopt import BINARY, DO, DONT, ECHO, IS, NAWS, SB, SGA, TM, TTYPE, WILL, WONT

from rlserver._util.text import terminal_type
from rlserver.terminal import Size

INTERRUPT = object()
Event = bytes | Size | object

MAX_COMMAND = 16 * 1024
"""The longest subnegotiation. Real ones are a few bytes; telnetlib3 would gather 8 MB for one."""

_ALL = {bytes([option]) for option in range(256)}
_WONT = _ALL - {ECHO, SGA, BINARY, TM}
_WONT_IN_PLAIN_MODE = _ALL - {BINARY, TM}
_DONT = _ALL - {SGA, BINARY, NAWS, TTYPE}
_NONE: set[bytes] = set()
_NEVER_READ: set[bytes] = set()
# No DO SGA: busybox would answer it by dropping SGA altogether.
_OFFERS = ((WILL, ECHO), (WILL, SGA), (WILL, BINARY), (DO, BINARY), (DO, NAWS), (DO, TTYPE))
_AWAITED = (WILL + ECHO, DO + NAWS, DO + TTYPE, SB + NAWS, SB + TTYPE)
_MEANINGS: dict[bytes, Event] = {
    telopt.IP: INTERRUPT,
    telopt.BRK: INTERRUPT,
    telopt.ABORT: INTERRUPT,
    telopt.EOF: b"\x04",
    telopt.EC: b"\x7f",
    telopt.EL: b"\x15",
    telopt.SUSP: b"\x1a",
}
_IGNORED = (telopt.AO, telopt.NOP, telopt.DM, telopt.GA, telopt.CMD_EOR, TM)

_silent = logging.Logger("telnet", logging.CRITICAL)  # or a client could fill the log with its mistakes


class Negotiator(TelnetWriter):
    """Separates commands from text, answers them, and learns the terminal's type and size."""

    slc_simulated = False

    def __init__(self, socket: asyncio.Transport) -> None:
        super().__init__(socket, None, server=True)
        self.log = _silent
        self.term: str | None = None
        self.command_length = 0
        """How many bytes of an unfinished command have come."""
        self._events: list[Event] = []
        # Shared or emptied, because an idle connection should not hold tables that it never uses.
        self.always_wont, self.always_dont = _WONT, _DONT
        self.always_will = self.always_do = self.passive_do = _NONE
        self.slctab = {}
        self._sb_buffer = self._slc_buffer = deque()
        self.rejected_will = self.rejected_do = self.directional_refusals = _NEVER_READ
        self._ext_callback = self._ext_send_callback = self._ext_offer_callback = self._slc_callback = {}

    @property
    def _iac_callback(self) -> dict[bytes, Callable[..., Any]]:
        return dict.fromkeys((*_MEANINGS, *_IGNORED, telopt.AYT), self._obey)

    @_iac_callback.setter
    def _iac_callback(self, _: object) -> None:
        """Commands are rare, so the table is made for each and not kept."""

    def offer(self) -> None:
        for verb, option in _OFFERS:
            self.iac(verb, option)

    @property
    def answered(self) -> bool:
        """The client has said all that a session needs to know."""
        return not any(map(self.pending_option.get, _AWAITED))

    def conclude(self) -> str | None:
        """The terminal type; None for a client that echoes and edits its own lines."""
        echoes = self.local_option.get(ECHO, self.term is not None)
        if not echoes:
            self.always_wont = _WONT_IN_PLAIN_MODE  # a late yes must not turn the client's own echo off
            return None
        return self.term or "vt100"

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
        events, self._events = self._events, []
        return events

    def _take(self, byte: bytes) -> None:
        try:
            if self.feed_byte(byte):
                self._add_text(byte)
        except ValueError:  # an answer to something that was never asked
            pass
        unfinished = self.iac_received or self.cmd_received in (DO, DONT, WILL, WONT, SB)
        self.command_length = self.command_length + 1 if unfinished else 0

    def _add_text(self, text: bytes) -> None:
        if self._events and isinstance(self._events[-1], bytes):
            self._events[-1] += text
        elif text:
            self._events.append(text)

    def _obey(self, command: bytes) -> None:
        if command == telopt.AYT:
            self.send_iac(b"\a")  # an answer that leaves the screen as it is
        elif command in _MEANINGS:
            self._events.append(_MEANINGS[command])

    def handle_subnegotiation(self, buf: deque[bytes]) -> None:
        """Size and type only: telnetlib3 would obey the rest, compression too, even though never agreed."""
        option, content = buf.popleft(), b"".join(buf)
        if option == NAWS and len(content) == 4:
            self._events.append(Size(*struct.unpack("!HH", content)))
        elif option == TTYPE and content[:1] == IS:
            self.term = terminal_type(content[1:].decode("latin-1"))
        else:
            return
        self.pending_option[SB + option] = False

    def _keep_no_callback(self, *_: Any, **__: Callable[..., Any] | bytes) -> None:
        """telnetlib3 would register some sixty for each connection, for options that are refused here."""

    set_iac_callback = set_slc_callback = set_ext_callback = _keep_no_callback
    set_ext_send_callback = set_ext_offer_callback = _keep_no_callback
