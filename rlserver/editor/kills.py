"""Where cut text goes: the cut buffer, the ring of earlier cuts, and vi's registers."""

from __future__ import annotations

from typing import NamedTuple

from rlserver.editor.buffer import TooLong

DISCARD = "_"


class Cut(NamedTuple):
    text: str
    linewise: bool = False


class Yanked(NamedTuple):
    """What the last yank or put inserted, for `yank-pop` to replace."""

    cut: Cut
    start: int
    end: int
    cursor_before: int
    after: bool
    turns: int = 0


class Kills:
    """`latest` is the cut buffer. Joining, and the size of the ring, follow the dialect's `Policies`."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._registers: dict[str, Cut] = {}
        self.latest: Cut | None = None
        self.ring: list[Cut] = []
        """The cuts before the latest, newest first."""
        self.ring_size = 8
        self.turns = 0
        """How far the ring has been turned since the latest cut. Only readline's `yank-pop` turns it."""

    def get(self, register: str = "") -> Cut | None:
        if register:
            return self._registers.get(register.lower())
        return [self.latest, *self.ring][self.turns % (len(self.ring) + 1)]

    def keep(
        self, cut: Cut, register: str = "", *, copied: bool = False, join: bool = False, front: bool = False
    ) -> None:
        """Store a cut. With `join` it extends the latest one, at its `front` or its back."""
        if register == DISCARD or not (cut.text or cut.linewise):
            return
        if register:
            self._keep_in(register, cut)
        elif copied:
            self._registers["0"] = cut
        else:
            queued = [cut, *(self._registers[name] for name in "12345678" if name in self._registers)]
            self._registers.update(zip("123456789", queued, strict=False))
        if self.latest and join:
            pieces = (cut.text, self.latest.text) if front else (self.latest.text, cut.text)
            cut = Cut(self._joined(*pieces), cut.linewise)
        elif self.latest:
            self.ring = [self.latest, *self.ring][: self.ring_size]
        self.latest, self.turns = cut, 0

    def _keep_in(self, register: str, cut: Cut) -> None:
        held = self.get(register)
        if register.isupper() and held:
            linewise = held.linewise or cut.linewise
            cut = Cut(self._joined(held.text, "\n" if linewise else "", cut.text), linewise)
        self._registers[register.lower()] = cut

    def _joined(self, *pieces: str) -> str:
        if sum(map(len, pieces)) > self._limit:
            raise TooLong(self._limit)
        return "".join(pieces)
