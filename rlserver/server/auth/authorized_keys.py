"""Authorized keys and certificates: whether one gets in, and as whom."""

from __future__ import annotations

import base64
import logging
import os
import re
import time
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from asyncssh import SSHKey
from asyncssh.public_key import CERT_TYPE_USER, SSHOpenSSHCertificate, decode_ssh_public_key

from rlserver._util.addresses import IPAddress
from rlserver._util.decoding import decode
from rlserver._util.text import printable
from rlserver.server.auth.key_options import KeyOptions, parse_options

log = logging.getLogger("rlserver")

_KEY = re.compile(r"((?:ssh|ecdsa|sk)-\S+)\s+(\S+)\s*(.*)", re.DOTALL)
_MIN_RSA_BITS = 2048


class Refused(Exception):
    """The key does not get in. The message is for the audit trail, not for the client."""


class Grant(NamedTuple):
    """What a login gives."""

    user: str
    fingerprint: str | None = None
    command: str | None = None
    pty: bool = True
    touch: bool = True


class Entry(NamedTuple):
    key: SSHKey
    name: str
    options: KeyOptions


class KeysFile(NamedTuple):
    entries: list[Entry]
    problems: list[str]


@lru_cache(maxsize=64)
def parse_keys(content: bytes) -> KeysFile:
    text = decode(content)
    if "PRIVATE KEY-----" in text or text.startswith("PuTTY-User-Key-File"):
        return KeysFile([], ["this is a private key; give the public one (the .pub file)"])
    if text.lstrip().startswith("---- BEGIN SSH2 PUBLIC KEY"):
        return KeysFile([], ["this key is in RFC 4716 form; convert it with ssh-keygen -i -f"])
    found = KeysFile([], [])
    for number, line in enumerate(text.split("\n"), 1):
        line = line.replace("\ufeff", "").strip()  # joined files have byte-order marks in the middle
        if line and not line.startswith("#"):
            try:
                found.entries.append(_parse_entry(line))
            except ValueError as error:
                found.problems.append(f"line {number} is refused: {error}")
    return found


def _parse_entry(line: str) -> Entry:
    options, rest = (KeyOptions(), line) if _KEY.match(line) else parse_options(line)
    if not (match := _KEY.match(rest)):
        raise ValueError("no key follows the options")
    kind, encoded, comment = match.groups()
    if "-cert-" in kind:
        raise ValueError("this is a certificate; list its authority's key, after cert-authority")
    try:
        key = decode_ssh_public_key(base64.b64decode(encoded, validate=True))
    except (ValueError, OverflowError):
        raise ValueError("the key is damaged, cut short or of an unknown type") from None
    if weakness := _weakness(key):
        raise ValueError(weakness)
    return Entry(key, printable(comment, 1000) or key.get_fingerprint(), options)


def _weakness(key: SSHKey) -> str | None:
    if key.algorithm == b"ssh-dss":
        return "DSA keys are too weak"
    if key.algorithm == b"ssh-rsa" and key.pyca_key.key_size < _MIN_RSA_BITS:  # type: ignore[union-attr]
        return f"RSA keys of fewer than {_MIN_RSA_BITS} bits are too weak"
    return None


class AuthorizedKeys:
    """One file of keys, or a folder with a file for each user. Every login reads them afresh."""

    def __init__(self, path: str) -> None:
        self._path = Path(path)
        self._reported: dict[Path, list[str]] = {}

    def check(self) -> list[str]:
        """What is wrong in the files. Raises OSError if one cannot be read."""
        files = list(self._user_files().values()) if self._path.is_dir() else [self._path]
        found = {file: parse_keys(file.read_bytes()) for file in files}
        self._reported = {file: keys.problems for file, keys in found.items()}
        problems = [f"{file}: {problem}" for file, keys in found.items() for problem in keys.problems]
        if not any(keys.entries for keys in found.values()):
            problems.append(f"{self._path} holds no usable key")
        return problems

    def authorize(
        self, claimed: str, offered: SSHKey | SSHOpenSSHCertificate, address: IPAddress | None
    ) -> Grant:
        """What the holder of this key may do, once they prove that they hold it. Raises Refused."""
        certificate = offered if isinstance(offered, SSHOpenSSHCertificate) else None
        listed = certificate.signing_key if certificate else offered
        own_file = self._path.is_dir()
        refusal = Refused("the key is not authorized")
        for key, name, options in self._entries(claimed, own_file):
            if key.public_data != listed.public_data or options.authority != bool(certificate):
                continue
            try:
                _check_options(options, address)
                if certificate:
                    grant = _certified(certificate, options, claimed, address)
                else:
                    grant = Grant(name, key.get_fingerprint(), options.command, options.pty, options.touch)
                return grant._replace(user=claimed) if own_file else grant
            except Refused as error:  # a later line may list the same key on other terms
                refusal = error
        raise refusal

    def _user_files(self) -> dict[str, Path]:
        # Claimed names are looked up among these and never become part of a path.
        return {
            name.removesuffix(".pub"): self._path / name
            for name in sorted(os.listdir(self._path), reverse=True)  # `ada` wins over `ada.pub`
            if name.isprintable() and name[0] != "." and name[-1] != "~" and (self._path / name).is_file()
        }

    def _entries(self, claimed: str, own_file: bool) -> list[Entry]:
        try:
            if (file := self._user_files().get(claimed) if own_file else self._path) is None:
                return []
            keys = parse_keys(file.read_bytes())
        except OSError as error:
            file, keys = self._path, KeysFile([], [f"cannot read {error.filename}: {error.strerror}"])
        if self._reported.get(file) != keys.problems:
            self._reported[file] = keys.problems
            for problem in keys.problems:
                log.warning("%s: %s", file, problem)
        return keys.entries


def _check_options(options: KeyOptions, address: IPAddress | None) -> None:
    if options.expires is not None and time.time() >= options.expires:
        raise Refused("the key has expired")
    if not options.allows_address(address):
        raise Refused("the key is not allowed from this address")


def _certified(
    certificate: SSHOpenSSHCertificate, options: KeyOptions, claimed: str, address: IPAddress | None
) -> Grant:
    try:
        certificate.validate(CERT_TYPE_USER, None)
    except ValueError as error:
        raise Refused(str(error).lower()) from None
    if weakness := _weakness(certificate.key):
        raise Refused(weakness)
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
