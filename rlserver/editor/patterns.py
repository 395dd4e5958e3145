"""Patterns that users type. They go through RE2, whose time is linear in the text whatever the pattern."""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import takewhile
from typing import cast

from rlserver.editor.widget import Failed

LONGEST = 1000
_NEAR = 1000
_GLOB_PART = re.compile(r"\\(.)|\[([!^]?)(\]?(?:\[:\w+:\]|[^\]])*)\]|(.)", re.DOTALL)


@lru_cache(maxsize=64)
def regex(pattern: str, *, fold: bool = False) -> re.Pattern[str]:
    """Raises Failed, with the reason, for a pattern that RE2 cannot take."""
    import re2

    _check_length(pattern)
    options = re2.Options()
    options.log_errors = False
    options.case_sensitive = not fold
    options.max_mem = 1 << 20
    try:
        return cast("re.Pattern[str]", re2.compile(pattern, options))
    except (re2.error, UnicodeError) as error:
        reason = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else error
        raise Failed(f"bad pattern: {reason}") from None


def nearest(pattern: str, text: str, origin: int, step: int, *, fold: bool) -> tuple[int, int] | None:
    """The first match that starts at `origin` or beyond it, in the direction of `step`."""
    compiled = regex(pattern, fold=fold)
    if step > 0:
        found = compiled.search(text, origin) if origin <= len(text) else None
        return found.span() if found else None
    origin = min(origin, len(text))
    spans = (each.span() for each in compiled.finditer(text, max(0, origin - _NEAR)))
    if near := list(takewhile(lambda span: span[0] <= origin, spans)):
        return near[-1]
    # Farther back, RE2 finds the last one in a single pass, where listing them all would take seconds.
    found = regex(f"(?s:.*)({pattern})", fold=fold).match(text[:origin]) if origin > _NEAR else None
    return found.span(1) if found else None


def from_glob(glob: str, *, groups: bool = False) -> str:
    """The regular expression for `*`, `?`, `[...]` and, with `groups`, `(a|b)`."""
    _check_length(glob)
    special = {"*": "(?s:.*)", "?": "(?s:.)", **({"(": "(?:", ")": ")", "|": "|"} if groups else {})}

    def part(found: re.Match[str]) -> str:
        if found[3]:
            members = re.sub(r"\\(\w)|\\$", lambda escape: escape[1] or r"\\", found[3])
            return f"[{'^' * bool(found[2])}{members}]"
        return special.get(found[4]) or "".join(f"\\x{{{ord(char):x}}}" for char in found[1] or found[0])

    return _GLOB_PART.sub(part, glob)


def _check_length(pattern: str) -> None:
    if len(pattern) > LONGEST:
        raise Failed(f"bad pattern: it is longer than {LONGEST:,} characters")
