"""What a remote user can be allowed to reach on the server's host."""

from collections.abc import Mapping
from typing import Literal

Permission = Literal["files", "commands", "eval"]

PERMISSIONS: dict[Permission, str] = {
    "files": "reading the server's files and variables",
    "commands": "starting a program",
    "eval": "evaluating code",
}
"""Each permission, and the words by which a refusal names what it guards."""

EVERYONE = "*"

Allowed = Mapping[str, frozenset[str]]
"""The permissions of each user, and under EVERYONE those that all have."""


_NOTHING: frozenset[str] = frozenset()


def granted(allowed: Allowed, user: str) -> frozenset[str]:
    everyone = allowed.get(EVERYONE, _NOTHING)
    return everyone | allowed[user] if user in allowed else everyone
