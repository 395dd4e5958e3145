"""Widgets that no key ran: those that an fd handler or another task calls while the user is editing."""

from __future__ import annotations

import types
from collections.abc import Callable, Coroutine, Generator
from dataclasses import replace
from typing import Any

from rlserver.editor import dispatch
from rlserver.editor.argument import NO_ARGUMENT
from rlserver.editor.engine import Engine
from rlserver.editor.state import CommandState


def is_outside(engine: Engine) -> bool:
    """True if the caller is not a widget, even though some widget may be waiting for a key."""
    command = engine.command
    return not command.depth or (engine.frontend.awaits_keys and not command.from_outside)


async def call(engine: Engine, running: Coroutine[Any, Any, bool]) -> bool:
    """Run a widget beside the user's keys, which go on being served whenever it waits."""
    command = replace(engine.command, argument=NO_ARGUMENT, reach=None, depth=0, from_outside=True)
    try:
        return await _stepped(running, engine, command)
    except dispatch.Break:
        engine.line.broken = True
        return True
    finally:
        engine.line.undo.commit()
        engine.on_change()
        if engine.line.active and (engine.line.accepted or engine.line.broken):
            engine.reader.wake()


@types.coroutine
def _stepped(
    running: Coroutine[Any, Any, bool], engine: Engine, own: CommandState
) -> Generator[object, Any, bool]:
    """`await running`.

    From each of its waits to the next, `own` replaces the command that the user is typing.
    """
    advance: Callable[[Any], object] = running.send
    value: object = None
    while True:
        users, may_wait = engine.command, engine.reader.may_wait
        engine.command, engine.reader.may_wait = own, False
        try:
            awaited = advance(value)
        except StopIteration as stop:
            return bool(stop.value)
        finally:
            engine.command, engine.reader.may_wait = users, may_wait
            if not (users.depth or own.depth):
                users.previous, users.last_name = own.previous, own.last_name
        try:
            advance, value = running.send, (yield awaited)
        except BaseException as error:
            advance, value = running.throw, error
