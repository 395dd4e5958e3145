"""The two applications. Each session gets a child, or a connection, of its own."""

from __future__ import annotations

import asyncio
import os
from collections.abc import Awaitable, Callable, Sequence
from subprocess import PIPE
from typing import NamedTuple

from rlserver import Session
from rlserver._util.addresses import parse_address
from rlserver._util.children import Process
from rlserver.apps.wrapper import scripted
from rlserver.apps.wrapper.peers import Child, Socket
from rlserver.apps.wrapper.relay import Relay

Application = Callable[[Session], Awaitable[int]]

_CONNECT_TIMEOUT = 10.0


class WrapperOptions(NamedTuple):
    """The settings of the same names. `words` are those in the files of `complete_words`."""

    words: Sequence[str] = ()
    complete_seen: bool = False
    complete_files: bool = False
    prompt: str | None = None
    always_edit: bool = False


_DEFAULTS = WrapperOptions()


def wrap(argv: Sequence[str], options: WrapperOptions = _DEFAULTS) -> Application:
    async def wrapper(session: Session) -> int:
        # In `rlserver -- sh | tee log`, the editor is on the terminal, and the child's output in the pipe.
        stdout = 1 if session.transport == "pty" and not os.isatty(1) else None
        try:
            child = Process(argv, (PIPE, PIPE, PIPE)) if _is_script(session) else Child(argv, session, stdout)
        except OSError as error:
            missing = isinstance(error, FileNotFoundError)
            session.print(f"{argv[0]}: {'command not found' if missing else error.strerror}", error=True)
            return 127 if missing else 126
        if isinstance(child, Child):
            try:
                return await Relay(session, child, options).run()
            finally:
                await child.close()
        try:
            return await scripted.run_process(session, child)
        finally:
            await child.end()

    return wrapper


def connect(address: str, options: WrapperOptions = _DEFAULTS) -> Application:
    """`address` is a Unix socket's path, or `[HOST:]PORT`."""

    async def connector(session: Session) -> int:
        try:
            async with asyncio.timeout(_CONNECT_TIMEOUT):
                socket = Socket(*await _open(address))
        except (OSError, ValueError) as error:
            session.print(f"Cannot connect to {address}: {_cause(error)}", error=True)
            return 1
        try:
            return await (
                scripted.run_socket(session, socket)
                if _is_script(session)
                else Relay(session, socket, options).run()
            )
        finally:
            socket.writer.transport.abort()

    return connector


def _is_script(session: Session) -> bool:
    return not session.interactive or session.command is not None


async def _open(address: str) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    if "/" not in address and address.rpartition(":")[2].isdecimal():
        return await asyncio.open_connection(*parse_address(address))
    return await asyncio.open_unix_connection(os.path.expanduser(address))


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    return str(error) or f"no answer in {_CONNECT_TIMEOUT:g} seconds"
