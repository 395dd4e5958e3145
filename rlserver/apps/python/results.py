"""Values, help and exceptions, as the user sees them."""

from __future__ import annotations

import pprint
import traceback
from functools import partial
from typing import TYPE_CHECKING

from rlserver import Ansi
from rlserver._util.aside import import_aside
from rlserver.apps import route as routes
from rlserver.apps.python import hints
from rlserver.apps.python.source import highlight
from rlserver.apps.text import styled

if TYPE_CHECKING:
    from rlserver.apps.channel import Channel

_LONGEST_COLOURED = 10_000
_LONGEST = 100_000
_OWN_FRAMES = __file__.rpartition("apps")[0]
_HELP = "help(obj) shows an object's manual, obj? a summary, and obj?? its source. Ctrl-D leaves the shell."


def shown(value: object, channel: Channel) -> object:
    """What to print, made by running the value's own code. A script gets the plain `repr`, whole."""
    session = channel.session
    if hasattr(type(value), "__rich_console__"):
        from rlserver.apps.pager import Pager

        return Pager(channel).prepare(value)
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


async def page(drawn: object, channel: Channel) -> None:
    """Print it, a screen at a time if it is taller than one."""
    columns, rows = channel.session.size
    fits = isinstance(drawn, str) and drawn.count("\n") + len(drawn) // columns < rows - 1
    if fits or not channel.session.interactive:
        channel.session.print(drawn)
    else:
        await import_aside("rlserver.apps.pager")
        from rlserver.apps.pager import Pager

        await Pager(channel).show(drawn)


def page_help(*topic: object) -> None:
    """`help` in typed code. Python's own would start a pager on the server's terminal."""
    text, route = hints.manual(*topic).rstrip() if topic else _HELP, routes.current.get()
    if route is None or route.on_loop:
        print(text)
    else:
        route.flush()
        route.call(partial(page, text, route.channel))


def exception_report(error: BaseException) -> list[str]:
    """Without rlserver's own frames, and with its last part in red."""
    report = traceback.TracebackException.from_exception(error)
    pending = [report]
    while pending:
        each = pending.pop()
        each.stack[:] = [frame for frame in each.stack if not frame.filename.startswith(_OWN_FRAMES)]
        pending += filter(None, [each.__cause__, each.__context__, *(each.exceptions or ())])
    summary = list(report.format_exception_only())[-1]
    return [
        styled(part, "red") if part == summary and "\x1b" not in part else part for part in report.format()
    ]
