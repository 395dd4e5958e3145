"""Network addresses as people write them."""

from __future__ import annotations

import re
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import NamedTuple

IPAddress = IPv4Address | IPv6Address


class Address(NamedTuple):
    """A TCP address. It unpacks as (host, port) and prints as HOST:PORT."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(value: object) -> Address:
    """Read PORT, HOST:PORT, [IPv6]:PORT or a (host, port) pair. The host defaults to loopback."""
    written = str(Address(*value) if isinstance(value, tuple) and len(value) == 2 else value)
    match = re.fullmatch(r"(?:\[(.+)\]:|([^:\s]*):)?([0-9]{1,5})", written)
    if not match or int(match[3]) > 65535:
        raise ValueError(f"expected PORT, HOST:PORT or [IPv6]:PORT, with a port up to 65535, not {value!r}")
    return Address(match[1] or match[2] or "127.0.0.1", int(match[3]))


def parse_ip(text: str) -> IPAddress:
    """Read a numeric address. Its zone is dropped, and an IPv4-mapped address becomes IPv4."""
    address = ip_address(text.partition("%")[0])
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address
