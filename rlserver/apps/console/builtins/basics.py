"""History, other users, and leaving."""

import time
from collections.abc import AsyncIterator
from typing import Annotated

from rlserver import Session
from rlserver._util.text import printable
from rlserver.apps.console.data import Report, Rows
from rlserver.apps.console.tree import MISUSED, CommandError, Leave
from rlserver.apps.text import duration


async def history(
    session: Session,
    count: Annotated[int, "How many; 0 for all."] = 20,
    *,
    search: Annotated[str, "Only lines that hold this text."] = "",
) -> Report:
    """Show your latest lines."""
    lines = session.history
    found: list[tuple[int, str]] = []
    for index in reversed(range(len(lines))):
        if search in lines[index]:
            found.append((index + 1, lines[index]))
            if len(found) == count:
                break
        if not index % 1000:
            await session.drain()
    found.reverse()
    text = "\n".join(f"{number:5}  " + line.replace("\n", "\n       ") for number, line in found)
    return Report(text or None, [{"number": number, "line": line} for number, line in found])


async def who(session: Session) -> AsyncIterator[Rows]:
    """Show who is logged in."""
    online, now = await session.who(), time.time()
    rows = [(p.user, p.transport, p.peer, p.host, duration(now - p.started)) for p in online]
    yield Rows(["USER", "VIA", "FROM", "HOST", "FOR"], rows, list(online))
    if not online.complete:
        raise CommandError("other replicas were not reached, so their users are not listed")


async def wall(session: Session, message: list[str]) -> None:
    """Send a message to everyone who is logged in."""
    # On one line, so that no part of it can pass for the console's own output.
    if not await session.wall(f"Message from {session.user}: {printable(' '.join(message), 2000)}"):
        raise CommandError("other replicas were not reached, so only this one's users got the message")


async def kick(session: Session, user: str) -> str:
    """End a user's sessions."""
    count = await session.kick(user)
    ended = f"{count} session{'' if count == 1 else 's'} of {user}"
    if not count.complete:
        raise CommandError(f"ended {ended}, but some workers or replicas were not reached, and may have more")
    if not count:
        raise CommandError(f"{user} has no remote session here")
    return f"Ended {ended}."


async def exit_(status: int | None = None) -> None:
    """End the session."""
    if status is not None and not 0 <= status <= 255:
        raise CommandError("the status must be from 0 to 255", MISUSED)
    raise Leave(status)
