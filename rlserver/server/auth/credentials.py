"""Reads the keys, passwords and certificate that the settings name."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from rlserver._util.decoding import decode
from rlserver.server.auth.file_modes import writable_by_others
from rlserver.server.auth.passwords import Passwords, Throttle, generate_password
from rlserver.server.loading import adapter
from rlserver.server.settings import Settings, host_key_path, using

if TYPE_CHECKING:
    import ssl

    from asyncssh import SSHKey

    from rlserver.server.auth.authorized_keys import AuthorizedKeys


class Credentials:
    """Loads credentials at the start and at each reload, and keeps what must survive a reload.

    A file that cannot be used raises SettingsError. asyncssh is imported only by the methods for SSH.
    """

    def __init__(self, *, dry_run: bool = False) -> None:
        self.password: str | None = None
        """The generated password, if a listener needs one."""
        self.fingerprint: str | None = None
        """That of the host key."""
        self.problems: list[str] = []
        """What is wrong in the files, but does not stop the server."""
        self._dry_run = dry_run
        self._throttle = Throttle()

    def check(self, settings: Settings) -> list[str] | None:
        """Read every file that the settings name, even if systemd is to bring the listener that needs it.

        Returns the users of the authorized keys, if there are such.
        """
        if settings.authorized_keys or settings.host_key:
            adapter("ssh")
            self.host_key(settings)
        self.passwords(settings)
        tls_context(settings)
        keys = self.authorized_keys(settings)
        return keys.users() if keys else None

    def authorized_keys(self, settings: Settings) -> AuthorizedKeys | None:
        if not settings.authorized_keys:
            return None
        from rlserver.server.auth.authorized_keys import AuthorizedKeys

        keys = AuthorizedKeys(settings.authorized_keys)
        with using("authorized keys", settings.authorized_keys):
            self.problems += keys.check()
        return keys

    def host_key(self, settings: Settings) -> SSHKey:
        from rlserver.server.auth.host_key import load_host_key

        path = host_key_path(settings)
        with using("host key", path):
            key = load_host_key(path, create=not self._dry_run)
        self.problems += writable_by_others(path)
        self.fingerprint = key.get_fingerprint()
        return key

    def passwords(self, settings: Settings) -> Passwords:
        if settings.check_password:
            return Passwords(settings.check_password, self._throttle)
        if settings.password_file:
            with using("password file", settings.password_file):
                password = decode(Path(settings.password_file).read_bytes()).strip()
                if not password or "\n" in password:
                    raise ValueError("it must hold one line, the password")
            self.problems += writable_by_others(Path(settings.password_file))
            return Passwords(password, self._throttle)
        self.password = self.password or generate_password()
        return Passwords(self.password, self._throttle)


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    """For telnet over TLS, if the settings name a certificate."""
    certificate, key = settings.telnet_cert, settings.telnet_key
    if not certificate:
        return None
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= getattr(ssl, "OP_NO_RENEGOTIATION", 0)
    with using("TLS certificate", f"{certificate} with the key {key}" if key else certificate):
        try:
            # The empty passphrase stops OpenSSL from asking for one on the terminal.
            context.load_cert_chain(certificate, key, password="")
        except ssl.SSLError:
            raise ValueError("expected a PEM certificate and its private key, with no passphrase") from None
    return context
