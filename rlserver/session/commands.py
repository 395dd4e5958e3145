"""Tells the observer what became of each line that the application was given."""

from __future__ import annotations

from dataclasses import dataclass

from rlserver.session.terminal_io import TerminalIO


@dataclass(slots=True)
class _RunningCommand:
    line: str
    depth: int
    started: float
    outcome: str | None = None


class Commands:
    """A command lasts until the next prompt, unless that prompt is inside one of its interruptible blocks."""

    __slots__ = ("_io", "_running")

    def __init__(self, io: TerminalIO) -> None:
        self._io = io
        self._running: list[_RunningCommand] = []

    @property
    def running(self) -> bool:
        return bool(self._running)

    def begin(self, line: str) -> None:
        self._io.services.observer.command_started(self._io.terminal, line)
        self._running.append(_RunningCommand(line, self._io.input.depth, self._io.clock.time()))

    def set_outcome(self, outcome: str) -> None:
        """For the innermost command, and for those it is part of that have no outcome yet."""
        for command in self._running:
            if command.outcome is None or command is self._running[-1]:
                command.outcome = outcome

    def end(self, depth: int, outcome: str = "ok") -> None:
        """End the commands that were read inside at least `depth` interruptible blocks."""
        io = self._io
        while self._running and self._running[-1].depth >= depth:
            command = self._running.pop()
            duration = io.clock.time() - command.started
            io.services.observer.command(io.terminal, command.line, command.outcome or outcome, duration)
