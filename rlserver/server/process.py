"""The server as a process of its own: its loop, log, banner and signals."""

from __future__ import annotations

import asyncio
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from rlserver.server import logs, systemd
from rlserver.server.core import Server
from rlserver.server.loading import history_name, standalone_shell
from rlserver.server.settings import Settings, SettingsError

if TYPE_CHECKING:
    from rlserver._util.addresses import Address

log = logging.getLogger("rlserver")


def run(settings: Settings, read_again: Callable[[], Settings]) -> int:
    """Serve until the local session ends or a signal comes, and return the exit status."""
    handler = logs.LogHandler(settings.log_format)
    logging.getLogger().addHandler(handler)
    logging.captureWarnings(True)
    inherited = systemd.inherited_sockets(settings)
    app = None
    if settings.app == "python" and not (inherited or settings.ssh or settings.telnet):
        app, settings = standalone_shell(), replace(settings, history_name=history_name(settings))
    server = Server(app, settings, inherited)
    if server._serves_local and all(map(os.isatty, (0, 1, 2))):
        handler.local_session = lambda: server._sessions.local
    loop_factory = _fastest_loop() if server.addresses else None  # one user is not worth uvloop's import
    with asyncio.Runner(loop_factory=loop_factory) as runner:
        return runner.run(_ServerProcess(server, read_again).serve(settings))


def _fastest_loop() -> Callable[[], asyncio.AbstractEventLoop] | None:
    try:
        import uvloop
    except ImportError:
        return None
    return uvloop.new_event_loop


class _ServerProcess:
    def __init__(self, server: Server, read_again: Callable[[], Settings]) -> None:
        self._server, self._read_again = server, read_again
        self._notifier = systemd.Notifier()
        self._signalled: int | None = None
        self._password_shown: str | None = None

    async def serve(self, settings: Settings) -> int:
        server, status = self._server, 0
        self._task = asyncio.current_task()
        self._apply(settings)
        self._on(signal.SIGTERM, self._stop)
        self._on(signal.SIGINT, self._stop)  # the local terminal takes this one over while it is open
        self._on(signal.SIGHUP, self._reload)
        try:
            async with server._running():
                self._show_banner(settings)
                server._open_local()
                gc.freeze()  # so that no collection spends time on modules and tables
                gc.enable()
                self._notifier.ready()
                status = await server.wait()
                self._notifier.stopping()
        except asyncio.CancelledError:  # by a second signal
            pass
        # A script that is cut short by Ctrl-C has not succeeded.
        return 128 + signal.SIGINT if self._signalled == signal.SIGINT and server._serves_local else status

    def _on(self, number: int, act: Callable[[int], None]) -> None:
        loop = asyncio.get_running_loop()
        signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(act, number))

    def _stop(self, number: int) -> None:
        hurry = self._signalled is not None or (number == signal.SIGINT and self._server._serves_local)
        self._signalled = number
        self._server.stop()
        if hurry and self._task:
            self._task.cancel()
            self._task = None  # cleaning up is bounded, and is not cut short again

    def _reload(self, number: int) -> None:
        if self._server._stop_requested.is_set():
            return
        self._notifier.reloading()
        try:
            self._server._open_audit_file(self._server._settings)  # rotated, even if the rest is wrong
            settings = self._read_again()
            self._server._reload(settings)
        except SettingsError as error:
            log.error("not reloaded: %s", error)
        else:
            self._apply(settings)
            self._show_password()
            log.info("reloaded")
        self._notifier.ready()

    def _apply(self, settings: Settings) -> None:
        logs.set_level(settings.log_level or ("warning" if self._server._serves_local else "info"))
        if self._server.addresses:
            from rlserver.server.net.sockets import raise_descriptor_limit

            raise_descriptor_limit(settings.limits)

    def _show_banner(self, settings: Settings) -> None:
        listeners = self._server._listeners
        for protocol, address in self._server.addresses.items():
            key = f"host key {listeners.credentials.fingerprint}" if listeners and protocol == "ssh" else ""
            if settings.log_format == "json":
                log.info("listening for %s on %s%s", protocol, address, key and f", {key}")
            else:
                command = _command(protocol, address, tls=bool(settings.telnet_cert)) + (
                    key and f"    # {key}"
                )
                print(
                    f"{'SSH' if protocol == 'ssh' else protocol.title()}:".ljust(10) + command,
                    file=sys.stderr,
                )
        self._show_password()

    def _show_password(self) -> None:
        if (password := self._server.password) != self._password_shown:
            self._password_shown = password
            as_json = self._server._settings.log_format == "json"
            print(f'{{"password": "{password}"}}' if as_json else f"Password: {password}", file=sys.stderr)


def _command(protocol: str, address: Address | str, *, tls: bool) -> str:
    """What a user types to connect."""
    if isinstance(address, str):
        return f"socat - UNIX-CONNECT:{address}" if protocol == "telnet" else address
    address = address._replace(host={"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address.host, address.host))
    if protocol == "ssh":
        return f"ssh -p {address.port} {address.host}"
    if protocol == "metrics":
        return f"curl http://{address}/metrics"
    return f"openssl s_client -quiet -connect {address}" if tls else f"telnet {address.host} {address.port}"
