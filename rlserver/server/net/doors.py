"""From settings to doors: every file that they need is read and checked here, before anything listens."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rlserver._util.decoding import decode
from rlserver.server.auth.passwords import Passwords, Throttle, generate_password
from rlserver.server.loading import adapter
from rlserver.server.net.gate import Gate
from rlserver.server.net.listener import Entrance
from rlserver.server.net.sockets import is_local
from rlserver.server.sessions import Sessions
from rlserver.server.settings import Settings, SettingsError, host_key_path, using
from rlserver.server.values import Address

if TYPE_CHECKING:
    import ssl

log = logging.getLogger("rlserver")


class Doors:
    """Builds the entrances, at the start and again at each reload."""

    def __init__(self, gate: Gate, sessions: Sessions, *, dry_run: bool = False) -> None:
        self.password: str | None = None
        """The generated password, if a door needs one."""
        self.fingerprint: str | None = None
        self.problems: list[str] = []
        """What is wrong, but does not stop the server."""
        self._gate, self._sessions, self._dry_run = gate, sessions, dry_run
        self._throttle = Throttle()

    def build(
        self, settings: Settings, addresses: Mapping[str, Sequence[Address | str]]
    ) -> dict[str, Entrance]:
        self.problems = []
        entrances = {}
        if "ssh" in addresses:
            entrances["ssh"] = self._ssh(settings)
        if "telnet" in addresses:
            entrances["telnet"] = self._telnet(settings, addresses["telnet"])
        if "metrics" in addresses:
            entrances["metrics"] = self._metrics()
        return entrances

    def _ssh(self, settings: Settings) -> Entrance:
        ssh = adapter("ssh")
        from rlserver.server.auth.authorized_keys import AuthorizedKeys
        from rlserver.server.auth.host_key import load_host_key

        keys = AuthorizedKeys(settings.authorized_keys) if settings.authorized_keys else None
        if keys:
            with using("authorized keys", settings.authorized_keys):
                self.problems += keys.check()
        path = host_key_path(settings)
        with using("host key", path):
            host_key = load_host_key(path, create=not self._dry_run)
        self.fingerprint = host_key.get_fingerprint()
        # With keys, the shared password is telnet's alone.
        passwords = self._passwords(settings) if settings.check_password or not keys else None
        return Entrance(
            ssh.SSHDoor(self._gate, host_key, keys, passwords, settings.limits), settings.proxy_from
        )

    def _telnet(self, settings: Settings, addresses: Sequence[Address | str]) -> Entrance:
        tls = _tls_context(settings.telnet_cert, settings.telnet_key) if settings.telnet_cert else None
        for address in addresses:
            if tls or is_local(address):
                continue
            if not settings.telnet_insecure:
                raise SettingsError(
                    f"telnet on {address} would cross the network in clear text;"
                    " use --ssh or --telnet-cert, or insist with --telnet-insecure"
                )
            log.warning("telnet on %s is clear text: the network can read passwords and all else", address)
        door = adapter("telnet").TelnetDoor(self._gate, self._passwords(settings), tls)
        return Entrance(door, settings.proxy_from, trusts_accounts=not settings.telnet_login)

    def _metrics(self) -> Entrance:
        try:
            from rlserver.server.metrics import MetricsDoor
        except ImportError:
            raise SettingsError("--metrics needs prometheus-client: install rlserver[metrics]") from None
        return Entrance(MetricsDoor(self._sessions))

    def _passwords(self, settings: Settings) -> Passwords:
        if settings.check_password:
            return Passwords(settings.check_password, self._throttle)
        if settings.password_file:
            with using("password file", settings.password_file):
                password = decode(Path(settings.password_file).read_bytes()).strip()
                if not password or "\n" in password:
                    raise ValueError("it must hold one line, the password")
            return Passwords(password, self._throttle)
        self.password = self.password or generate_password()
        return Passwords(self.password, self._throttle)


def _tls_context(certificate: str, key: str | None) -> ssl.SSLContext:
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= getattr(ssl, "OP_NO_RENEGOTIATION", 0)
    with using("TLS certificate", f"{certificate} with the key {key}" if key else certificate):
        try:
            context.load_cert_chain(certificate, key, password="")  # never ask the terminal for a passphrase
        except ssl.SSLError:
            raise ValueError("expected a PEM certificate and its private key, with no passphrase") from None
    return context
