"""History, other users, and leaving."""

import time
from collections.abc import AsyncIterator
from typing import Annotated

from rlserver import Session
from rlserver._util.pieces import Computed, gathered, pieces
from rlserver._util.text import printable
from rlserver.apps.console.data import Report, Rows
from rlserver.apps.console.tree import MISUSED, CommandError, Leave
from rlserver.apps.text import duration

_BATCH = 1000


async def history(
    session: Session,
    count: Annotated[int, "How many; 0 for all."] = 20,
    *,
    search: Annotated[str, "Only lines that hold this text."] = "",
) -> Report:
    """Show your latest lines."""
    lines = session.history
    numbers: list[int] = []
    found: list[str] = []
    for end in range(len(lines), 0, -_BATCH):
        batch = lines[max(0, end - _BATCH) : end][::-1]
        numbers += [end - back for back, line in enumerate(batch) if search in line]
        found += [line for line in batch if search in line]
        if 0 < count <= len(found):
            del numbers[count:], found[count:]
            break
        await session.drain()
    data = Computed(len(found), lambda at: {"number": numbers[~at], "line": found[~at]})
    rows = (f"{numbers[~at]:5}  " + found[~at].replace("\n", "\n       ") for at in range(len(found)))
    text = "\n".join(await gathered(map("\n".join, pieces(rows, _BATCH)), session.drain, 1))
    return Report(text or None, data)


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
