"""Values and exceptions, as the user sees them."""

from __future__ import annotations

import pprint
import traceback

from rlserver import Ansi, Session
from rlserver.apps.python.source import highlight
from rlserver.apps.text import styled

_LONGEST_COLOURED = 10_000
_LONGEST = 100_000
_OWN_FRAMES = __file__.rpartition("python")[0]


def shown(value: object, session: Session) -> object:
    """What to print. A script gets the plain `repr`, whole."""
    if hasattr(type(value), "__rich_console__"):
        return value
    text = repr(value)
    if not session.interactive:
        return text
    if len(text) > _LONGEST:
        return f"{text[:_LONGEST]}\n[{len(text) - _LONGEST:,} more characters; print(_) shows them]"
    if len(text) >= session.size[0] and not isinstance(value, str | bytes):
        text = pprint.pformat(value, width=session.size[0] - 1, compact=True, sort_dicts=False)
    if len(text) > _LONGEST_COLOURED or "\x1b" in text or text.startswith("<"):
        return text
    parts, done = [], 0
    for start, end, style in highlight(text):
        parts += [text[done:start], styled(text[start:end], style)]
        done = end
    return Ansi("".join(parts) + text[done:])


def print_exception(error: BaseException, session: Session) -> None:
    """Without the shell's own frames."""
    report = traceback.TracebackException.from_exception(error)
    pending = [report]
    while pending:
        each = pending.pop()
        each.stack[:] = [frame for frame in each.stack if not frame.filename.startswith(_OWN_FRAMES)]
        pending += filter(None, [each.__cause__, each.__context__, *(each.exceptions or ())])
    summary = list(report.format_exception_only())[-1]
    for part in report.format():
        session.print(
            styled(part, "red") if part == summary and "\x1b" not in part else part, end="", error=True
        )
