"""Widgets that no key ran: those that an fd handler or another task calls while the user is editing."""

from __future__ import annotations

import types
from collections.abc import Callable, Coroutine, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from rlserver.editor import dispatch
from rlserver.editor.argument import NO_ARGUMENT, Argument
from rlserver.editor.engine import Engine


def is_outside(engine: Engine) -> bool:
    """Whether the caller is no widget. One may be under way all the same, waiting for a key."""
    command = engine.command
    return not command.depth or (engine.frontend.awaits_keys and not command.from_outside)


async def call(engine: Engine, running: Coroutine[Any, Any, bool]) -> bool:
    """Run a widget beside the user's keys, which go on being served whenever it waits."""
    visit = _Visit(engine, replace(engine.command, depth=0, from_outside=True))
    try:
        return await _stepped(running, visit)
    except dispatch.Break:
        engine.broken = True
        return True
    finally:
        engine.undo.commit(engine.walk.place)
        engine.on_change()
        if engine.active and (engine.accepted or engine.broken):
            engine.reader.wake()


@dataclass(slots=True)
class _Visit:
    """The called widget's own command and count, apart from those that the user is typing."""

    engine: Engine
    command: dispatch.Command
    argument: Argument = NO_ARGUMENT

    @contextmanager
    def in_charge(self) -> Iterator[None]:
        engine, reader = self.engine, self.engine.reader
        users, rest = engine.command, (engine.argument, engine.reach, reader.may_wait)
        engine.command = self.command
        engine.argument, engine.reach, reader.may_wait = self.argument, None, False
        try:
            yield
        finally:
            self.argument, engine.command = engine.argument, users
            engine.argument, engine.reach, reader.may_wait = rest
            if not (users.depth or self.command.depth):
                users.previous, users.last_name = self.command.previous, self.command.last_name


@types.coroutine
def _stepped(running: Coroutine[Any, Any, bool], visit: _Visit) -> Generator[object, Any, bool]:
    """`await running`, with the visit in charge only from each wait to the next."""
    advance: Callable[[Any], object] = running.send
    value: object = None
    while True:
        try:
            with visit.in_charge():
                awaited = advance(value)
        except StopIteration as stop:
            return bool(stop.value)
        try:
            advance, value = running.send, (yield awaited)
        except BaseException as error:
            advance, value = running.throw, error
