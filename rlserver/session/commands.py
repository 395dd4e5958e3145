"""Tells the observer what became of each line that the application was given."""

from __future__ import annotations

from dataclasses import dataclass

from rlserver.session.link import Link


@dataclass(slots=True)
class _Command:
    line: str
    depth: int
    started: float
    outcome: str | None = None


class Commands:
    """A command lasts until the next prompt. One in an interruptible block within it does not count."""

    __slots__ = ("_link", "_running")

    def __init__(self, link: Link) -> None:
        self._link = link
        self._running: list[_Command] = []

    def begin(self, line: str) -> None:
        self._running.append(_Command(line, len(self._link.keyboard.scopes), self._link.clock.time()))

    def set_outcome(self, outcome: str) -> None:
        """For the innermost command, and for those it is part of that have no outcome yet."""
        for command in self._running:
            if command.outcome is None or command is self._running[-1]:
                command.outcome = outcome

    def end(self, depth: int, outcome: str = "ok") -> None:
        """End the commands that were read inside at least `depth` interruptible blocks."""
        link = self._link
        while self._running and self._running[-1].depth >= depth:
            command = self._running.pop()
            duration = link.clock.time() - command.started
            link.services.observer.command(link.terminal, command.line, command.outcome or outcome, duration)
