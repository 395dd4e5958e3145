"""Messages between two processes of a group, over a Unix socket.

A frame is one byte for its kind, four for its length, and the content. The content is bytes for or from a
terminal, or a JSON list that holds a message's name and arguments. The caller opens with a request.
"""

from __future__ import annotations

import asyncio
import json
import struct
from contextlib import suppress
from typing import Any

from rlserver.limits import KIB, MIB
from rlserver.server.net.peers import present_owner

VERSION = 1
"""Workers of two releases run side by side during an upgrade."""

_HEADER = struct.Struct("!cI")
_KINDS = {"input": b"i", "output": b"o", "error": b"e", "unread": b"u"}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_PIECE = 32 * KIB
_LARGEST = 16 * MIB


class Wire:
    """Sending never blocks or raises. Receiving raises ConnectionError once the other end is gone."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        writer.transport.set_write_buffer_limits(high=0)

    @property
    def account(self) -> int | None:
        """The user id that the other process has now."""
        return present_owner(self._writer.get_extra_info("socket"))

    @property
    def unsent(self) -> int:
        return self._writer.transport.get_write_buffer_size()

    def send(self, name: str, *arguments: object) -> None:
        self._write(b"j", json.dumps([name, *arguments]).encode())

    def send_bytes(self, name: str, data: bytes) -> None:
        for start in range(0, len(data), _PIECE):
            self._write(_KINDS[name], data[start : start + _PIECE])

    def _write(self, kind: bytes, content: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(_HEADER.pack(kind, len(content)) + content)

    async def drain(self) -> None:
        with suppress(OSError):
            await self._writer.drain()

    async def receive(self) -> list[Any]:
        """The next message's name and arguments. A frame of bytes has those as its one argument."""
        try:
            kind, length = _HEADER.unpack(await self._reader.readexactly(_HEADER.size))
            if length > _LARGEST:
                raise ValueError
            content = await self._reader.readexactly(length)
            return [_NAMES[kind], content] if kind in _NAMES else list(json.loads(content))
        except (OSError, EOFError, ValueError, TypeError):
            raise ConnectionError from None

    def close(self) -> None:
        """Discard what is unsent."""
        self._writer.transport.abort()


async def connect(path: str, account: int) -> Wire:
    """Raises OSError, and PermissionError if the process there does not run as `account`."""
    wire = Wire(*await asyncio.open_unix_connection(path))
    if wire.account != account:
        wire.close()
        raise PermissionError
    return wire
