"""One SSH connection's login, and the sessions that it opens afterwards."""

from __future__ import annotations

import asyncio
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

import asyncssh
from asyncssh.packet import String
from asyncssh.public_key import SSHOpenSSHCertificate, decode_ssh_certificate, decode_ssh_public_key

from rlserver._util.text import printable
from rlserver.server.audit import Caller
from rlserver.server.auth.authorized_keys import AuthorizedKeys, Grant, Refused
from rlserver.server.auth.passwords import Passwords
from rlserver.server.net.connections import Connections
from rlserver.server.net.peers import Peer

from .ssh_wire import SIGNATURES, SSHChannel, SSHConnection

if TYPE_CHECKING:
    from .ssh import SSHTerminal

_MAX_KEY_OFFERS = 32  # an agent offers every key that it holds
_SPARE_CHANNELS = 10  # beyond a user's limit, so that a refusal has a channel to be told on
_SIGNATURE_NAMES = tuple(String(name) for name in SIGNATURES)


class Login(asyncssh.SSHServer):
    connection: SSHConnection
    grant: Grant

    def __init__(
        self,
        connections: Connections,
        keys: AuthorizedKeys | None,
        passwords: Passwords | None,
        peer: Peer,
        make_terminal: Callable[[Login, SSHChannel], SSHTerminal],
    ) -> None:
        self.connections, self.peer = connections, peer
        self.terminals: list[SSHTerminal] = []
        self.decided: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._keys, self._passwords, self._make_terminal = keys, passwords, make_terminal
        self._caller = Caller("ssh", str(peer))
        self._key_offers = self._password_tries = 0
        self._failure: tuple[str, str | None] | None = None
        """Outcome and detail for the audit trail, should the connection end without a login."""
        self._counted = False

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self.connections.open.add(conn)

    def begin_auth(self, username: str) -> bool:
        self._caller = self._caller._replace(user=printable(username))
        self._failure = self._failure or ("no credentials", None)
        return True  # False would let the client in

    def public_key_auth_supported(self) -> bool:
        return self._keys is not None

    async def try_key(self, claimed: str, key_data: bytes, signed: bytes | None, signature: bytes) -> bool:
        """Whether the key would do. It logs its holder in only with a signature."""
        self._key_offers += 1
        if self._key_offers > _MAX_KEY_OFFERS:
            self.drop("too many keys")
            return False
        try:
            offered = _decode(key_data)
            key = offered.key if isinstance(offered, SSHOpenSSHCertificate) else offered
            self._caller = self._caller._replace(fingerprint=key.get_fingerprint())
            assert self._keys
            grant = await asyncio.to_thread(self._keys.authorize, claimed, offered, self.peer.address)
            if signed is not None:
                key.set_touch_required(grant.touch)
                if not signature.startswith(_SIGNATURE_NAMES) or not key.verify(signed, signature):
                    raise Refused("the signature is wrong, or of an outdated kind")
                self.grant = grant
        except Refused as refusal:
            self._failure = ("key refused", str(refusal))
            return False
        return True

    def password_auth_supported(self) -> bool:
        return self._passwords is not None and self._password_tries < self.connections.limits.max_passwords

    async def validate_password(self, username: str, password: str) -> bool:
        if self._passwords and self.password_auth_supported():
            self._password_tries += 1  # before the wait, which the client can cut short
            if user := await self._passwords.identify(username, password, self.peer.origin):
                self.grant = Grant(user)
                return True
            self.connections.audit.record(
                "refusal", self._caller._replace(fingerprint=None), "wrong password"
            )
            self._failure = None
        if not self.password_auth_supported():
            self.connection.disconnect(
                asyncssh.DISC_NO_MORE_AUTH_METHODS_AVAILABLE, "Too many wrong passwords"
            )
        return False

    def auth_completed(self) -> None:
        # A connection needs no session to stay open, so connections are counted too, with room to spare.
        limits, spare = self.connections.limits, self.connections.limits.max_logins
        by_user, user = self.connections.by_user, self.grant.user
        if (
            by_user.total() >= limits.max_sessions + spare
            or by_user[user] >= limits.max_user_sessions + spare
        ):
            self._failure = ("too many sessions", None)
            self.connection.disconnect(
                asyncssh.DISC_TOO_MANY_CONNECTIONS, "Too many sessions. Try again later."
            )
        else:
            by_user[user] += 1
            self._counted, self._failure = True, None
            self._decide()

    def session_requested(self) -> tuple[SSHChannel, SSHTerminal] | bool:
        if (
            not self._counted
            or len(self.terminals) >= self.connections.limits.max_user_sessions + _SPARE_CHANNELS
        ):
            raise asyncssh.ChannelOpenError(asyncssh.OPEN_RESOURCE_SHORTAGE, "Too many sessions")
        channel = self.connection.new_channel()
        self.terminals.append(self._make_terminal(self, channel))
        return channel, self.terminals[-1]

    def drained(self) -> None:
        for terminal in list(self.terminals):
            terminal.resume_writing()

    def drop(self, reason: str) -> None:
        self._failure = (reason, None)
        self.connection.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self.connections.open.discard(self.connection)
        if self._counted:
            self.connections.by_user -= Counter([self.grant.user])
        elif not self._failure and isinstance(exc, asyncssh.KeyExchangeFailed):
            self._failure = ("no common algorithm", printable(exc.reason))
        if self._failure:
            self.connections.audit.record("refusal", self._caller, self._failure[0], detail=self._failure[1])
        self._decide()

    def _decide(self) -> None:
        if not self.decided.done():
            self.decided.set_result(None)


def _decode(key_data: bytes) -> asyncssh.SSHKey | SSHOpenSSHCertificate:
    for decode in (decode_ssh_public_key, decode_ssh_certificate):
        try:
            offered = decode(key_data)
        except (ValueError, OverflowError):
            continue
        if isinstance(offered, asyncssh.SSHKey | SSHOpenSSHCertificate):
            return offered
    raise Refused("the key or certificate cannot be read, or has a critical option that cannot be enforced")
