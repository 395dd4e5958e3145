"""History, other users, and leaving."""

import time
from typing import Annotated

from rlserver import Session
from rlserver.apps.console.tree import MISUSED, CommandError, Leave
from rlserver.apps.text import duration, one_line


async def history(
    session: Session,
    count: Annotated[int, "How many; 0 for all."] = 20,
    *,
    search: Annotated[str, "Only lines that hold this text."] = "",
) -> str | None:
    """Show your latest lines."""
    lines = session.history
    found: list[str] = []
    for index in reversed(range(len(lines))):
        if search in lines[index]:
            found.append(f"{index + 1:5}  " + lines[index].replace("\n", "\n       "))
            if len(found) == count:
                break
        if not index % 1000:
            await session.drain()
    return "\n".join(reversed(found)) or None


async def who(session: Session) -> None:
    """Show who is logged in."""
    from rlserver.apps.console.rendering import table

    online, now = await session.who(), time.time()
    rows = [(p.user, p.transport, p.peer, p.host, duration(now - p.started)) for p in online]
    session.print(await table(session, ["USER", "VIA", "FROM", "HOST", "FOR"], rows))
    if not online.complete:
        raise CommandError("other replicas were not reached, so their users are not listed")


async def wall(session: Session, message: list[str]) -> None:
    """Send a message to everyone who is logged in."""
    # On one line, so that no part of it can pass for the console's own output.
    if not await session.wall(f"Message from {session.user}: {one_line(' '.join(message), 2000)}"):
        raise CommandError("other replicas were not reached, so only this one's users got the message")


async def exit_(status: int | None = None) -> None:
    """End the session."""
    if status is not None and not 0 <= status <= 255:
        raise CommandError("the status must be from 0 to 255", MISUSED)
    raise Leave(status)
