"""What a remote user can be allowed to reach on the server's host."""

from typing import Literal

Permission = Literal["files", "commands", "eval"]

PERMISSIONS: dict[Permission, str] = {
    "files": "reading the server's files and variables",
    "commands": "starting a program",
    "eval": "evaluating code",
}
"""Each permission, and the words by which a refusal names what it guards."""
