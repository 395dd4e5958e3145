"""Every bound on memory and time, with its default. Sizes are in bytes or characters, times in seconds."""

from __future__ import annotations

from dataclasses import dataclass

KIB = 1024
MIB = 1024 * KIB


@dataclass(frozen=True, slots=True)
class Limits:
    max_line: int = MIB
    max_waiting_input: int = MIB
    max_escape: int = 4 * KIB
    max_unsent: int = MIB
    max_window: int = 1000
    max_sessions: int = 1000
    max_user_sessions: int = 250
    max_logins: int = 100
    max_passwords: int = 3
    time_slice: float = 0.005
    paste_timeout: float = 2.0
    stall_timeout: float = 60.0
    login_timeout: float = 30.0
    idle_timeout: float = 0.0
    keepalive: float = 30.0
    shutdown_grace: float = 10.0
