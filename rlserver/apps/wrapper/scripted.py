"""For a script there is nothing to edit: its lines go one way, and the output the other."""

from __future__ import annotations

import asyncio
import codecs
from contextlib import AsyncExitStack, suppress
from functools import partial

from rlserver import Ansi, Session
from rlserver._util.children import CHUNK, Process
from rlserver.apps.channel import cancel_all
from rlserver.apps.wrapper.peers import Socket


async def run_process(session: Session, process: Process) -> int:
    loop, popen = asyncio.get_running_loop(), process.popen
    output, errors = asyncio.StreamReader(), asyncio.StreamReader()
    async with AsyncExitStack() as stack:
        for reader, pipe in ((output, popen.stdout), (errors, popen.stderr)):
            source, _ = await loop.connect_read_pipe(partial(asyncio.StreamReaderProtocol, reader), pipe)
            stack.callback(source.close)
        sink, protocol = await loop.connect_write_pipe(
            lambda: asyncio.StreamReaderProtocol(asyncio.StreamReader()), popen.stdin
        )
        stack.callback(lambda: sink.abort() if sink.get_write_buffer_size() else sink.close())
        feeding = asyncio.create_task(_feed(session, asyncio.StreamWriter(sink, protocol, None, loop)))
        complaining = asyncio.create_task(_show(session, errors, error=True))
        stack.push_async_callback(cancel_all, {feeding, complaining})
        await _show(session, output)
        await complaining
        return await asyncio.shield(process.status)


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
    with suppress(OSError, RuntimeError):  # The other side has stopped reading.
        async for line in session.lines():
            writer.write(f"{line}\n".encode(errors="replace"))
            await writer.drain()
        writer.write_eof()


async def _show(session: Session, reader: asyncio.StreamReader | Socket, *, error: bool = False) -> None:
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    held = ""
    while data := await reader.read(CHUNK):
        text = held + decoder.decode(data)
        held = "\r" if text.endswith("\r") else ""  # Its LF may be in the next read.
        session.print(Ansi(text.removesuffix(held)), end="", error=error)
        await session.drain()
    session.print(held + decoder.decode(b"", final=True), end="", error=error)
