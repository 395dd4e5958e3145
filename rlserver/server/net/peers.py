"""The other end of a socket: its address, and the account that owns it if it is on this host."""

from __future__ import annotations

import os
import socket
import struct
import sys
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import IPv6Address, ip_network
from typing import NamedTuple

from rlserver._util.addresses import Address, IPAddress, parse_ip
from rlserver._util.text import system_user


class Peer(NamedTuple):
    """The client of a connection. Behind a proxy, it is the client that the PROXY header names."""

    address: IPAddress | None
    """None on a Unix socket."""
    port: int = 0
    account: str | None = None
    """The server's own account or root, where the kernel says that it owns the other end."""

    def __str__(self) -> str:
        return "unix" if self.address is None else str(Address(str(self.address), self.port))

    @property
    def origin(self) -> str:
        """What limits are counted by. One IPv6 user commonly holds a whole /64."""
        if isinstance(self.address, IPv6Address):
            return str(ip_network((int(self.address), 64), strict=False))
        return str(self.address)


def peer_of(connection: socket.socket) -> Peer:
    if connection.family == socket.AF_UNIX:
        return Peer(None)
    host, port = connection.getpeername()[:2]
    return Peer(parse_ip(host), port)


def trusted_accounts() -> dict[int, str]:
    """Root and the server's own account. Names are looked up ahead, since a directory service can hang."""
    return {uid: system_user(uid) for uid in (0, os.geteuid())}


def trusted_account(connection: socket.socket, names: Mapping[int, str]) -> str | None:
    """The name of the other end's owner, if that is root or the server's own account."""
    uid = owner(connection)
    if uid is None or uid not in (0, os.geteuid()):
        return None
    return names.get(uid) or system_user(uid)  # The server may have changed its account since the start.


def owner(connection: socket.socket) -> int | None:
    """The user id that holds the other end. None if it is on another host, or the kernel does not say."""
    with suppress(OSError):
        if connection.family == socket.AF_UNIX:
            return _unix_owner(connection)
        (far_host, far_port), (near_host, near_port) = (
            connection.getpeername()[:2],
            connection.getsockname()[:2],
        )
        far, near = parse_ip(far_host), parse_ip(near_host)
        if sys.platform == "linux" and far.is_loopback:
            try:
                return _owner_by_netlink(far, far_port, near, near_port)
            except OSError:  # Sandboxes often have no netlink.
                return _owner_by_proc(far, far_port, near, near_port)
    return None


def present_owner(connection: socket.socket) -> int | None:
    """`owner` for a Unix socket, or None if the other end has changed its account since it made it."""
    with suppress(OSError, StopIteration, AttributeError):
        (pid,) = struct.unpack_from("=i", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        with open(f"/proc/{pid}/status", "rb") as status:
            now = int(next(row for row in status if row.startswith(b"Uid:")).split()[2])
        return now if now == owner(connection) else None
    return owner(connection)


def _unix_owner(connection: socket.socket) -> int:
    # Linux has SO_PEERCRED (pid, uid, gid); macOS has LOCAL_PEERCRED (version, uid, groups).
    level, option = (socket.SOL_SOCKET, socket.SO_PEERCRED) if sys.platform == "linux" else (0, 1)
    return int(struct.unpack_from("=II", connection.getsockopt(level, option, 76))[1])


_NETLINK_SOCK_DIAG, _SOCK_DIAG_BY_FAMILY, _REQUEST, _LISTENING = 4, 20, 1, 10


def _owner_by_netlink(far: IPAddress, far_port: int, near: IPAddress, near_port: int) -> int | None:
    """One look-up, as sock_diag(7) describes it, however many connections the host has."""
    family = socket.AF_INET if far.version == 4 else socket.AF_INET6
    request = (
        struct.pack("=BBxxI", family, socket.IPPROTO_TCP, 0xFFFFFFFF)
        + struct.pack("!HH16s16s", far_port, near_port, far.packed, near.packed)
        + struct.pack("=Iq", 0, -1)  # Any interface, and no cookie.
    )
    with socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, _NETLINK_SOCK_DIAG) as kernel:
        kernel.send(struct.pack("=IHHII", 16 + len(request), _SOCK_DIAG_BY_FAMILY, _REQUEST, 0, 0) + request)
        reply = kernel.recv(4096, socket.MSG_DONTWAIT)
    if struct.unpack_from("=H", reply, 4)[0] != _SOCK_DIAG_BY_FAMILY:
        raise OSError("the kernel has no answer")
    uid, inode = struct.unpack_from("=II", reply, 80)
    # A socket that its owner has closed has no inode, and is listed as root's.
    return int(uid) if inode and reply[17] != _LISTENING else None


def _owner_by_proc(far: IPAddress, far_port: int, near: IPAddress, near_port: int) -> int | None:
    def spelled(address: IPAddress, port: int) -> str:
        return "".join(f"{word:08X}" for (word,) in struct.iter_unpack("=I", address.packed)) + f":{port:04X}"

    ends = f" {spelled(far, far_port)} {spelled(near, near_port)} "
    with open("/proc/net/tcp" if far.version == 4 else "/proc/net/tcp6") as table:
        for row in table:
            if ends in row and (columns := row.split())[9] != "0":
                return int(columns[7])
    return None
