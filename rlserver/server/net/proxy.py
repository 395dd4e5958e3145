"""The PROXY protocol, versions 1 and 2, by which a load balancer says who its client is."""

from __future__ import annotations

import re
import struct
from collections.abc import Awaitable, Callable
from ipaddress import ip_address

from rlserver.server.net.peers import Peer, parse_address

_SIGNATURE = b"\r\n\r\n\x00\r\nQUIT\n"
_MAX_TEXT_HEADER = 107
_TEXT_HEADER = re.compile(
    rb"PROXY (?:UNKNOWN(?: .*)?|TCP([46]) ([0-9a-fA-F.:]+) [0-9a-fA-F.:]+ (\d+) \d+)\r\n"
)
_LOCAL, _PROXY = 0x20, 0x21
_ADDRESS_SIZES = {0x11: 4, 0x21: 16}  # TCP over IPv4, and over IPv6


async def read_header(read_exactly: Callable[[int], Awaitable[bytes]]) -> Peer | None:
    """The real client, or None where the proxy speaks for itself. Reads no byte beyond the header.

    Raises ValueError if there is no valid header.
    """
    start = await read_exactly(5)
    if start == b"PROXY":
        line = start + await read_exactly(10)  # the shortest header has 15 bytes
        while not line.endswith(b"\n") and len(line) < _MAX_TEXT_HEADER:
            line += await read_exactly(1)
        return _parse_text(line)
    if not _SIGNATURE.startswith(start) or start + await read_exactly(7) != _SIGNATURE:
        raise ValueError("no PROXY header came from a proxy's address")
    command, family, length = struct.unpack("!BBH", await read_exactly(4))
    return _parse_binary(command, family, await read_exactly(length))


def _parse_text(line: bytes) -> Peer | None:
    if not (match := _TEXT_HEADER.fullmatch(line)):
        raise ValueError("the PROXY header is malformed")
    if match[1] is None:
        return None
    source, port = match[2].decode(), int(match[3])
    if ip_address(source).version != int(match[1]) or port > 65535:
        raise ValueError("the PROXY header's address is malformed")
    return Peer(parse_address(source), port)


def _parse_binary(command: int, family: int, body: bytes) -> Peer | None:
    if command not in (_LOCAL, _PROXY):
        raise ValueError("the PROXY header has an unknown version or command")
    if command == _LOCAL or (size := _ADDRESS_SIZES.get(family)) is None:
        return None
    if len(body) < 2 * size + 4:
        raise ValueError("the PROXY header is cut short")
    return Peer(parse_address(str(ip_address(body[:size]))), int.from_bytes(body[2 * size : 2 * size + 2]))
