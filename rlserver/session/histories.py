"""The histories that one session has open."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import overload

from rlserver.history.memory import MemoryStore
from rlserver.history.store import History
from rlserver.session.terminal_io import TerminalIO


class Histories:
    __slots__ = ("_io", "opened")

    def __init__(self, io: TerminalIO) -> None:
        self._io = io
        self.opened: dict[str, History] = {}
        """By group. The application's own has the empty name."""

    async def open(self, group: str) -> History:
        """The group's history, with what other sessions have added to it."""
        history = self.opened.get(group)
        if history is None:
            services = self._io.services
            name = f"{services.application}/{group}" if group else services.application
            history = self.opened[group] = await services.store.open(self._io.terminal.user, name)
        else:
            await history.refresh()
        self._pass_on_warning(history)
        return history

    async def add(self, history: History, line: str, *, wait: bool = True) -> None:
        await history.add(line, wait=wait)
        self._pass_on_warning(history)

    async def replace(self, lines: Iterable[str]) -> None:
        """The application's own history becomes these lines, in memory. The store keeps what it has."""
        history = await MemoryStore(lines).open(self._io.terminal.user, "")
        self.opened[""].close()
        self.opened[""] = history

    def lines(self) -> ReadOnlyHistory:
        return ReadOnlyHistory(self.opened[""])

    def close(self) -> None:
        for history in self.opened.values():
            history.close()

    def _pass_on_warning(self, history: History) -> None:
        if warning := history.take_warning():
            self._io.tell(warning)


class ReadOnlyHistory(Sequence[str]):
    """A history that can be read and not changed."""

    __slots__ = ("_history",)

    def __init__(self, history: History) -> None:
        self._history = history

    def __len__(self) -> int:
        return len(self._history)

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> list[str]: ...

    def __getitem__(self, index: int | slice) -> str | list[str]:
        chosen = range(len(self))[index]
        if isinstance(chosen, int):
            return self._history[chosen]
        if chosen and chosen.step == 1:
            return self._history.between(chosen.start, chosen.stop)
        return [self._history[n] for n in chosen]
