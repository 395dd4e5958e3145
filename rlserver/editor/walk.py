"""The user's place in history while one line is edited, and the edits made to entries on the way."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from rlserver.editor.request import Recall


class Walk:
    """Places run from `oldest` to `newest`. The newest is the draft: the line that is not history yet."""

    def __init__(self, lines: Recall | None) -> None:
        self.lines = lines
        self.place = self.newest = len(lines) if lines else 0
        self.oldest = self.draft_cursor = 0
        self.edits: dict[int, str] = {}

    def __contains__(self, place: int) -> bool:
        return self.oldest <= place <= self.newest

    def stored(self, place: int) -> str:
        """An entry as it was accepted."""
        return self.lines[place] if self.lines and place < self.newest else ""

    def text(self, place: int) -> str:
        """An entry as the user left it."""
        return self.edits[place] if place in self.edits else self.stored(place)

    def leave(self, text: str, cursor: int) -> None:
        """Remember how the present entry looks."""
        if self.place == self.newest:
            self.draft_cursor = cursor
        if text != self.stored(self.place):
            self.edits[self.place] = text
        else:
            self.edits.pop(self.place, None)

    def return_to(self, text: str, age: int) -> None:
        """Go to the entry that was `age` from the end before the last prompt's line was added."""
        places = (self.newest - age - 1, self.newest - age) if age else ()
        self.place = next((at for at in places if at in self and self.stored(at) == text), self.place)

    def lasting_edits(self, room: int) -> dict[int, tuple[str, str]]:
        """The stored and the edited text of the entries that were not accepted, as far as there is room."""
        left = ((at, text) for at, text in self.edits.items() if at not in (self.place, self.newest))
        return {at: (self.stored(at), text) for at, text in left if (room := room - len(text) - 100) >= 0}

    def resume_edits(self, edits: Mapping[int, tuple[str, str]]) -> None:
        """Take up an earlier line's `lasting_edits`, for the entries that have not moved since."""
        for place, (stored, text) in edits.items():
            if place < self.newest and place != self.place and self.stored(place) == stored:
                self.edits[place] = text

    def candidates(self, text: str, place: int, step: int, *, prefix: bool, fold: bool) -> Iterator[int]:
        """The places beyond `place`, nearest first, that may hold `text`. The caller checks each."""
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
