"""What the user entered, from its words to an exit status."""

from __future__ import annotations

import asyncio
import logging
from typing import Any

from rlserver import Interrupted
from rlserver._util.loops import being_cancelled
from rlserver._util.pieces import gathered
from rlserver._util.text import printable
from rlserver._util.threads import Stopped
from rlserver.apps.channel import Channel
from rlserver.apps.console.continuation import check_finished, joined
from rlserver.apps.console.tree import FAILED, INTERRUPTED, REFUSED, Command, CommandError, Leave, admit
from rlserver.apps.console.words import command_lines
from rlserver.apps.route import routed
from rlserver.apps.text import styled

logger = logging.getLogger("rlserver.console")

_LONG_PASTE = 100_000
_OUTCOMES = {0: "ok", REFUSED: "refused", INTERRUPTED: "interrupted"}


async def run_text(root: Command, channel: Channel, text: str) -> int:
    """Run what was entered, which may be several commands, and return the last status that is not 0."""
    session, status = channel.session, 0
    # The last newline of `ssh host COMMAND` ends the input, and does not begin an empty line.
    whole = text if session.command is None else text.removesuffix("\n").removesuffix("\r")
    if len(whole) > _LONG_PASTE:  # The editor has just gone through it, and so will each step here.
        await session.drain()
    lines = await gathered(command_lines(whole), session.drain)
    try:
        check_finished(root, "".join(lines[-1:]))
    except CommandError as error:
        session.print(styled(printable(str(error), 500), "red"), error=True)
        session.set_outcome("error")
        return error.status
    for number, line in enumerate(lines):
        if number or len(whole) > _LONG_PASTE:
            await session.drain()
        try:
            status = await run_line(root, channel, line) or status
        except Leave as leave:
            leave.status = status or None if leave.status is None else leave.status
            raise
        if status and session.interactive and session.command is None:
            break
    return status


async def run_line(root: Command, channel: Channel, line: str) -> int:
    session = channel.session
    path, rest = root.resolve(joined(root, line))
    command = path[-1]
    status = INTERRUPTED
    async with session.interruptible():
        try:
            admit(session, path)
            async with routed(channel) as route:
                await command.run(route, rest)
            status = 0
        except (Leave, GeneratorExit, KeyboardInterrupt):
            raise
        except BaseException as error:
            if isinstance(error, asyncio.CancelledError) and being_cancelled():
                raise
            status, message = _judge(error, command, channel)
            if message:
                prefix = f"{command.name}: " if command.name else ""
                session.print(styled(printable(prefix + message, 500), "red"), error=True)
        session.set_outcome(_OUTCOMES.get(status, "error"))
    return status


def _judge(error: BaseException, command: Command, channel: Channel) -> tuple[int, str]:
    """The status, and what to tell the user."""
    if isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:  # A TaskGroup raises these.
        return _judge(error.exceptions[0], command, channel)
    if isinstance(error, CommandError):
        return error.status, str(error)
    if isinstance(error, Interrupted | Stopped):
        return INTERRUPTED, ""
    if isinstance(error, SystemExit):
        return (error.code or 0, "") if isinstance(error.code, int | None) else (FAILED, str(error.code))
    # Typer has its own copies of click's exceptions.
    of_click = {
        base.__name__ for base in type(error).__mro__ if base.__module__.startswith(("click.", "typer."))
    }
    failure: Any = error
    if "Exit" in of_click:
        return failure.exit_code, ""
    if "ClickException" in of_click:
        return failure.exit_code, " ".join(failure.format_message().split())
    if isinstance(error, EOFError) or "Abort" in of_click:
        return FAILED, "cancelled"
    logger.error("The command %s of %s failed", command.name, channel.session.user, exc_info=error)
    channel.last_error = error
    return FAILED, f"{type(error).__name__}: {error}".removesuffix(": ")
