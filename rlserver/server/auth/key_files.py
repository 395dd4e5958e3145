"""The text of an authorized keys file, and which files in a folder of them are users."""

from __future__ import annotations

import base64
import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from asyncssh import SSHKey
from asyncssh.public_key import decode_ssh_public_key

from rlserver._util.decoding import decode
from rlserver._util.text import printable
from rlserver.server.auth.key_options import KeyOptions, parse_options

_MIN_RSA_BITS = 2048
_KEY = re.compile(r"((?:ssh|ecdsa|sk)-\S+)\s+(\S+)\s*(.*)", re.DOTALL)
_KEY_START = r"(?:sk-)?(?:ssh-(?:ed25519|ed448|rsa|dss)|ecdsa-sha2-nistp\d+)\S{0,30}[ \t]+AAAA"
_NEXT_KEY = re.compile(_KEY_START)
# A block ends at its last marker or, if that is missing, before the next line that holds a key.
_BLOCK = re.compile(
    r"^[ \t]*(?:-+ ?BEGIN (?P<kind>[A-Z0-9 ]+?) ?-+|PuTTY-User-Key-File.*)"
    rf"(?:\n(?![ \t]*-+ ?END )(?!.*{_KEY_START}).*)*(?:\n[ \t]*-+ ?END [A-Z0-9 ]+-+)?",
    re.MULTILINE,
)

_COPY_WORDS = "ba?k|bkp|orig|original|disabled?|revoked|removed|deleted|expired|inactive"
_COPY_SUFFIXES = (
    r"backup|old|new|prev|off|save|saved|rej|te?mp|sw[a-p]|copy|rpm(?:new|save|orig)|(?:dpkg|ucf)-\w+"
)
_COPY = re.compile(
    rf"^#|~$|[._-](?:{_COPY_WORDS})(?![a-z])|\.(?:{_COPY_SUFFIXES})(?![a-z])|\.\d{{4}}-?\d\d-?\d\d|\.pub[\W_]",
    re.IGNORECASE,
)
_COPY_OF = re.compile(
    r"(.+?)(?:\.\d+|[_-](?:old|off|copy|e|backup|saved?|\d{4}-?\d\d-?\d\d)|bak"
    r"|(?: -)? copy(?: \d+)?| ?\(\d+\))",
    re.IGNORECASE,
)


class ListedKey(NamedTuple):
    key: SSHKey
    name: str
    """The key's comment, or else its fingerprint."""
    options: KeyOptions
    line: int


class KeysFile(NamedTuple):
    entries: list[ListedKey]
    problems: list[str]


def is_copy(file: str, neighbours: Collection[str]) -> bool:
    """Whether a file's name marks a backup or a switched-off copy, which may hold revoked keys.

    Endings that a real name could have, as in `ada.2`, count only beside the original file.
    """
    original = _COPY_OF.fullmatch(file.removesuffix(".pub"))
    return bool(_COPY.search(file) or (original and {original[1], f"{original[1]}.pub"} & {*neighbours}))


@lru_cache(maxsize=64)
def parse_keys(content: bytes) -> KeysFile:
    """The valid keys, and a problem for each other part. No wrong part costs a valid key."""
    entries: list[ListedKey] = []
    problems: list[tuple[int, str]] = []

    def blank(block: re.Match[str]) -> str:
        problems.append((block.string.count("\n", 0, block.start()) + 1, _describe_block(block["kind"])))
        return "\n" * block[0].count("\n")

    # Files that were joined with `cat` have byte-order marks in the middle.
    text = _BLOCK.sub(blank, decode(content).replace("\ufeff", ""))
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        while line and not line.startswith("#"):
            try:
                entry, line = _parse_line(line, number)
            except ValueError as error:
                problems.append((number, f"is refused: {error}"))
                break
            entries.append(entry)
            if line and (line[0].isspace() or "#" in entry.name or entry.options != KeyOptions()):
                # Its options or its `#` may have run into the comment, and it must not get in without them.
                problems.append((number, "holds a second key, which is refused: give it a line of its own"))
                break
            if line:
                problems.append((number, "holds two keys: give each a line of its own"))
    return KeysFile(entries, [f"line {number} {problem}" for number, problem in sorted(problems)])


def _describe_block(kind: str | None) -> str:
    if kind is None or "PRIVATE" in kind:
        return "is refused: this is a private key; give the public one (the .pub file)"
    if kind.startswith("SSH2"):
        return "is refused: this key is in RFC 4716 form; convert it with ssh-keygen -i -f"
    return "is refused: this block is in PEM form; convert a key with ssh-keygen -i -m PKCS8 -f"


def _parse_line(line: str, number: int) -> tuple[ListedKey, str]:
    """The line's first key, and the rest of the line from a second key on, with any blank before that."""
    options, rest = (KeyOptions(), line) if _KEY.match(line) else parse_options(line)
    second = _NEXT_KEY.search(rest, len("sk-ssh"))
    first = rest[: second.start()].rstrip() if second else rest
    if not (match := _KEY.match(first)):
        raise ValueError("no key follows the options")
    kind, encoded, comment = match.groups()
    if "-cert-" in kind:
        raise ValueError("this is a certificate; list its authority's key, after cert-authority")
    try:
        key = decode_ssh_public_key(base64.b64decode(encoded, validate=True))
    except (ValueError, OverflowError):
        raise ValueError("the key is damaged, cut short or of an unknown type") from None
    if weak := weakness(key):
        raise ValueError(weak)
    name = printable(comment, 1000) or key.get_fingerprint()
    return ListedKey(key, name, options, number), rest[len(first) :]


def weakness(key: SSHKey) -> str | None:
    if key.algorithm == b"ssh-dss":
        return "DSA keys are too weak"
    if key.algorithm == b"ssh-rsa" and key.pyca_key.key_size < _MIN_RSA_BITS:  # type: ignore[union-attr]
        return f"RSA keys of fewer than {_MIN_RSA_BITS} bits are too weak"
    return None
