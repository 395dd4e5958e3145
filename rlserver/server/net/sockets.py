"""Listening sockets, and the descriptors that their connections need."""

from __future__ import annotations

import errno
import logging
import math
import os
import resource
import socket
import stat
from contextlib import suppress

from rlserver._util.addresses import Address, parse_ip
from rlserver.limits import Limits
from rlserver.server.settings import Settings, SettingsError

log = logging.getLogger("rlserver")

_BACKLOG = 4096
_DESCRIPTORS_PER_SESSION = 4  # They are its socket, and a child's pty and exit watcher.
_SPARE_DESCRIPTORS = 256


def resolve_for(name: str, address: Address | str) -> Address | str:
    """The numeric address for that listener; IPv4 for a host that has both kinds. Raises SettingsError."""
    if isinstance(address, str):
        return address
    try:
        found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise SettingsError(f"cannot listen for {name} on {address}: the host is not known") from None
    return Address(str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0]), address.port)


def is_clear_text(telnet: Address | str, settings: Settings) -> bool:
    """Whether telnet there would cross the network unencrypted. Raises SettingsError if it may not."""
    if settings.telnet_cert or isinstance(telnet, str) or parse_ip(telnet.host).is_loopback:
        return False
    if not settings.telnet_insecure:
        raise SettingsError(
            f"telnet on {telnet} would cross the network in clear text;"
            " use --ssh or --telnet-cert, or insist with --telnet-insecure"
        )
    return True


def listen_for(name: str, address: Address | str) -> socket.socket:
    try:
        return listen(address)
    except OSError as error:
        raise OSError(
            error.errno, f"cannot listen for {name} on {address}: {error.strerror or error}"
        ) from None


def address_of(listener: socket.socket) -> Address | str:
    bound = listener.getsockname()
    return Address(*bound[:2]) if isinstance(bound, tuple) else os.fsdecode(bound)


def listen(address: Address | str) -> socket.socket:
    """Bind a numeric address, or a Unix socket that only its owner may use."""
    family = (
        socket.AF_UNIX
        if isinstance(address, str)
        else socket.AF_INET6
        if ":" in address.host
        else socket.AF_INET
    )
    listener = socket.socket(family, socket.SOCK_STREAM)
    try:
        if isinstance(address, str):
            _remove_if_stale(address)
            listener.bind(address)
            os.chmod(address, 0o600)  # Nobody can connect before listen, so this is in time.
        else:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
        listener.listen(_BACKLOG)
    except OSError:
        listener.close()
        raise
    return listener


def _remove_if_stale(path: str) -> None:
    with suppress(FileNotFoundError), socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        if stat.S_ISSOCK(os.lstat(path).st_mode) and probe.connect_ex(path) == errno.ECONNREFUSED:
            os.unlink(path)


def tune(connection: socket.socket, keepalive: float) -> None:
    """Send each echo at once, and have the kernel find a peer that has vanished."""
    if connection.family == socket.AF_UNIX:
        return
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if keepalive:
        seconds = min(math.ceil(keepalive), 32767)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        # macOS says TCP_KEEPALIVE for TCP_KEEPIDLE.
        for name, value in {"IDLE": seconds, "ALIVE": seconds, "INTVL": seconds, "CNT": 3}.items():
            if option := getattr(socket, f"TCP_KEEP{name}", None):
                connection.setsockopt(socket.IPPROTO_TCP, option, value)


def raise_descriptor_limit(limits: Limits) -> None:
    needed = limits.max_sessions + limits.max_logins + _SPARE_DESCRIPTORS
    wanted = needed + (_DESCRIPTORS_PER_SESSION - 1) * limits.max_sessions
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return
    for limit in (wanted, needed):  # macOS has a ceiling below its hard limit.
        limit = limit if hard == resource.RLIM_INFINITY else min(limit, hard)
        with suppress(OSError, ValueError, OverflowError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, limit), hard))
            soft = max(soft, limit)
    if soft < needed:
        log.warning(
            "%d sessions need %d descriptors, but ulimit -n allows %d", limits.max_sessions, needed, soft
        )
