"""One SSH connection's authentication, and the sessions that it opens afterwards."""

from __future__ import annotations

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import asyncssh
from asyncssh.packet import PacketDecodeError

from rlserver._util.text import printable
from rlserver.server.audit import Caller
from rlserver.server.auth.authorized_keys import AuthorizedKeys, Grant, Offer, Refused
from rlserver.server.auth.passwords import Passwords
from rlserver.server.net.connections import Connections
from rlserver.server.net.peers import Peer

from .ssh_wire import SSHChannel, SSHConnection

if TYPE_CHECKING:
    from .ssh import SSHTerminal

log = logging.getLogger("rlserver")

_MAX_KEY_OFFERS = 32  # An agent offers every key that it holds.
_SPARE_CHANNELS = 10  # A user who is at their limit needs a channel on which to be told so.
_TIME_TO_LEAVE = 2.0


class Login(asyncssh.SSHServer):
    """asyncssh's callbacks for one connection. `decided` is done once it has authenticated or closed."""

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
        self.authenticated = self.revoked = False
        self._keys, self._passwords, self._make_terminal = keys, passwords, make_terminal
        self._caller = Caller("ssh", str(peer))
        self._key_offers = self._password_tries = 0
        self._awaited_key: bytes | None = None
        """The key that the client was told would do, and whose signature is to come."""
        self._proven: Offer | None = None
        self._failure: tuple[str, str | None] | None = None
        """The outcome and detail for the audit trail, should the connection end without a login."""

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self.connections.open.add(conn)

    def begin_auth(self, username: str) -> bool:
        self._caller = self._caller._replace(user=printable(username))
        self._failure = self._failure or ("no credentials", None)
        return True  # False would let the client in.

    # Keys

    def public_key_auth_supported(self) -> bool:
        return self._keys is not None

    async def try_key(self, claimed: str, key_data: bytes, signed: bytes | None, signature: bytes) -> bool:
        """Whether the key would do. It authenticates its holder only with a signature."""
        # A client asks about a key and then signs with it, which together are one offer.
        awaited, self._awaited_key = self._awaited_key, None
        if signed is None or key_data != awaited:
            self._key_offers += 1
        if self._key_offers > _MAX_KEY_OFFERS:
            self.drop("too many keys")
            return False
        try:
            offer = Offer.decode(claimed, key_data, self.peer.address, time.time())
            self._caller = self._caller._replace(fingerprint=offer.key.get_fingerprint())
            assert self._keys
            grant = await self.connections.off_the_loop(partial(self._keys.authorize, offer))
            if signed is None:
                self._awaited_key = key_data
            else:
                offer.verify(signed, signature, touch=grant.touch)
                self.grant, self._proven = grant, offer
        except Refused as refusal:
            self._failure = ("key refused", str(refusal))
            return False
        except Exception as error:
            self._report(error)
            return False
        return True

    def review(self, keys: AuthorizedKeys | None) -> None:
        """After a reload, close the connection if its key would no longer get in on the same terms."""
        if not self.authenticated:
            self._keys = keys
        elif self._proven and not self.revoked and not (keys and keys.still_grants(self._proven, self.grant)):
            self.revoked = True
            self.connections.audit.record(
                "refusal", self._caller._replace(user=self.grant.user), "key removed"
            )
            for terminal in list(self.terminals):
                self.connections.dismiss(terminal, "Your key was removed or changed, so this session ends.")
            asyncio.get_running_loop().call_later(_TIME_TO_LEAVE, self.connection.abort)

    # Passwords

    def password_auth_supported(self) -> bool:
        return self._passwords is not None and self._password_tries < self.connections.limits.max_passwords

    async def validate_password(self, username: str, password: str) -> bool:
        if self._passwords and self.password_auth_supported():
            self._password_tries += 1  # It counts before the wait, which the client can cut short.
            if user := await self._passwords.identify(username, password, self.peer.origin):
                self.grant, self._proven = Grant(user), None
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

    # After authentication

    def auth_completed(self) -> None:
        # A connection needs no session to stay open, so connections are counted too, with room to spare.
        limits, by_user, user = self.connections.limits, self.connections.by_user, self.grant.user
        excess = max(by_user.total() - limits.max_sessions, by_user[user] - limits.max_user_sessions)
        if excess >= limits.max_logins:
            self._failure = ("too many sessions", None)
            self.connection.disconnect(
                asyncssh.DISC_TOO_MANY_CONNECTIONS, "Too many sessions. Try again later."
            )
        else:
            by_user[user] += 1
            self.authenticated, self._failure = True, None
            self._decide()

    def session_requested(self) -> tuple[SSHChannel, SSHTerminal] | bool:
        if not self.authenticated or self.revoked:
            return False
        if len(self.terminals) >= self.connections.limits.max_user_sessions + _SPARE_CHANNELS:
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
        if exc and not isinstance(exc, asyncssh.Error | OSError | PacketDecodeError):
            self._report(exc)
        if self.authenticated:
            self.connections.by_user -= Counter([self.grant.user])
        elif not self._failure and isinstance(exc, asyncssh.KeyExchangeFailed):
            self._failure = ("no common algorithm", printable(exc.reason))
        if self._failure:
            self.connections.audit.record("refusal", self._caller, self._failure[0], detail=self._failure[1])
        self._decide()

    def _report(self, error: Exception) -> None:
        """Log a fault of the server's own. asyncssh would drop the connection in silence."""
        log.error("ssh connection from %s failed", self.peer, exc_info=error)
        if not self.authenticated:
            self._failure = ("server error", type(error).__name__)

    def _decide(self) -> None:
        if not self.decided.done():
            self.decided.set_result(None)
