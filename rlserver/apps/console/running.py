"""One line, from its words to an exit status."""

from __future__ import annotations

import asyncio
import logging
import sys
from itertools import islice

from rlserver import Interrupted
from rlserver._util.text import printable
from rlserver._util.threads import Stopped
from rlserver.apps.channel import Channel, being_cancelled
from rlserver.apps.console.tree import FAILED, INTERRUPTED, REFUSED, Command, CommandError, Leave, admit
from rlserver.apps.console.words import WORD, split
from rlserver.apps.route import routed
from rlserver.apps.text import styled

logger = logging.getLogger("rlserver.console")

_DEEPEST = 16
_OUTCOMES = {0: "ok", REFUSED: "refused", INTERRUPTED: "interrupted"}


async def run_line(root: Command, channel: Channel, line: str) -> int:
    session = channel.session
    head = list(islice(WORD.finditer(line), _DEEPEST))
    path = root.find(split(match[0])[0].text for match in head)
    command = path[-1]
    rest = line[head[len(path) - 2].end() :] if len(path) > 1 else line
    status = INTERRUPTED
    async with session.interruptible():
        try:
            admit(session, path)
            async with routed(channel) as route:
                await command.run(route, rest.lstrip())
            status = 0
        except (Leave, GeneratorExit, KeyboardInterrupt):
            raise
        except BaseException as error:
            if isinstance(error, asyncio.CancelledError) and being_cancelled():
                raise
            status, message = _judge(error, command, session.user)
            if message:
                prefix = f"{command.name}: " if command.name else ""
                session.print(styled(printable(prefix + message, 500), "red"), error=True)
        session.set_outcome(_OUTCOMES.get(status, "error"))
    return status


def _judge(error: BaseException, command: Command, user: str) -> tuple[int, str]:
    """The status, and what to tell the user."""
    click = sys.modules.get("click")
    if isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:  # as a TaskGroup raises
        return _judge(error.exceptions[0], command, user)
    if isinstance(error, CommandError):
        return error.status, str(error)
    if isinstance(error, Interrupted | Stopped):
        return INTERRUPTED, ""
    if isinstance(error, SystemExit):
        return (error.code or 0, "") if isinstance(error.code, int | None) else (FAILED, str(error.code))
    if click and isinstance(error, click.exceptions.Exit):
        return error.exit_code, ""
    if click and isinstance(error, click.ClickException):
        return error.exit_code, " ".join(error.format_message().split())
    if isinstance(error, EOFError) or (click and isinstance(error, click.Abort)):
        return FAILED, "cancelled"
    logger.error("The command %s of %s failed", command.name, user, exc_info=error)
    return FAILED, f"{type(error).__name__}: {error}".removesuffix(": ")
