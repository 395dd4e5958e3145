"""asyncssh's server connection, made bounded and cheap. Every use of its inner parts is in this file."""

from __future__ import annotations

import asyncio
import os
from pathlib import PosixPath
from typing import TYPE_CHECKING, Any, Self, cast

import asyncssh
from asyncssh.constants import MSG_IGNORE
from asyncssh.logging import SSHLogger
from asyncssh.packet import Boolean, SSHPacket, String

from rlserver._util.decoding import characters
from rlserver.limits import KIB, MIB
from rlserver.server.auth.authorized_keys import SIGNATURES
from rlserver.server.net.connections import Connections

from .base import PacedReader, is_hoarding, names_in_constructors, report_any_backlog, require_hooks

if TYPE_CHECKING:
    from .ssh_login import Login

# curve25519 comes first, or dropbear's client cannot connect.
_KEY_EXCHANGES = [
    "curve25519-sha256",
    "curve25519-sha256@libssh.org",
    "ecdh-sha2-nistp256",
    "ecdh-sha2-nistp384",
    "ecdh-sha2-nistp521",
]
_POST_QUANTUM = "mlkem768x25519-sha256"
# Clients would choose chacha20-poly1305, which costs twice as much for each key. Dropbear has no GCM.
_CIPHERS = ["aes128-gcm@openssh.com", "aes256-gcm@openssh.com", "aes128-ctr", "aes256-ctr"]
_MACS = ["hmac-sha2-256-etm@openssh.com", "hmac-sha2-512-etm@openssh.com", "hmac-sha2-256", "hmac-sha2-512"]

_WINDOW, _PACKET = 64 * KIB, 32 * KIB
_PACKET_OVERHEAD = 64
_PIECE = 2 * KIB
_MAX_BEFORE_LOGIN = 128 * KIB
_MAX_UNPARSED = MIB


def check_library() -> None:
    """Raises ImportError if the installed asyncssh lacks something that this file overrides or reads."""
    require_hooks(
        asyncssh.SSHServerConnection,
        "validate_public_key validate_password reload_config send_packet data_received"
        " _finish_userauth _send _send_deferred_packets",
        attributes="_deferred_packets _inpbuf _logger _protocol_factory _session_id _transport",
    )
    require_hooks(asyncssh.SSHServerChannel, "_process_env_request _close_send")
    require_hooks(SSHLogger, "log info debug1 debug2 packet get_child")


class _PathWithoutHome(PosixPath):
    def expanduser(self) -> Self:
        return self


def connection_options(host_key: asyncssh.SSHKey, keepalive: float) -> asyncssh.SSHServerConnectionOptions:
    post_quantum = [_POST_QUANTUM] if _POST_QUANTUM.encode() in asyncssh.kex.get_kex_algs() else []
    [key_pair] = asyncssh.load_keypairs([host_key])
    key_pair.host_key_algorithms = [
        name for name in key_pair.host_key_algorithms if name.decode() in SIGNATURES
    ]
    if os.path.expanduser("~") == "~":
        # With no home folder, asyncssh fails to work out `~/.ssh`, although it reads nothing there.
        vars(asyncssh.config)["Path"] = _PathWithoutHome
    return asyncssh.SSHServerConnectionOptions(
        config=None,
        server_host_keys=[key_pair],
        server_version="rlserver",
        kex_algs=_KEY_EXCHANGES + post_quantum,
        encryption_algs=_CIPHERS,
        mac_algs=_MACS,
        signature_algs=SIGNATURES,
        compression_algs=["none"],
        encoding=None,
        line_editor=False,
        agent_forwarding=False,
        x11_forwarding=False,
        gss_host=None,
        x509_trusted_certs=None,
        login_timeout=0,  # The listener enforces this, for every protocol.
        keepalive_interval=keepalive,
        keepalive_count_max=3,
        tcp_keepalive=bool(keepalive),
    )


def _nothing(*_: Any, **__: Any) -> None:
    pass


class _NoLog(SSHLogger):
    """asyncssh would log names and command lines as the client sent them. The audit trail does it safely."""

    log = info = debug1 = debug2 = packet = _nothing

    def get_child(self, child: str = "", context: str = "") -> SSHLogger:
        return self


_NO_LOG = _NoLog()


def _slots_for(base: type) -> list[str]:
    """A slot for each attribute that `base` sets up. In a dictionary, they would weigh 4 KiB more a session.

    This depends on no name: any attribute that it misses goes into the dictionary as usual.
    """
    names = names_in_constructors(base)
    return [name for name in sorted(names) if name.startswith("_") and not hasattr(base, name)]


class SSHChannel(asyncssh.SSHServerChannel[bytes]):
    """A session's channel. It takes no variables from the client."""

    __slots__ = _slots_for(asyncssh.SSHServerChannel)

    log_sent_packet = log_received_packet = _nothing

    def _process_env_request(self, packet: SSHPacket) -> bool:
        return False  # asyncssh would keep any amount of them.

    def discard(self) -> None:
        """Like `abort`, which does nothing to a channel that is already waiting to close."""
        self._close_send()
        self.abort()


class SSHConnection(asyncssh.SSHServerConnection):
    """Bounds what a client can make asyncssh buffer, and leaves authentication to `Login`."""

    __slots__ = _slots_for(asyncssh.SSHServerConnection)

    log_sent_packet = log_received_packet = _nothing

    def __init__(
        self, options: asyncssh.SSHServerConnectionOptions, login: Login, connections: Connections
    ) -> None:
        super().__init__(asyncio.get_running_loop(), options)
        self._logger = _NO_LOG
        self._protocol_factory = lambda: login
        self.login, self._connections = login, connections
        self._early_bytes = self._sent = 0
        self._stall_timer: asyncio.TimerHandle | None = None
        # Output can wait in two places that asyncssh's own flow control does not see.
        self._backed_up = False  # It is in the TCP transport.
        self._deferred = 0  # This much waits for the end of a key exchange, which the client can put off.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = cast(asyncio.Transport, transport)
        report_any_backlog(self._socket)
        self._reader = PacedReader(self._socket, self._connections, self._parse, lambda: _PIECE)
        super().connection_made(transport)

    def data_received(self, data: bytes, datatype: int | None = None) -> None:
        if self.login.authenticated and len(data) < _PIECE:
            self._parse(data)
            return
        if not self.login.authenticated:
            self._early_bytes += len(data)
        if self._early_bytes > _MAX_BEFORE_LOGIN:
            self.login.drop("flood")
        else:  # Key exchanges and floods are costly, so they share a time slice.
            self._reader.hold(data)

    def _parse(self, data: bytes) -> None:
        if len(self._inpbuf) > _MAX_UNPARSED or is_hoarding(self.unsent, self._connections):
            self.login.drop("flood")
        elif self._transport:
            super().data_received(data)

    def _send(self, data: bytes) -> None:
        if not self._socket.is_closing():  # asyncio warns of each such write, and uvloop raises.
            self._sent += len(data)
            super()._send(data)

    def send_packet(self, pkttype: int, *args: bytes, handler: Any = None) -> None:
        # asyncssh sends an empty packet before each real one, a defence that only CBC ciphers need.
        if pkttype != MSG_IGNORE:
            super().send_packet(pkttype, *args, handler=handler)
            if self._deferred_packets:
                self._deferred += _PACKET_OVERHEAD + sum(map(len, args))

    def _send_deferred_packets(self) -> None:
        self._deferred = 0
        super()._send_deferred_packets()
        self.login.drained()

    async def reload_config(self) -> None:
        """There is no configuration file, so no thread need build the options again for each login."""

    async def validate_public_key(self, username: str, key_data: bytes, msg: bytes, signature: bytes) -> bool:
        """asyncssh's own check ignores options that it does not know, and sees only a proxy's address."""
        signed = String(self._session_id) + msg if msg else None
        return await self.login.try_key(username, key_data, signed, signature)

    async def _finish_userauth(self, begin_auth: bool, method: bytes, packet: SSHPacket) -> None:
        # asyncssh applies SASLprep to a password, which rewrites or rejects many characters that people use.
        # So the password passes through asyncssh as hex digits.
        if method == b"password":
            change, password = packet.get_boolean(), packet.get_string()
            packet = SSHPacket(Boolean(change) + String(password.hex()) + packet.get_remaining_payload())
        await super()._finish_userauth(begin_auth, method, packet)

    async def validate_password(self, username: str, password: str) -> bool:
        return await self.login.validate_password(username, characters(bytes.fromhex(password)))

    def new_channel(self) -> SSHChannel:
        return SSHChannel(
            self, asyncio.get_running_loop(), True, False, False, 0, 0, None, "strict", _WINDOW, _PACKET
        )

    @property
    def unsent(self) -> int:
        if not self._transport:
            return 0
        return self._deferred + (self._socket.get_write_buffer_size() if self._backed_up else 0)

    def abort_if_stalled(self, taken_before: int | None = None) -> None:
        """Close the connection if its client takes none of the waiting output within `stall_timeout`."""
        if not self.unsent or (self._stall_timer and taken_before is None):
            return
        taken = self._sent - self._socket.get_write_buffer_size()
        if taken == taken_before or (taken_before is not None and self._deferred):
            self.abort()
        else:
            self._stall_timer = asyncio.get_running_loop().call_later(
                self._connections.limits.stall_timeout, self._look_again, taken
            )

    def _look_again(self, taken_before: int) -> None:
        self._stall_timer = None
        self.abort_if_stalled(taken_before)

    def pause_writing(self) -> None:
        self._backed_up = True

    def resume_writing(self) -> None:
        self._backed_up = False
        self.login.drained()
