"""A scene and a window size in, rows and a cursor out."""

from __future__ import annotations

from operator import attrgetter

from rlserver.display.cells import Cell, Frame, Row, cells_of, clip, grapheme_start
from rlserver.display.notes import note_rows
from rlserver.display.prompts import Prompts, lay_out_prompts
from rlserver.display.scene import Scene
from rlserver.display.textview import TextView

_end = attrgetter("end")
_NO_PROMPTS = Prompts([], [], [], [])


class Layout:
    """Lays out one line's scenes, remembering how far it has scrolled."""

    __slots__ = ("_offset", "_view", "room", "text_rows")

    def __init__(self) -> None:
        self._view: TextView | None = None
        self._offset = 0
        self.text_rows = 1
        self.room = 0
        """How many narrow characters could be typed, at the end or over a suggestion, and move no cell."""

    def frame(self, scene: Scene, width: int, height: int, *, single_line: bool = False) -> Frame:
        trim = scene.trim
        prompts = lay_out_prompts(trim.prompt, trim.continuation, trim.rprompt, width)
        self.room = 0
        if single_line or trim.single_line:
            return self._single_line(scene, prompts, width, height)
        view = self._view
        if view is None or view.prompts is not prompts:
            view = self._view = TextView(prompts, width)
        if trim.status or trim.message or trim.listing or trim.status_cursor is not None:
            return self._with_notes(scene, view, height)
        frame = self._text(scene, view, height)
        _, text, cursor, spans = scene
        suggested = cursor < len(text) and bool(spans) and spans[-1][:2] == (cursor, len(text))
        if (suggested or cursor == len(text)) and max(
            map(_end, spans[: len(spans) - suggested]), default=0
        ) <= cursor:
            cells = len(frame.rows[-1].cells)
            beside_rprompt = cells > frame.cursor_column + 1 or (prompts.right and cells == width - 1)
            taken = len(prompts.right) + 1 if beside_rprompt and not suggested else 0
            self.room = width - 1 - frame.cursor_column - taken
        return frame

    def _text(self, scene: Scene, view: TextView, height: int) -> Frame:
        frame = view.update(scene.text, scene.cursor, scene.spans, height)
        self.text_rows = max(len(frame.rows) - (0 if frame.rows[0].start else len(view.prompts.head)), 1)
        return frame

    def _with_notes(self, scene: Scene, view: TextView, height: int) -> Frame:
        """The status comes first, then the text; but notes may claim up to half of the window."""
        trim, width = scene.trim, view.width
        status = Frame([], 0, 0)
        if trim.status_cursor is not None or (trim.status and height > 1):
            cursor = min(trim.status_cursor or 0, len(trim.status))
            status = TextView(_NO_PROMPTS, width).update(trim.status, cursor, (), max(height // 2, 1))
        height -= len(status.rows)
        if not height:
            return status
        notes = note_rows(trim, width, height - 1)
        text = self._text(scene, view, height - min(len(notes), height // 2))
        if len(text.rows) + len(notes) > height:
            notes = note_rows(trim, width, height - len(text.rows))
        rows = [*text.rows, *status.rows, *notes]
        if trim.status_cursor is None:
            return text._replace(rows=rows)
        return Frame(rows, len(text.rows) + status.cursor_row, status.cursor_column)

    def _single_line(self, scene: Scene, prompts: Prompts, width: int, height: int) -> Frame:
        """One row that scrolls sideways. A mini-buffer shares it, in the prompt's place."""
        trim, text, cursor = scene.trim, scene.text, scene.cursor
        lead = prompts.lead
        if trim.status_cursor is not None:
            lead, text, cursor = (
                [],
                f"{trim.status}  {text[max(cursor - 8, 0) :][:width]}",
                trim.status_cursor,
            )
        elif trim.status:
            trim = trim._replace(message=f"{trim.status}\n{trim.message}")
        cells, column = (
            self._slide(lead, text, grapheme_start(text, cursor), width - 1) if width > 1 else ([], 0)
        )
        head = [Row(row.cells) for row in prompts.head[max(len(prompts.head) - height + 1, 0) :]]
        self.text_rows = 1
        return Frame([*head, Row(cells), *note_rows(trim, width, height - len(head) - 1)], len(head), column)

    def _slide(self, lead: list[Cell], text: str, cursor: int, width: int) -> tuple[list[Cell], int]:
        """The part around the cursor, with `<` and `>` where there is more, and the cursor's column."""

        def up_to_cursor() -> list[Cell]:
            before = cells_of(text[grapheme_start(text, self._offset) : cursor].replace("\t", "^I"))
            return [*(["<"] if self._offset else lead), *before]

        if len(lead) >= width - 1:
            lead = ["<", *lead[len(clip(lead, len(lead) - width // 2)) :]] if width > 8 else []
        if not 0 < cursor - self._offset <= 4 * width or len(lead) + len(text) < width:
            self._offset = 0 if len(lead) + cursor < width - 1 else max(cursor - width // 2, 0)
        while len(before := up_to_cursor()) >= width - 1 and self._offset < cursor:
            self._offset += (cursor - self._offset + 1) // 2
        cells = before + cells_of(text[cursor : cursor + 4 * width].replace("\t", "^I"))
        if len(cells) > width:
            cells = clip(cells, width - 1)
            cells += ">".rjust(width - len(cells))
        return cells, min(len(before), width)
