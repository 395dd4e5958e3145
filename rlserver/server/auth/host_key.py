"""The SSH host key: made once, and kept private."""

from __future__ import annotations

import logging
from pathlib import Path

import asyncssh

from rlserver._util.decoding import decode
from rlserver.server.state import create_private_file

log = logging.getLogger("rlserver")


def load_host_key(path: Path, *, create: bool = True) -> asyncssh.SSHKey:
    """Read the key, making it if there is none. Raises OSError, or ValueError for a file with no key."""
    if not path.exists():
        key = asyncssh.generate_private_key("ssh-ed25519")
        if not create:
            return key
        create_private_file(path, key.export_private_key())
    try:
        key = asyncssh.import_private_key(decode(path.read_bytes()))
    except ValueError as error:
        raise ValueError(f"it must be a private key with no passphrase ({error})") from None
    if key.algorithm == b"ssh-dss":
        raise ValueError("DSA keys are too weak")
    if path.stat().st_mode & 0o007:
        log.warning("other accounts can read the host key; run chmod 600 %s", path)
    return key
