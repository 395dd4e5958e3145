"""The user's place in history while one line is edited, and the edits made to entries on the way."""

from __future__ import annotations

from collections.abc import Iterator

from rlserver.editor.request import Recall


class Walk:
    """Places run from `oldest` to `newest`, the line that is not history yet."""

    __slots__ = ("edits", "lines", "newest", "oldest", "place")

    def __init__(self, lines: Recall | None) -> None:
        self.lines = lines
        self.place = self.newest = len(lines) if lines else 0
        self.oldest = 0
        self.edits: dict[int, str] = {}

    def __contains__(self, place: int) -> bool:
        return self.oldest <= place <= self.newest

    def stored(self, place: int) -> str:
        """An entry as it was accepted."""
        return self.lines[place] if self.lines and place < self.newest else ""

    def text(self, place: int) -> str:
        """An entry as the user left it."""
        return self.edits[place] if place in self.edits else self.stored(place)

    def leave(self, text: str) -> None:
        """Remember how the present entry looks."""
        if text != self.stored(self.place):
            self.edits[self.place] = text
        else:
            self.edits.pop(self.place, None)

    def candidates(self, text: str, step: int, *, prefix: bool = False, fold: bool = False) -> Iterator[int]:
        """The places beyond the present one, nearest first, that may hold `text`. The caller checks each."""
        place = self.place
        while (place := place + step) in self:
            ahead = [other for other in (*self.edits, self.newest) if (other - place) * step >= 0]
            if self.lines and place < self.newest:
                found = self.lines.find(text, place, step, prefix=prefix, fold=fold) if text else place
                ahead += [] if found is None else [found]
            if not ahead:
                return
            place = min(ahead) if step > 0 else max(ahead)
            if place in self:
                yield place
