"""`install`, and the handle that it returns. All of this runs on the program's own threads."""

from __future__ import annotations

import asyncio
import atexit
import contextvars
import logging
import os
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Self, Unpack

from rlserver._util.addresses import Address
from rlserver._util.loops import running_loop
from rlserver._util.worker import Worker, use_lasting_pool
from rlserver.server.audit import open_for_appending
from rlserver.server.installed import forks, gunicorn
from rlserver.server.installed.member import GroupMember
from rlserver.server.installed.plan import Plan, make_plan
from rlserver.server.keywords import ServerOptions
from rlserver.server.settings import Settings

if TYPE_CHECKING:
    from rlserver.session.session import Application

log = logging.getLogger("rlserver")

_CLEAN_UP_TIME = 3.0
_JOIN_TIME = 10.0


def install(
    app: Application | str | None = None,
    *,
    loop: asyncio.AbstractEventLoop | None = None,
    **settings: Unpack[ServerOptions],
) -> Installation:
    """Serve `app` from a thread of its own, in every process that calls this, and return at once.

    The settings are those of `serve`, and must include `ssh` or `telnet`. Async commands run on `loop`, by
    default the one that is running here. A wrong setting raises SettingsError. Any other trouble, such as
    a port that is taken, is a warning on the `rlserver` logger, and the program goes on.
    """
    plan = make_plan(app, loop or running_loop(), settings)
    for earlier in [each for each in _running if each._member.plan.group == plan.group]:
        earlier.stop()
    return Installation(plan)


class Installation:
    """What `install` returns. It stops at the end of a `with` or `async with` block, or with the program."""

    def __init__(self, plan: Plan) -> None:
        self._start(plan)

    def _start(self, plan: Plan) -> None:
        self._member = member = GroupMember(plan)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._stopped = False
        run = contextvars.copy_context().run
        self._thread = threading.Thread(target=run, args=[self._serve], name="rlserver", daemon=True)
        try:
            if (gevent := sys.modules.get("gevent.monkey")) and gevent.is_module_patched("threading"):
                raise RuntimeError("gevent has replaced threads with greenlets")
            self._thread.start()
        except RuntimeError as error:
            log.warning("the console cannot start: %s", error)
            member.joined.set()
            self._stopped = True
        else:
            _running.append(self)

    @property
    def addresses(self) -> dict[str, Address | str]:
        """Where the group listens for each of `ssh`, `telnet` and `metrics`, whichever process that is."""
        self._member.joined.wait(_JOIN_TIME)
        return self._member.plan.addresses

    @property
    def password(self) -> str | None:
        """The group's generated password, if a listener needs one."""
        self._member.joined.wait(_JOIN_TIME)
        return self._member.plan.password if self._member.plan.needs_password else None

    def reload(self) -> None:
        """Have every process of the group do what `Server.reload` does. This returns at once."""
        self._member.joined.wait(_JOIN_TIME)
        if self._loop is not None and not self._stopped:
            with suppress(RuntimeError):  # The thread has crashed, and said so.
                self._loop.call_soon_threadsafe(self._member.reload)

    def stop(self) -> None:
        """Tell the users, let their commands finish, and wait for the thread to end.

        A caller on an event loop must not be held, and commands may need that very loop. They are then
        cancelled at once; leave an `async with` block to give them their time. A command that calls this
        does not wait at all, since it would be waiting for itself.
        """
        if self._member.runs_caller():
            self._ask_to_stop(hurry=False)
            return
        on_loop = running_loop() is not None
        self._ask_to_stop(hurry=on_loop)
        self._wait(0 if on_loop else self._grace)

    @property
    def _grace(self) -> float:
        settings = self._member.plan.settings
        return settings.drain_delay + settings.limits.shutdown_grace

    def _ask_to_stop(self, *, hurry: bool) -> None:
        self._stopped, self._member.hurry = True, hurry
        with suppress(ValueError):
            _running.remove(self)
        if self._loop is not None:
            with suppress(RuntimeError):  # It has stopped already.
                self._loop.call_soon_threadsafe(self._member.stop)

    def _wait(self, grace: float) -> None:
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(grace + _CLEAN_UP_TIME)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self._ask_to_stop(hurry=False)
        await asyncio.wrap_future(Worker("rlserver stop").finish(lambda: self._wait(self._grace)))

    def _serve(self) -> None:
        member = self._member
        try:
            with asyncio.Runner(loop_factory=forks.ForkableLoop) as runner:
                self._loop = runner.get_loop()
                use_lasting_pool(self._loop)
                if not self._stopped:
                    runner.run(member.run())
        except BaseException:
            log.warning("the console has crashed, and the service goes on without it", exc_info=True)
        finally:
            member.joined.set()
            for each in member.plan.bound.values():
                each.close()

    def _in_child(self, *, worker: bool) -> None:
        """The child stays out, unless it is a worker of this master."""
        plan = self._member.plan
        _inherited.append(self._member)
        forks.let_go_of(self._member.descriptors())
        self._member.joined = threading.Event()
        self._member.joined.set()
        self._loop, self._stopped = None, True
        if worker and plan.master is not None and plan.master.pid == os.getppid():
            self._start(replace(plan, loop=None, bound={}, settings=_for_worker(plan)))


def _for_worker(plan: Plan) -> Settings:
    """A worker that is about to change its account opens the audit file while it still may."""
    settings = plan.settings
    if settings.audit_file and not plan.may_hold_port:
        with suppress(OSError):
            return replace(settings, audit_file=f"/dev/fd/{open_for_appending(settings.audit_file)}")
    return settings


_running: list[Installation] = []
_inherited: list[GroupMember] = []
"""The parent's, which are kept so that none of their finalizers runs in a child."""


def _stop_all() -> None:
    stopping = list(_running)
    for each in stopping:
        each._ask_to_stop(hurry=False)
    for each in stopping:
        each._wait(each._grace)


def _before_fork() -> None:
    """A worker's copy of the plan must have the group's password."""
    for each in _running:
        if each._member.plan.is_master:
            each._member.joined.wait(_JOIN_TIME)


def _in_child() -> None:
    inherited, _running[:] = list(_running), []
    worker = bool(inherited) and gunicorn.forking_a_worker()
    for each in inherited:
        each._in_child(worker=worker)


atexit.register(_stop_all)
os.register_at_fork(before=_before_fork, after_in_child=_in_child)
