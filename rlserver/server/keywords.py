"""The settings as typed keywords, so that a type checker finds `serve(shh=22)`."""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from ipaddress import IPv4Network, IPv6Network

    from rlserver.dialects.custom import Dialect

_Path = str | os.PathLike[str] | None
_Address = int | str | tuple[str, int] | None
_Count = int | str | None
_Seconds = float | str | None


class ServerOptions(TypedDict, total=False):
    """None means the default. A test holds these to the settings."""

    config: _Path
    check_password: Callable[[str, str], bool | Awaitable[bool]] | None
    history_filter: Callable[[str], bool] | None
    pty: bool | None
    ssh: _Address
    telnet: _Address | _Path
    authorized_keys: _Path
    host_key: _Path
    password_file: _Path
    telnet_login: bool | None
    telnet_insecure: bool | None
    telnet_cert: _Path
    telnet_key: _Path
    proxy_from: str | Iterable[str | IPv4Network | IPv6Network] | None
    allow: str | Iterable[str] | Mapping[str, str | Iterable[str]] | None
    command: str | Sequence[str] | None
    connect: _Path
    complete_words: _Path
    complete_seen: bool | None
    complete_files: bool | None
    prompt: str | None
    always_edit: bool | None
    dialect: str | Dialect | None
    mode: str | None
    rc: _Path
    history: _Path
    history_name: str | None
    history_ignore: str | None
    state_dir: _Path
    audit_file: _Path
    metrics: _Address
    drain_delay: _Seconds
    watch_stalls: _Seconds
    log_level: str | None
    log_format: str | None
    history_size: _Count
    history_max_memory: _Count
    history_max_stored: _Count
    history_ignore_duplicates: bool | None
    history_ignore_space: bool | None
    max_line: _Count
    max_waiting_input: _Count
    max_escape: _Count
    max_unsent: _Count
    max_window: _Count
    max_sessions: _Count
    max_user_sessions: _Count
    max_logins: _Count
    max_passwords: _Count
    time_slice: _Seconds
    paste_timeout: _Seconds
    stall_timeout: _Seconds
    login_timeout: _Seconds
    idle_timeout: _Seconds
    keepalive: _Seconds
    shutdown_grace: _Seconds
