"""Asking a telnet client for its password, before there is a session or an editor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rlserver.server.audit import Caller
from rlserver.server.auth.passwords import Passwords
from rlserver.server.net.connections import Connections
from rlserver.server.net.peers import Peer

if TYPE_CHECKING:
    from .telnet import TelnetTerminal

_MAX_ANSWER = 1024


async def log_in(
    terminal: TelnetTerminal, passwords: Passwords, connections: Connections, peer: Peer
) -> str | None:
    """The user who logged in, or None. What they typed ahead stays in the terminal's backlog."""
    try:
        for _ in range(connections.limits.max_passwords):
            name = await _ask(terminal, "User: ", secret=False) if passwords.needs_name else ""
            password = await _ask(terminal, "Password: ", secret=True)
            if user := await passwords.identify(name, password, peer.origin):
                return user
            # Without the name: people type their password there by mistake.
            connections.audit.record("refusal", Caller("telnet", terminal.peer), "wrong password")
            terminal.write(b"Login incorrect.\r\n")
    except EOFError:
        terminal.write(b"\r\n")
    return None


async def _ask(terminal: TelnetTerminal, prompt: str, *, secret: bool) -> str:
    terminal.hide_input(secret)
    terminal.write(prompt.encode())
    typed, answer = terminal.backlog.data, bytearray()
    for _ in range(_MAX_ANSWER):
        while not typed:
            if not await terminal.more_input():
                raise EOFError
            terminal.hide_input(secret)  # The client may have entered line mode meanwhile.
        byte, echo = typed.pop(0), b""
        if byte in b"\r\n":
            terminal.hide_input(False)
            if not terminal.client_echoes:
                terminal.write(b"\r\n")
            return answer.decode(errors="replace")
        if byte in b"\x03\x04" or terminal.backlog.interrupt:
            break
        if byte in b"\b\x7f\x15":
            text = answer.decode(errors="replace")
            kept = "" if byte == 0x15 else text[:-1]
            answer[:] = kept.encode()
            echo = b"\b \b" * (len(text) - len(kept))
        elif byte >= 0x20:
            answer.append(byte)
            echo = bytes([byte])
        if terminal.term and not secret:
            terminal.write(echo)
    raise EOFError
