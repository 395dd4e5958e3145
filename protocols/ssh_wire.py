"""asyncssh's server connection, made bounded and cheap. Every use of its inner parts is in this file."""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING, Any, cast

import asyncssh
from asyncssh.constants import MSG_IGNORE
from asyncssh.logging import SSHLogger
from asyncssh.packet import SSHPacket, String

from rlserver.limits import KIB, MIB
from rlserver.server.net.connections import Connections

from .base import PacedReader, is_hoarding, report_any_backlog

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
SIGNATURES = [
    "ssh-ed25519",
    "ssh-ed448",
    "sk-ssh-ed25519@openssh.com",
    "sk-ecdsa-sha2-nistp256@openssh.com",
    "ecdsa-sha2-nistp256",
    "ecdsa-sha2-nistp384",
    "ecdsa-sha2-nistp521",
    "rsa-sha2-512",
    "rsa-sha2-256",
]

_WINDOW, _PACKET = 64 * KIB, 32 * KIB
_PACKET_OVERHEAD = 64
_PIECE = 2 * KIB
_MAX_BEFORE_LOGIN = 128 * KIB
_MAX_UNPARSED = MIB


def connection_options(host_key: asyncssh.SSHKey, keepalive: float) -> asyncssh.SSHServerConnectionOptions:
    post_quantum = [_POST_QUANTUM] if _POST_QUANTUM.encode() in asyncssh.kex.get_kex_algs() else []
    [key_pair] = asyncssh.load_keypairs([host_key])
    key_pair.host_key_algorithms = [
        name for name in key_pair.host_key_algorithms if name.decode() in SIGNATURES
    ]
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
        login_timeout=0,  # the listener keeps this time, for every protocol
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


class SSHChannel(asyncssh.SSHServerChannel[bytes]):
    log_sent_packet = log_received_packet = _nothing

    def _process_env_request(self, packet: SSHPacket) -> bool:
        return False  # asyncssh would keep any amount of them

    def discard(self) -> None:
        """Like `abort`, which does nothing to a channel that is already waiting to close."""
        self._close_send()
        self.abort()


class SSHConnection(asyncssh.SSHServerConnection):
    log_sent_packet = log_received_packet = _nothing
    _reset_keepalive_timer = _nothing  # a new timer for each key; a steady beat finds a dead peer as well

    def __init__(
        self, options: asyncssh.SSHServerConnectionOptions, login: Login, connections: Connections
    ) -> None:
        super().__init__(asyncio.get_running_loop(), options)
        self._logger = _NO_LOG
        self._protocol_factory = lambda: login
        self._login, self._connections = login, connections
        self._early_bytes = 0
        # Output can wait in two places that asyncssh's own flow control does not see.
        self._backed_up = False  # in the TCP transport
        self._deferred = 0  # for the end of a key exchange, which the client can put off

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = cast(asyncio.Transport, transport)
        report_any_backlog(self._socket)
        self._reader = PacedReader(self._socket, self._connections, self._parse, lambda: _PIECE)
        super().connection_made(transport)

    def data_received(self, data: bytes, datatype: int | None = None) -> None:
        if self._auth_complete and len(data) < _PIECE:
            self._parse(data)
            return
        if not self._auth_complete:
            self._early_bytes += len(data)
        if self._early_bytes > _MAX_BEFORE_LOGIN:
            self._login.drop("flood")
        else:  # key exchanges and floods take turns
            self._reader.hold(data)

    def _parse(self, data: bytes) -> None:
        if len(self._inpbuf) > _MAX_UNPARSED or is_hoarding(self.unsent, self._connections):
            self._login.drop("flood")
        elif self._transport:
            super().data_received(data)

    def _send(self, data: bytes) -> None:
        if not self._socket.is_closing():  # asyncio warns of each such write, and uvloop raises
            super()._send(data)

    def send_packet(self, pkttype: int, *args: bytes, handler: Any = None) -> None:
        # asyncssh sends an empty packet before each real one, a defence that only CBC ciphers need.
        if pkttype != MSG_IGNORE:
            super().send_packet(pkttype, *args, handler=handler)
            if self._deferred_packets:
                self._deferred += _PACKET_OVERHEAD + sum(map(len, args))

    def send_newkeys(self, k: bytes, h: bytes) -> None:
        self._client_kexinit = self._server_kexinit = b""  # 3 KiB that have been hashed, and are done with
        super().send_newkeys(k, h)

    def _send_deferred_packets(self) -> None:
        self._deferred = 0
        super()._send_deferred_packets()
        self._login.drained()

    async def reload_config(self) -> None:
        """There is no configuration file, so no thread need build the options again for each login."""

    async def validate_public_key(self, username: str, key_data: bytes, msg: bytes, signature: bytes) -> bool:
        """Decided by us: asyncssh ignores options that it does not know, and sees only a proxy's address."""
        signed = String(self._session_id) + msg if msg else None
        return await self._login.try_key(username, key_data, signed, signature)

    def new_channel(self) -> SSHChannel:
        return SSHChannel(self, self._loop, True, False, False, 0, 0, None, "strict", _WINDOW, _PACKET)

    @property
    def unsent(self) -> int:
        if not self._transport:
            return 0
        return self._deferred + (self._socket.get_write_buffer_size() if self._backed_up else 0)

    def pause_writing(self) -> None:
        self._backed_up = True

    def resume_writing(self) -> None:
        self._backed_up = False
        self._login.drained()
