"""The PROXY protocol, versions 1 and 2, by which a load balancer says who its client is."""

from __future__ import annotations

import asyncio
import re
import socket
import struct
from collections.abc import Awaitable, Callable
from ipaddress import IPv4Address, IPv6Address, ip_address

from rlserver._util.addresses import parse_ip
from rlserver.server.net.peers import Peer

_SIGNATURE = b"\r\n\r\n\x00\r\nQUIT\n"
_MAX_TEXT_HEADER = 107
_IP, _PORT = rb"([0-9a-fA-F.:]+)", rb"(0|[1-9]\d{0,4})"
_TEXT_HEADER = re.compile(rb"PROXY (?:UNKNOWN.*|TCP([46]) %b %b %b %b)\r\n" % (_IP, _IP, _PORT, _PORT))
_LOCAL, _PROXY = 0x20, 0x21
_UNSPECIFIED, _INET, _INET6, _UNIX = range(4)
_STREAM, _DATAGRAM = 1, 2
_ADDRESS_BLOCK_SIZES = {_UNSPECIFIED: 0, _INET: 12, _INET6: 36, _UNIX: 216}
_CHECKSUM = 0x03


class BadHeader(ValueError):
    """A connection from a proxy's address did not open with a valid header."""


async def real_peer(connection: socket.socket) -> Peer | None:
    """Read the header from a socket, which is closed if that fails or is cancelled."""

    async def read_exactly(size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := await asyncio.get_running_loop().sock_recv(connection, size - len(data))):
                raise EOFError
            data += more
        return data

    try:
        return await read_header(read_exactly)
    except BaseException:
        connection.close()
        raise


async def read_header(read_exactly: Callable[[int], Awaitable[bytes]]) -> Peer | None:
    """The real client, or None if the header names no TCP client. No byte beyond the header is read."""
    start = await read_exactly(5)
    if start == b"PROXY":
        line = start + await read_exactly(10)  # The shortest header has 15 bytes.
        while not line.endswith(b"\n") and len(line) < _MAX_TEXT_HEADER:
            line += await read_exactly(1)
        return _parse_text(line)
    if not _SIGNATURE.startswith(start) or start + await read_exactly(7) != _SIGNATURE:
        raise BadHeader("no PROXY header came from a proxy's address")
    head = await read_exactly(4)
    return _parse_binary(head, await read_exactly(int.from_bytes(head[2:])))


def _parse_text(line: bytes) -> Peer | None:
    if not (match := _TEXT_HEADER.fullmatch(line)):
        raise BadHeader("the PROXY header is malformed")
    if match[1] is None:
        return None
    version, source, destination, *ports = map(bytes.decode, match.groups())
    try:
        for address in (source, destination):
            (IPv4Address if version == "4" else IPv6Address)(address)
    except ValueError:
        raise BadHeader("the PROXY header's address is malformed") from None
    if max(map(int, ports)) > 65535:
        raise BadHeader("the PROXY header's port is above 65535")
    return Peer(parse_ip(source), int(ports[0]))


def _parse_binary(head: bytes, body: bytes) -> Peer | None:
    command, (family, transport) = head[0], divmod(head[1], 16)
    if command not in (_LOCAL, _PROXY):
        raise BadHeader("the PROXY header has an unknown version or command")
    if command == _LOCAL:  # The specification has the receiver ignore all the rest, the family included.
        return None
    if family > _UNIX or transport > _DATAGRAM:
        raise BadHeader("the PROXY header has an unknown address family or transport")
    if len(body) < (block := _ADDRESS_BLOCK_SIZES[family]):
        raise BadHeader("the PROXY header is cut short")
    if family not in (_INET, _INET6) or transport != _STREAM:
        return None
    _check_extensions(head, body, block)
    size = (block - 4) // 2
    return Peer(parse_ip(str(ip_address(body[:size]))), int.from_bytes(body[2 * size : 2 * size + 2]))


def _check_extensions(head: bytes, body: bytes, position: int) -> None:
    """The type-length-value fields after the addresses must fill the header, and a checksum must hold."""
    verified = False
    while position + 3 <= len(body):
        kind, length = struct.unpack_from("!BH", body, position)
        start, position = position + 3, position + 3 + length
        if kind == _CHECKSUM:
            blanked = _SIGNATURE + head + body[:start] + bytes(4) + body[position:]
            if verified or _crc32c(blanked).to_bytes(4) != body[start:position]:
                raise BadHeader("the PROXY header's checksum is wrong")
            verified = True
    if position != len(body):
        raise BadHeader("the PROXY header is cut short")


def _crc32c(data: bytes) -> int:
    """The Castagnoli checksum of RFC 4960, which the standard library lacks."""
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
    return crc ^ 0xFFFFFFFF
