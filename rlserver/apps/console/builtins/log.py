"""Following the program's logging, without changing what the program itself logs."""

from __future__ import annotations

import asyncio
import logging
import os
import time
from collections.abc import Iterator
from typing import Annotated, Literal

from rlserver import Session
from rlserver._util.text import did_you_mean, printable
from rlserver.apps import route
from rlserver.apps.console.builtins import other_logs
from rlserver.apps.console.tree import CommandError
from rlserver.apps.text import styled

Level = Literal["debug", "info", "warning", "error", "critical"]

_PRIVATE = ("asyncssh", "telnetlib3", "rlserver.audit")
"""Below the level of a warning, these tell what other users type."""
_STYLES = {"DEBUG": "dim", "INFO": "bright_blue", "WARNING": "magenta"}

_followers: list[_Follower] = []
_own_levels: dict[logging.Logger, int] = {}
"""The loggers that were opened wider for a follower, and the levels that the program gave them."""
_shielded: list[logging.Handler] = []


async def follow(
    session: Session,
    logger: Annotated[str, "With those under it. By default, all."] = "",
    *,
    level: Annotated[Level, "The least that is shown."] = "info",
) -> None:
    """Follow the program's log above the prompt."""
    if logger in ("", "root"):
        logger = ""
    elif logger not in (names := logger_names()):
        raise CommandError(f"there is no logger called {printable(logger, 60)}.{did_you_mean(logger, names)}")
    await _drop(
        [each for each in _followers if each.session is session and each.logger.name == (logger or "root")]
    )
    command = route.current.get()
    assert command is not None
    follower = _Follower(session, logging.getLogger(logger), level.upper())
    follower.task = command.channel.start(follower.listen())
    await asyncio.sleep(0)
    if session.command is not None:
        await follower.task
    elif session.interactive:
        session.print(f"Following {logger or 'the log'} from level {level} up, until: log off")


async def stop(session: Session) -> None:
    """Stop following."""
    await _drop([each for each in _followers if each.session is session])


def logger_names() -> list[str]:
    return sorted({*logging.root.manager.loggerDict, *other_logs.logger_names()})


async def _drop(followers: list[_Follower]) -> None:
    for follower in followers:
        follower.task.cancel()
        await asyncio.wait([follower.task])


class _Follower(logging.Handler):
    """One `log` command of one session. A record that several of them match is shown once."""

    task: asyncio.Task[None]

    def __init__(self, session: Session, logger: logging.Logger, level: str) -> None:
        super().__init__()
        self.session, self.logger = session, logger
        self.least = logging.getLevelNamesMapping()[level]

    async def listen(self) -> None:
        _followers.append(self)
        self.logger.addHandler(self)
        _adjust_levels()
        try:
            with other_logs.followed(self._take_other, self.least):
                await asyncio.Event().wait()
        finally:
            _followers.remove(self)
            self.logger.removeHandler(self)
            _adjust_levels()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._keep_last_resort(record)
            if record.levelno >= (
                max(self.least, logging.WARNING) if record.name.startswith(_PRIVATE) else self.least
            ):
                self._show(record)
        except Exception:
            self.handleError(record)

    def _show(self, record: logging.LogRecord) -> None:
        followed = [each for each in _handlers(record) if isinstance(each, _Follower)]
        if self._is_first(followed, record):
            self._print(record)

    def _take_other(self, record: logging.LogRecord) -> None:
        """A record from structlog or loguru, whose name is that of the module that logged it."""
        name = f"{record.name}."
        followed = [
            each
            for each in _followers
            if each.logger is logging.root or name.startswith(f"{each.logger.name}.")
        ]
        if self._is_first(followed, record):
            self._print(record)

    def _is_first(self, followers: list[_Follower], record: logging.LogRecord) -> bool:
        own = (each for each in followers if each.session is self.session and each.least <= record.levelno)
        return next(own, None) is self

    def _print(self, record: logging.LogRecord) -> None:
        self.session.print(
            styled(time.strftime("%H:%M:%S", time.localtime(record.created)), "dim"),
            styled(printable(record.levelname), _STYLES.get(record.levelname, "red")),
            f"{record.name}: " + self.format(record).replace("\n", "\n    "),
        )

    def _keep_last_resort(self, record: logging.LogRecord) -> None:
        """A program with no handlers has its warnings printed, which a follower must not put an end to."""
        handlers, last = _handlers(record), logging.lastResort
        alone = handlers[:1] == [self] and all(isinstance(each, _Follower) for each in handlers)
        if alone and last and record.levelno >= last.level and _was_wanted(record):
            last.handle(record)


def _lineage(logger: logging.Logger | None) -> Iterator[logging.Logger]:
    while logger is not None:
        yield logger
        logger = logger.parent


def _handlers(record: logging.LogRecord) -> list[logging.Handler]:
    found = []
    for logger in _lineage(logging.getLogger(record.name)):
        found += logger.handlers
        if not logger.propagate:
            break
    return found


def _was_wanted(record: logging.LogRecord) -> bool:
    """Whether the record would exist if no one were following."""
    levels = (_own_levels.get(logger, logger.level) for logger in _lineage(logging.getLogger(record.name)))
    return record.levelno >= next(filter(None, levels), 0)


def _adjust_levels() -> None:
    """Open loggers as wide as their followers need, and shield the program's handlers from the extra."""
    while _own_levels:
        logger, level = next(iter(_own_levels.items()))
        logger.setLevel(level)
        del _own_levels[logger]
    while _shielded:
        _shielded.pop().removeFilter(_was_wanted)
    for follower in sorted(_followers, key=lambda each: each.least):
        if follower.least < follower.logger.getEffectiveLevel():
            _shield_handlers()
            _own_levels[follower.logger] = follower.logger.level
            follower.logger.setLevel(follower.least)


def _forget_followers() -> None:
    """A forked child cannot reach them, and its loggers get their own levels back."""
    if _followers:
        for follower in _followers:
            follower.logger.removeHandler(follower)
        _followers.clear()
        _adjust_levels()


os.register_at_fork(after_in_child=_forget_followers)


def _shield_handlers() -> None:
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        for handler in getattr(logger, "handlers", ()):
            if not isinstance(handler, _Follower) and handler not in _shielded:
                handler.addFilter(_was_wanted)
                _shielded.append(handler)
