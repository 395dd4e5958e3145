"""The SSH adapter: a shell or a command, with or without a pty, and nothing else."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Mapping

import asyncssh

from rlserver._util.text import terminal_type
from rlserver.limits import Limits
from rlserver.server.auth.authorized_keys import AuthorizedKeys
from rlserver.server.auth.passwords import Passwords
from rlserver.server.net.connections import Connections, Handler
from rlserver.server.net.peers import Peer
from rlserver.terminal import ControlKeys, Size

from .base import Adapter
from .ssh_login import Login
from .ssh_wire import SSHChannel, SSHConnection, check_library, connection_options

_CONTROL_MODES = {
    "erase": asyncssh.PTY_VERASE,
    "kill": asyncssh.PTY_VKILL,
    "interrupt": asyncssh.PTY_VINTR,
    "end_of_file": asyncssh.PTY_VEOF,
    "suspend": asyncssh.PTY_VSUSP,
}


class SSHHandler(Handler):
    """Authenticates each connection with the keys and passwords that it was given."""

    def __init__(
        self,
        connections: Connections,
        host_key: asyncssh.SSHKey,
        keys: AuthorizedKeys | None,
        passwords: Passwords | None,
        limits: Limits,
    ) -> None:
        check_library()
        self._connections, self._keys, self._passwords = connections, keys, passwords
        self._options = connection_options(host_key, limits.keepalive)

    async def handle(self, connection: socket.socket, peer: Peer) -> None:
        login = Login(self._connections, self._keys, self._passwords, peer, SSHTerminal)
        login.connection = SSHConnection(self._options, login, self._connections)
        try:
            await asyncio.get_running_loop().connect_accepted_socket(lambda: login.connection, connection)
            await login.decided
        except BaseException:
            login.connection.abort()
            raise

    def review_connections(self) -> None:
        for connection in list(self._connections.open):
            if isinstance(connection, SSHConnection):
                connection.login.review(self._keys)


class SSHTerminal(Adapter, asyncssh.SSHServerSession[bytes]):
    """One session channel. Others may share its connection, and none of them ends with it."""

    transport = "ssh"
    scripted = True

    def __init__(self, login: Login, channel: SSHChannel) -> None:
        super().__init__(login.connections.limits.stall_timeout)
        self._login, self._channel = login, channel
        self.user, self.fingerprint = login.grant.user, login.grant.fingerprint
        self.command, self.forced = login.grant.command, login.grant.command is not None
        self.peer = str(login.peer)
        self._paused = self._catching_up = False
        channel.set_write_buffer_limits(high=0)

    # What the client asks for

    def pty_requested(
        self, term_type: str, term_size: tuple[int, int, int, int], term_modes: Mapping[int, int]
    ) -> bool:
        if not self._login.grant.pty:
            return False
        self.term, self.size, self.scripted = terminal_type(term_type), Size(*term_size[:2]), False
        codes = {name: term_modes[mode] for name, mode in _CONTROL_MODES.items() if mode in term_modes}
        self.control_keys = ControlKeys(
            **{name: chr(code) if 0 < code < 128 else "" for name, code in codes.items()}
        )
        return True

    def shell_requested(self) -> bool:
        return True

    def exec_requested(self, command: str) -> bool:
        if self.command is None:  # Otherwise the key forces its own.
            self.command = command
        return True

    def session_started(self) -> None:
        if self._login.revoked:
            self.close(1)
        else:
            self._login.connections.admit(self)

    # Input

    def data_received(self, data: bytes, datatype: int | None) -> None:
        self._receiver.received(data)

    def terminal_size_changed(self, width: int, height: int, pixwidth: int, pixheight: int) -> None:
        self._receiver.resized(width, height)

    def break_received(self, msec: int) -> bool:
        self._receiver.interrupted()
        return True

    def signal_received(self, signal: str) -> None:
        if signal in ("INT", "QUIT"):
            self._receiver.interrupted()
        elif signal in ("HUP", "TERM", "KILL"):
            self.abort()

    def eof_received(self) -> bool:
        self._receiver.input_ended()
        return True  # This keeps the channel open for output.

    def pause_reading(self) -> None:
        self._paused = True
        if self._open and not self._catching_up:
            self._channel.pause_reading()

    def resume_reading(self) -> None:
        self._paused = False
        if self._open:  # It waits for a turn, because asyncssh delivers its queue from inside the call.
            asyncio.get_running_loop().call_soon(self._catch_up)

    def _catch_up(self) -> None:
        """Take all that asyncssh has queued, which is at most one window, before pausing again.

        asyncssh reopens the whole window at its first delivery. If we took less, its queue would only grow.
        """
        if self._open and not self._paused:
            self._catching_up = True
            self._channel.resume_reading()
            self._catching_up = False
            if self._paused:
                self.pause_reading()

    # Output and the end

    def write(self, data: bytes, stream: int | None = None) -> None:
        try:
            self._channel.write(data, stream)
        except BrokenPipeError:  # The client has closed, which asyncssh reports only after queued input.
            if self._open:
                asyncio.get_running_loop().call_soon(self.abort)

    def write_error(self, data: bytes) -> None:
        self.write(data, asyncssh.EXTENDED_DATA_STDERR if self.scripted else None)

    @property
    def unsent(self) -> int:
        return self._channel.get_write_buffer_size() + self._login.connection.unsent

    def resume_writing(self) -> None:
        # Not at once: asyncssh is in the middle of sending, and the session may write or close.
        asyncio.get_running_loop().call_soon(self._drained)

    def _finish(self, status: int) -> None:
        if not self._channel.is_closing():
            self._channel.write_eof()
        self._channel.exit(status)

    def abort(self) -> None:
        if self in self._login.terminals:
            self._channel.discard()
            self._login.connection.abort_if_stalled()
        self._disconnected()

    def connection_lost(self, exc: Exception | None) -> None:
        self._login.terminals.remove(self)
        self._disconnected()
