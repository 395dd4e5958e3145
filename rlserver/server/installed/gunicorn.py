"""Recognises gunicorn's master and its workers, from the call stack. gunicorn itself is never imported."""

from __future__ import annotations

import os
import threading
from typing import NamedTuple

from rlserver._util.stacks import stack


class Master(NamedTuple):
    """A master that has loaded the application, as with `--preload`."""

    pid: int
    account: int
    worker_account: int
    """The user id that its workers take, as with `--user`."""


def master_here() -> Master | None:
    """This process, if it is a master that is loading the application."""
    calls = _arbiter_calls()
    if "setup" not in calls and "start" not in calls:
        return None
    return None if "spawn_worker" in calls else Master(os.getpid(), os.geteuid(), next(iter(calls.values())))


def forking_a_worker() -> bool:
    """In a fork hook, whether it is gunicorn that forks, and for a worker."""
    return "spawn_worker" in _arbiter_calls()


def _arbiter_calls() -> dict[str, int]:
    """The methods of gunicorn's `Arbiter` that are running, each with the account of its workers."""
    return {
        frame.f_code.co_name: frame.f_locals["self"].cfg.uid
        for frame in stack(threading.get_ident())
        if frame.f_globals.get("__name__") == "gunicorn.arbiter"
        and hasattr(frame.f_locals.get("self"), "cfg")
    }
