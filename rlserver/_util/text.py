"""Names that come from outside, made safe to print and to log."""

from __future__ import annotations

import os
import pwd
import re
from collections.abc import Iterable

_TERMINAL_TYPE = re.compile(r"[a-z0-9][a-z0-9+._-]{0,63}")


def printable(text: str, limit: int = 200) -> str:
    """The text on one line, cut at `limit`, with every control character spelled out."""
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[:limit])
    return shown + "..." if len(text) > limit else shown


def did_you_mean(
    word: str, known: Iterable[str], form: str = " Did you mean {}?", cutoff: float = 0.6
) -> str:
    """The known word that is nearest to `word`, put into `form`. It is empty if none is near."""
    from difflib import get_close_matches

    return "".join(map(form.format, get_close_matches(word[:100], list(known), n=1, cutoff=cutoff)))


def terminal_type(reported: str) -> str:
    """The type that a client reports, in lower case. What could not name a terminal is `dumb`."""
    name = reported.lower()
    return name if _TERMINAL_TYPE.fullmatch(name) else "dumb"


def system_user(uid: int | None = None) -> str:
    """The name of an account on this host, by default the server's own."""
    uid = os.geteuid() if uid is None else uid
    try:
        return printable(pwd.getpwuid(uid).pw_name)
    except KeyError:  # containers often run under a number that has no name
        return str(uid)
