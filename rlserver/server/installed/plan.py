"""The arguments of `install`, checked in the program's own thread without loading the server."""

from __future__ import annotations

import asyncio
import os
import re
import socket
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from rlserver._util.addresses import Address
from rlserver._util.stalls import note_thread
from rlserver.server.auth.passwords import generate_password
from rlserver.server.installed.group import group_name
from rlserver.server.installed.gunicorn import Master, master_here
from rlserver.server.loading import application_and_settings, history_name, load_application, load_dialect
from rlserver.server.net import sockets
from rlserver.server.settings import Settings, SettingsError, check_history

if TYPE_CHECKING:
    from rlserver.session.session import Application


@dataclass
class Plan:
    """What one process is to serve. A worker of a preloading master gets a copy of the master's."""

    app: Application
    settings: Settings
    loop: asyncio.AbstractEventLoop | None
    """The program's."""
    master: Master | None
    password: str
    bound: dict[str, socket.socket] = field(default_factory=dict)
    """The listening sockets, while this process has them."""

    @property
    def addresses(self) -> dict[str, Address | str]:
        named = {name: getattr(self.settings, name) for name in ("ssh", "telnet", "metrics")}
        return {name: address for name, address in named.items() if address}

    @property
    def group(self) -> str:
        paths = {
            name: os.path.abspath(each) for name, each in self.addresses.items() if isinstance(each, str)
        }
        return group_name(self.addresses | paths, self.settings.history_name)

    @property
    def needs_password(self) -> bool:
        settings = self.settings
        has_own = settings.check_password or settings.password_file
        return not has_own and bool(settings.telnet or not settings.authorized_keys)

    @property
    def is_master(self) -> bool:
        return self.master is not None and self.master.pid == os.getpid()

    @property
    def is_worker(self) -> bool:
        return self.master is not None and not self.is_master

    @property
    def may_hold_port(self) -> bool:
        """A worker under another account than its master's cannot take part in the master's election."""
        return self.master is None or self.is_master or self.master.account == self.master.worker_account


def make_plan(app: Application | str | None, loop: object, keywords: Mapping[str, Any]) -> Plan:
    """Raises SettingsError for whatever would be wrong on any machine."""
    given, settings = application_and_settings(app, keywords)
    if loop is not None and not isinstance(loop, asyncio.AbstractEventLoop):
        raise SettingsError(f"loop: expected an event loop, not {loop!r}")
    if settings.pty:
        raise SettingsError("install never serves this terminal; use serve for pty=True")
    if not (settings.ssh or settings.telnet):
        raise SettingsError("install needs a listener, such as ssh=2222")
    check_history(settings)
    load_dialect(settings)
    if isinstance(settings.telnet, Address) and re.fullmatch(r"[\d.]+|.*:.*", settings.telnet.host):
        sockets.is_clear_text(settings.telnet, settings)  # A host's name waits for rlserver's thread.
    settings = replace(settings, history_name=history_name(settings, given))
    plan = Plan(given or load_application(settings), settings, loop, master_here(), generate_password())
    _choose_free_ports(plan)
    if plan.master is not None and plan.master.account != plan.master.worker_account:
        from rlserver.server.installed import imports

        imports.for_another_account()
    if loop is not None:
        note_thread(loop)
    return plan


def _choose_free_ports(plan: Plan) -> None:
    """Port 0 is settled at once, since the real address names the group."""
    for name, address in plan.addresses.items():
        if isinstance(address, Address) and not address.port:
            with suppress(OSError, SettingsError):  # The thread meets the same trouble, and reports it.
                plan.bound[name] = bound = sockets.listen_for(name, sockets.resolve_for(name, address))
                chosen: dict[str, Any] = {name: sockets.address_of(bound)}
                plan.settings = replace(plan.settings, **chosen)
