"""Authorized keys and certificates: whether one gets in, and as whom."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from asyncssh import SSHKey
from asyncssh.packet import String
from asyncssh.public_key import (
    CERT_TYPE_USER,
    SSHOpenSSHCertificate,
    decode_ssh_certificate,
    decode_ssh_public_key,
)

from rlserver._util.addresses import IPAddress
from rlserver._util.text import printable
from rlserver.server.auth.file_modes import writable_by_others
from rlserver.server.auth.key_files import KeysFile, ListedKey, is_copy, parse_keys, weakness
from rlserver.server.auth.key_options import KeyOptions

log = logging.getLogger("rlserver")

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
_SIGNATURE_NAMES = tuple(map(String, SIGNATURES))


class Refused(Exception):
    """The key does not get in. The message is for the audit trail, not for the client."""


class Grant(NamedTuple):
    """What authentication gives: an identity, and the terms that its key imposes."""

    user: str
    fingerprint: str | None = None
    command: str | None = None
    pty: bool = True
    touch: bool = True


class Offer(NamedTuple):
    """A key that a client presents: under which name, from where, and when."""

    claimed: str
    key: SSHKey
    certificate: SSHOpenSSHCertificate | None
    address: IPAddress | None
    time: float

    @classmethod
    def decode(cls, claimed: str, data: bytes, address: IPAddress | None, time: float) -> Offer:
        """Raises Refused, also for a certificate that is invalid whoever signed it."""
        try:
            return cls(claimed, decode_ssh_public_key(data), None, address, time)
        except (ValueError, OverflowError):
            certificate = _valid_certificate(data)
        return cls(claimed, certificate.key, certificate, address, time)

    def verify(self, signed: bytes, signature: bytes, *, touch: bool) -> None:
        """Raises Refused unless the signature proves that the client holds the key."""
        self.key.set_touch_required(touch)
        if not signature.startswith(_SIGNATURE_NAMES) or not self.key.verify(signed, signature):
            raise Refused("the signature is wrong, or of an outdated kind")


class AuthorizedKeys:
    """One file of keys, or a folder with a file for each user. Every login reads them afresh."""

    def __init__(self, path: str) -> None:
        self._path = Path(path)
        self._reported: dict[Path, list[str]] = {}
        self._checked: dict[str | None, list[ListedKey]] = {}
        """What `check` found for each user of a folder, or under None in a single file."""

    def check(self) -> list[str]:
        """Return what is wrong, and log what is only doubtful. Raises OSError if a file cannot be read."""
        is_folder = self._path.is_dir()
        problems = writable_by_others(self._path)
        self._checked = {}
        for user, file in self._user_files(warn=True) if is_folder else [(None, self._path)]:
            keys = parse_keys(file.read_bytes())
            self._checked.setdefault(user, []).extend(keys.entries)
            self._reported[file] = keys.problems
            problems += [f"{file}: {problem}" for problem in keys.problems]
            problems += writable_by_others(file)
        self._warn_of_shared_names()
        if not any(self._checked.values()):
            problems.append(f"{self._path} holds no usable key")
        return list(dict.fromkeys(problems))

    def users(self) -> list[str]:
        """Who `check` found."""
        names = {
            user or (f"those certified by {entry.name}" if entry.options.authority else entry.name)
            for user, entries in self._checked.items()
            for entry in entries
        }
        return sorted(names)

    def _warn_of_shared_names(self) -> None:
        first: dict[str, ListedKey] = {}
        for entry in self._checked.get(None, []):
            if not entry.options.authority and first.setdefault(entry.name, entry).key != entry.key:
                log.warning(
                    "%s: the keys on lines %d and %d have the same comment, %s, so they are one user"
                    " and share a history",
                    *(self._path, first[entry.name].line, entry.line, entry.name),
                )

    def authorize(self, offer: Offer) -> Grant:
        """What the holder of this key may do, once they prove that they hold it. Raises Refused."""
        if not self._path.is_dir():
            return _grant(offer, self._read(self._path))
        try:
            files = [file for user, file in self._user_files() if user == offer.claimed]
        except OSError:
            files = [self._path]  # Reading it fails too, and reports why.
        entries = [entry for file in files for entry in self._read(file)]
        return _grant(offer, entries)._replace(user=offer.claimed)

    def still_grants(self, offer: Offer, grant: Grant) -> bool:
        """Whether the files, as `check` found them, would have given an earlier login the same."""
        try:
            if None in self._checked:
                return _grant(offer, self._checked[None]) == grant
            return _grant(offer, self._checked.get(offer.claimed, []))._replace(user=offer.claimed) == grant
        except Refused:
            return False

    def _user_files(self, *, warn: bool = False) -> Iterator[tuple[str, Path]]:
        """A claimed name is looked up among these, and never becomes part of a path."""
        names = sorted(os.listdir(self._path))
        for name in names:
            if not name.isprintable() or name.startswith(".") or not (self._path / name).is_file():
                continue
            if not is_copy(name, names):
                # Claimed names arrive composed, and macOS may store a file's name decomposed.
                yield normalize("NFC", name.removesuffix(".pub")), self._path / name
            elif warn:
                log.warning(
                    "%s is ignored, because its name marks a backup or a disabled copy", self._path / name
                )

    def _read(self, file: Path) -> list[ListedKey]:
        """The file's keys. Its problems are logged when they first appear."""
        try:
            keys = parse_keys(file.read_bytes())
        except OSError as error:
            keys = KeysFile([], [f"cannot read it: {error.strerror}"])
        if self._reported.get(file) != keys.problems:
            self._reported[file] = keys.problems
            for problem in keys.problems:
                log.warning("%s: %s", file, problem)
        return keys.entries


def _grant(offer: Offer, entries: list[ListedKey]) -> Grant:
    certificate = offer.certificate
    listed = certificate.signing_key if certificate else offer.key
    refusal = Refused("the key is not authorized")
    for key, name, options, _line in entries:
        if key.public_data != listed.public_data or options.authority != bool(certificate):
            continue
        try:
            if options.expires is not None and offer.time >= options.expires:
                raise Refused("the key has expired")
            if not options.allows_address(offer.address):
                raise Refused("the key is not allowed from this address")
            if certificate:
                return _certified(certificate, options, offer.claimed, offer.address)
            return Grant(name, key.get_fingerprint(), options.command, options.pty, options.touch)
        except Refused as error:  # A later line may list the same key on other terms.
            refusal = error
    raise refusal


def _valid_certificate(data: bytes) -> SSHOpenSSHCertificate:
    try:
        certificate = decode_ssh_certificate(data)
    except (ValueError, OverflowError):
        certificate = None
    if not isinstance(certificate, SSHOpenSSHCertificate):
        raise Refused(
            "the key or certificate cannot be read, or has a critical option that cannot be enforced"
        )
    try:
        certificate.validate(CERT_TYPE_USER, None)
    except ValueError as error:
        raise Refused(str(error).lower()) from None
    # asyncssh has verified the signature, but with any algorithm. It is the field after the authority's key.
    signature = data.rpartition(String(certificate.signing_key.public_data))[2][4:]
    if not signature.startswith(_SIGNATURE_NAMES):
        raise Refused("the certificate is signed with an outdated algorithm, such as SHA-1")
    if weak := weakness(certificate.key):
        raise Refused(weak)
    return certificate


def _certified(
    certificate: SSHOpenSSHCertificate, options: KeyOptions, claimed: str, address: IPAddress | None
) -> Grant:
    wanted = (claimed,) if options.principals is None else options.principals
    if not (names := [name for name in certificate.principals if name and name in wanted]):
        raise Refused("the certificate names no principal that may log in")
    terms = certificate.options
    networks = terms.get("source-address")
    if isinstance(networks, list) and not any(address and address in network for network in networks):
        raise Refused("the certificate is not allowed from this address")
    commands = {
        str(command) for command in (options.command, terms.get("force-command")) if command is not None
    }
    if len(commands) > 1:
        raise Refused("the certificate and its authority force different commands")
    return Grant(
        user=printable(claimed if claimed in names else names[0], 1000),
        fingerprint=certificate.key.get_fingerprint(),
        command=next(iter(commands), None),
        pty=options.pty and "permit-pty" in terms,
        touch=options.touch or "no-touch-required" not in terms,
    )
