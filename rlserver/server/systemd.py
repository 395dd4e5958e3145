"""Socket activation and readiness, as sd_listen_fds(3) and sd_notify(3) describe them."""

from __future__ import annotations

import os
import socket
import time
from contextlib import suppress

from rlserver._util.addresses import Address
from rlserver.server.settings import Settings, SettingsError

_FIRST_FD = 3
_PROTOCOLS = ("ssh", "telnet", "metrics")


def inherited_sockets(settings: Settings) -> dict[str, list[socket.socket]]:
    """The listening sockets that the service manager passed on, by the protocol that each is for."""
    pid, count, names = (os.environ.pop(f"LISTEN_{name}", "") for name in ("PID", "FDS", "FDNAMES"))
    if pid != str(os.getpid()) or not count.isdecimal():
        return {}
    sockets: dict[str, list[socket.socket]] = {}
    for index, name in zip(range(int(count)), [*names.split(":"), *[""] * int(count)], strict=False):
        try:
            listener = socket.socket(fileno=_FIRST_FD + index)
        except OSError as error:
            raise SettingsError(f"descriptor {_FIRST_FD + index} from systemd: {error.strerror}") from None
        listener.set_inheritable(False)
        if listener.type != socket.SOCK_STREAM or _is_connected(listener):
            raise SettingsError("a socket from systemd is not listening; use ListenStream= with Accept=no")
        sockets.setdefault(name if name in _PROTOCOLS else _protocol_of(listener, settings), []).append(
            listener
        )
    return sockets


def _is_connected(candidate: socket.socket) -> bool:
    try:
        candidate.getpeername()
    except OSError:
        return False
    return True


def _protocol_of(listener: socket.socket, settings: Settings) -> str:
    """An unnamed socket goes to the protocol with its port or path, or else to the only protocol."""
    bound = listener.getsockname()
    listeners = {protocol: address for protocol in _PROTOCOLS if (address := getattr(settings, protocol))}
    for protocol, address in listeners.items():
        if bound == address or (
            isinstance(address, Address) and isinstance(bound, tuple) and bound[1] == address.port
        ):
            return protocol
    if len(listeners) == 1:
        return next(iter(listeners))
    raise SettingsError(
        f"cannot tell what the socket {bound} from systemd is for;"
        " set its FileDescriptorName= to ssh, telnet or metrics, or give its port to --ssh or --telnet"
    )


class Notifier:
    """Tells the service manager, if there is one, what state the server is in."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")  # so that a user's child process cannot speak for us
        self._address = "\0" + address[1:] if address.startswith("@") else address

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, state: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
                manager.sendto(state.encode(), socket.MSG_DONTWAIT, self._address)
