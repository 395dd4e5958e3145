"""Handlers for file descriptors, as in zsh's `zle -F`.

Each watch gives the loop a duplicate of the descriptor. So any number of sessions can watch the same
one, and closing it behind our back cannot leave the loop with a number that a new socket will reuse.
"""

from __future__ import annotations

import array
import asyncio
import fcntl
import inspect
import os
import select
import socket
import stat
import termios
from collections.abc import Awaitable, Callable

from rlserver.editor.interfaces import FdHandler

_PATIENCE = 8
"""How many calls in a row may leave a descriptor as full as it was, before they are spaced out."""
_LONGEST_REST = 1.0


class Watches:
    """One session's handlers."""

    __slots__ = ("_ended", "_tasks", "active", "report", "tell")

    def __init__(self, tell: Callable[[str], None], report: Callable[[str, BaseException], None]) -> None:
        self.tell = tell
        self.report = report
        self.active: dict[int, _Watch] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._ended = False

    def handlers(self) -> dict[int, FdHandler]:
        self.drop_closed()
        return {fd: watch.handler for fd, watch in self.active.items()}

    def add(self, fd: int, handler: FdHandler) -> None:
        if not callable(handler):
            raise TypeError(f"the handler for descriptor {fd} is not callable: {handler!r}")
        if self._ended:
            return
        if fd in self.active and self.active[fd].is_open():
            self.active[fd].handler = handler
            return
        self.remove(fd)
        try:
            self.active[fd] = _Watch(self, fd, handler)
        except OSError as error:
            raise OSError(error.errno, f"cannot watch descriptor {fd}: {error.strerror}") from None

    def remove(self, fd: int) -> None:
        if watch := self.active.pop(fd, None):
            watch.close()

    def drop_closed(self) -> None:
        for watch in list(self.active.values()):
            if not watch.is_open():
                watch.drop("was closed")

    def start(self, task: asyncio.Task[None]) -> None:
        self._tasks.append(task)
        task.add_done_callback(self._tasks.remove)

    async def close(self) -> None:
        self._ended = True
        for fd in list(self.active):
            self.remove(fd)
        if self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks)


class _Watch:
    def __init__(self, owner: Watches, fd: int, handler: FdHandler) -> None:
        self.handler = handler
        self._owner = owner
        self._fd = fd
        self._loop = asyncio.get_running_loop()
        self._identity = os.fstat(fd)
        self._copy = os.dup(fd)
        self._closed = self._listening = False
        self._pollable = not stat.S_ISREG(self._identity.st_mode)
        self._idle_calls = 0
        self._timer: asyncio.Handle | None = None
        self._listen()

    def is_open(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._fd), self._identity)
        except OSError:
            return False

    def drop(self, why: str) -> None:
        if not self._closed:
            self._owner.remove(self._fd)
            self._owner.tell(f"Descriptor {self._fd} {why}, and is no longer watched.")

    def close(self) -> None:
        self._closed = True
        self._stop_listening()
        if self._timer is not None:
            self._timer.cancel()
        os.close(self._copy)

    def _listen(self) -> None:
        if self._pollable and not self._listening:
            blocking = os.get_blocking(self._copy)
            try:
                self._loop.add_reader(self._copy, self._ready)
                self._listening = True
            except OSError:
                self._pollable = False
            os.set_blocking(self._copy, blocking)  # uvloop changes it, for the original too
        if not self._pollable:
            self._timer = self._loop.call_soon(self._ready)

    def _stop_listening(self) -> None:
        if self._listening:
            self._listening = False
            self._loop.remove_reader(self._copy)

    def _ready(self) -> None:
        if not self.is_open():
            self.drop("was closed")
            return
        events = self._events()
        if self._would_block(events):
            return
        waiting = self._waiting()
        at_end = not waiting and self._is_at_end(events, waiting)
        try:
            result = self.handler(self._fd)
        except Exception as error:
            self._handled(waiting, at_end, error)
            return
        if inspect.isawaitable(result):
            self._stop_listening()
            self._owner.start(self._loop.create_task(self._await(result, waiting, at_end)))
        else:
            self._handled(waiting, at_end)

    async def _await(self, result: Awaitable[object], waiting: int | None, at_end: bool) -> None:
        if inspect.iscoroutine(result) and (self._closed or self._would_block(self._events())):
            result.close()
            self._handled(waiting, at_end=False)
            return
        try:
            await result
        except Exception as error:
            self._handled(waiting, at_end, error)
        else:
            self._handled(waiting, at_end)

    def _handled(self, waiting: int | None, at_end: bool, error: Exception | None = None) -> None:
        if error is not None and not isinstance(error, BlockingIOError):
            if not self._closed:
                self._owner.remove(self._fd)
            self._owner.report(f"The handler of descriptor {self._fd}", error)
        elif self._closed:
            return
        elif not self.is_open():
            self.drop("was closed")
        elif at_end:
            self.drop("is at its end")
        else:
            undrained = self._waiting() == waiting and (self._events() or not self._pollable)
            self._idle_calls = self._idle_calls + 1 if undrained else 0
            if self._idle_calls < _PATIENCE:
                self._listen()
            else:
                self._stop_listening()
                rest = 0.001 * 2 ** min(self._idle_calls - _PATIENCE, 16)
                self._timer = self._loop.call_later(min(rest, _LONGEST_REST), self._listen)

    def _would_block(self, events: int) -> bool:
        """Another session got there first, and a read would stop the loop."""
        return not events and self._pollable and os.get_blocking(self._copy)

    def _events(self) -> int:
        poll = select.poll()
        poll.register(self._copy, select.POLLIN)
        return sum(events for _, events in poll.poll(0))

    def _waiting(self) -> int | None:
        """How many bytes can be read, if the descriptor is of a kind that can tell."""
        if stat.S_ISREG(self._identity.st_mode):
            return max(os.fstat(self._copy).st_size - os.lseek(self._copy, 0, os.SEEK_CUR), 0)
        count = array.array("i", [0])
        try:
            fcntl.ioctl(self._copy, termios.FIONREAD, count)
        except OSError:
            return None
        return count[0]

    def _is_at_end(self, events: int, waiting: int | None) -> bool:
        if not self._pollable or events & select.POLLHUP:
            return True
        if not events or waiting is None or not stat.S_ISSOCK(self._identity.st_mode):
            return False
        peer = socket.socket(fileno=self._copy)
        try:
            return peer.type == socket.SOCK_STREAM and not peer.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except OSError:
            return False
        finally:
            peer.detach()
