"""What rlserver serves in the benchmark. Like each peer, it answers a line with its length."""

import rlserver


async def lines(session: rlserver.Session) -> None:
    async for line in session.lines("> "):
        session.print(f"got {len(line)}.")


async def suggesting(session: rlserver.Session) -> None:
    session.editor.options.suggestions = True
    await lines(session)
