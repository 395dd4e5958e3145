"""For a script there is nothing to edit: its lines go one way, and the output the other."""

from __future__ import annotations

import asyncio
import codecs
from contextlib import suppress

from rlserver import Ansi, Session
from rlserver.apps.channel import cancel_all
from rlserver.apps.wrapper.peers import CHUNK, Socket, exit_status


async def run_process(session: Session, process: asyncio.subprocess.Process) -> int:
    assert process.stdin and process.stdout and process.stderr
    tasks = {
        asyncio.create_task(_feed(session, process.stdin)),
        errors := asyncio.create_task(_show(session, process.stderr, error=True)),
    }
    try:
        await _show(session, process.stdout)
        await errors
        return exit_status(await process.wait())
    finally:
        await cancel_all(tasks)


async def run_socket(session: Session, socket: Socket) -> int:
    async def feed() -> None:
        await _feed(session, socket.writer)
        socket.linger()

    feeding = asyncio.create_task(feed())
    try:
        await _show(session, socket)
        return 0
    finally:
        await cancel_all({feeding})


async def _feed(session: Session, writer: asyncio.StreamWriter) -> None:
    with suppress(OSError):  # the other side has stopped reading
        async for line in session.lines():
            writer.write(f"{line}\n".encode(errors="replace"))
            await writer.drain()
        writer.write_eof()


async def _show(session: Session, reader: asyncio.StreamReader | Socket, *, error: bool = False) -> None:
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    held = ""
    while data := await reader.read(CHUNK):
        text = held + decoder.decode(data)
        held = "\r" if text.endswith("\r") else ""  # its LF may be in the next read
        session.print(Ansi(text.removesuffix(held)), end="", error=error)
        await session.drain()
    session.print(held + decoder.decode(b"", final=True), end="", error=error)
