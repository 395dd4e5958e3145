"""One user's screen: the line being edited, and the output that goes above it."""

from __future__ import annotations

from collections.abc import Sequence

from rlserver._util.terminal_types import color_depth, is_hardware, takes_sequences
from rlserver.display import sequences
from rlserver.display.drawing import OwnRows, flattened
from rlserver.display.dumb import DumbPainter
from rlserver.display.layout import Layout
from rlserver.display.painter import Painter
from rlserver.display.prompts import lay_out_prompts
from rlserver.display.reflow import Reflow, Resize
from rlserver.display.scene import CursorShape, Scene, Span, Trim
from rlserver.display.text import Ansi, as_output, visible

_MAX_ACCEPTED_ROWS = 200
"""How much of an accepted text that is taller than the window goes to the scrollback."""
_MAX_UNFINISHED = 4096


class Display:
    """Keeps track of what is on the screen. It sends nothing itself: each method returns what to send."""

    def __init__(self, term: str, width: int, height: int, *, monochrome: bool = False) -> None:
        self.colors = (0 if monochrome else color_depth(term)) if takes_sequences(term) else None
        """None if the terminal takes no escape sequence at all."""
        self.reflow = Reflow(term)
        self._narrowest: int | None = None
        self._in_steps = False
        self._last_resize: tuple[Resize, int | None, int] | None = None
        """While an answer may yet come: the resize, the cursor's row before it, and the rows erased."""
        self._top: int | None = None
        """The screen row on which the line begins, if an answer has told."""
        self._term = term
        self._height = height
        self._painter = DumbPainter(width) if self.colors is None else Painter(width, self.colors)
        self._layout = Layout()
        self._scene: Scene | None = None  # This is what is painted.
        self._room = 0
        self._trim: Trim | None = None  # The terminal's modes are set for this one.
        self._shape: CursorShape = "default"
        self._title: str | None = None
        self._mid_row = self._output_marked = False
        self._unfinished = ""  # Output that has no newline yet is painted above the prompt.
        self._drawn: OwnRows | None = None

    @property
    def text_rows(self) -> int:
        return self._layout.text_rows

    def paint(self, scene: Scene) -> str:
        last = self._scene
        if last is not None and 0 < scene.cursor - last.cursor <= self._room and scene.trim is last.trim:
            # Letters typed at the end or over a suggestion, with room on the row, are their own difference.
            _, text, cursor, spans = scene
            added = text[last.cursor : cursor]
            if (
                len(text) == (len(last.text) if last.cursor < len(last.text) else cursor)
                and text.startswith(last.text)
                and isinstance(self._painter, Painter)
                and text[last.cursor : cursor + 1].isascii()
                and added.isprintable()
                and (
                    style := _style_of_typed(last.spans, spans, last.cursor, cursor)
                    if spans or last.spans
                    else ""
                )
                is not None
            ):
                self._scene = scene
                self._room -= len(added)
                return self._painter.type(added, style)
        modes = "" if scene.trim is self._trim else self._set_modes(scene.trim)
        return modes + self._paint(scene, self._height)

    def finish(self, scene: Scene) -> str:
        """Paint the line for the last time, and go on below it."""
        height = max(self._height, _MAX_ACCEPTED_ROWS)
        if not (self.colors is None or scene.trim.single_line):
            scene = scene._replace(cursor=len(scene.text))
        # A program that sends a whole line with its Enter looks for the echo, so no code may split that.
        # Colours are painted over it. Modes are reset on this row, to keep them out of the command's output.
        came_whole = bool(scene.spans) and (self._scene is None or not self._scene.text)
        out = self._paint(scene._replace(spans=()), height) if came_whole else ""
        if self.colors or not came_whole:
            out += self._paint(scene, height)
        self._layout = Layout()
        self._output_marked = self._marks(scene)
        return (
            out + self.reset_modes() + self.leave() + (sequences.OUTPUT_START if self._output_marked else "")
        )

    def withdraw(self) -> str:
        """Take the line away, as if it had never been asked for."""
        self._layout = Layout()
        return self.erase() + self.output("") + self.reset_modes()

    def output(self, text: str) -> str:
        """Put text from `as_output` where the line was; the next paint goes below it."""
        at_prompt = self._scene is not None and self.colors is not None
        out = self._end_drawing() + self.erase()
        text, self._unfinished = self._unfinished + text, ""
        finished = text.rfind("\n") + 1
        if at_prompt and len(text) - finished < _MAX_UNFINISHED:
            text, self._unfinished = text[:finished], text[finished:]
        if text:
            self._mid_row = not text.endswith("\n")
        return out + text.replace("\n", "\r\n")

    def draw(self, text: str, writer: object, *, at_prompt: bool) -> str:
        """`output` for text from `made_safe`. It can reach only the rows that `writer` drew last."""
        if at_prompt:
            text, self._unfinished = self._unfinished + text, ""
            return self.output(flattened(text))
        out = ""
        if self._drawn is None or self._drawn.writer is not writer:
            out = self._end_drawing()
            self._drawn = OwnRows(writer, mid_row=self._mid_row)
        return out + self._drawn.follow(text)

    def _end_drawing(self) -> str:
        if self._drawn is None:
            return ""
        (out, self._mid_row), self._drawn = self._drawn.finish(), None
        return out

    def erase(self) -> str:
        self._scene = self._last_resize = self._top = None
        return self._painter.erase()

    def leave(self) -> str:
        """Keep what is painted as if it were output."""
        self._last_resize = self._top = None
        if self._scene is not None:
            self._scene, self._unfinished = None, ""
        return self._painter.leave()

    def clear(self) -> str:
        if self.colors is None:
            return self.leave()
        self._forget()
        return sequences.CLEAR_SCREEN

    def erase_row(self) -> str:
        """Empty the cursor's row, on which someone else has written."""
        return "\r" + (
            sequences.ERASE_RIGHT if self.colors is not None else " " * (self._painter.width - 1) + "\r"
        )

    def fresh_row(self) -> str:
        """End a row that output has left unfinished."""
        out = self._end_drawing()
        mid_row, self._mid_row = self._mid_row, False
        return out + ("\r\n" if mid_row else "")

    def recover(self) -> str:
        """Someone else has written to the screen. Find the start of an empty row without asking."""
        self._forget()
        self._trim = None
        if self.colors is None:
            return "\r\n"
        # A row's worth of blanks wraps unless it began in the first column.
        return "\x1b[m" + " " * self._painter.width + "\r" + sequences.ERASE_RIGHT

    def ask_about_resize(self, width: int, *, quietly: bool = False) -> str:
        """The window has just changed. Ask where that left the cursor, if it matters and is not known."""
        self._in_steps = self._narrowest is not None
        self._narrowest = min(self._narrowest or width, width)
        self._last_resize = self.reflow.position = None
        if quietly or not isinstance(self._painter, Painter):
            return ""
        resize = self._painter.predict(width, self._narrowest, in_steps=self._in_steps)
        return self.reflow.question(resize) if resize else ""

    def resize(self, width: int, height: int) -> str:
        """Erase the line, once the window has come to rest. The next paint is at the new size."""
        painter, narrowest, self._narrowest = self._painter, self._narrowest or width, None
        top = self._top if height == self._height and self._top is not None else None
        self._scene, self._height, self._top = None, height, None
        if isinstance(painter, DumbPainter):
            return painter.resize(width)
        if self.reflow.multiplexer:
            return painter.resize_in_multiplexer(width)
        if (resize := painter.predict(width, narrowest, in_steps=self._in_steps)) is None:
            return painter.resize(width, 0)
        # On the last row of the screen, the cursor would stay where it is on any terminal.
        known = top is not None and top + painter.rows < height
        row_if_cut = (top or 0) + resize.cut.own_rows + resize.cut.other_rows if known else None
        self._last_resize = resize, row_if_cut, 0
        erased = self._conclude() or self.reflow.rows_above(resize)
        if self._last_resize:
            self._last_resize = resize, row_if_cut, erased
        return painter.resize(width, erased)

    def remove_stale_rows(self) -> str:
        """If the answer has come after the repaint, erase the rest of the old line."""
        missed = self._conclude()
        if missed <= 0 or not isinstance(self._painter, Painter):
            return ""
        self._scene = None
        return self._painter.erase_with(missed)

    def _conclude(self) -> int:
        """Learn from the terminal's answer, if it is here. Returns how many more rows are ours."""
        if not self._last_resize or not self.reflow.position:
            return 0
        (resize, row_if_cut, erased), self._last_resize = self._last_resize, None
        self.reflow.learn(resize, row_if_cut)
        above = self.reflow.rows_above(resize)
        self._top, self.reflow.position = max(self.reflow.position[0] - above, 0), None
        return above - erased

    def reset_modes(self) -> str:
        """Undo what was switched on for the prompt."""
        trim, self._trim, self._room = self._trim, None, 0
        if trim is None or self.colors is None:
            return ""
        return sequences.PASTE_OFF + self._set_shape("default")

    def _forget(self) -> None:
        self._painter.forget()
        self._last_resize = self._top = None
        self._drawn = None
        self._scene, self._mid_row, self._unfinished = None, False, ""

    def _paint(self, scene: Scene, height: int) -> str:
        shown = scene
        if self._unfinished:
            shown = scene._replace(
                trim=scene.trim._replace(prompt=f"{self._unfinished}\n{scene.trim.prompt}")
            )
        frame = self._layout.frame(shown, self._painter.width, height, single_line=self.colors is None)
        self._scene, self._room = scene, self._layout.room
        painter = self._painter
        if not (self._marks(scene) and isinstance(painter, Painter) and not painter.rows):
            return self.fresh_row() + painter.paint(frame)
        opening = (sequences.OUTPUT_END if self._output_marked else "") + sequences.PROMPT_START
        self._output_marked = False
        out = self.fresh_row() + opening + painter.paint(frame)
        head, lead, *_ = lay_out_prompts(
            shown.trim.prompt, scene.trim.continuation, scene.trim.rprompt, painter.width
        )
        on_view = len(head) < len(frame.rows) and not frame.rows[0].start
        return out + (painter.send_at(len(head), len(lead), sequences.PROMPT_END) if on_view else "")

    def _marks(self, scene: Scene) -> bool:
        return scene.trim.marks and self.colors is not None and not is_hardware(self._term)

    def _set_modes(self, trim: Trim) -> str:
        first, self._trim = self._trim is None, trim
        if self.colors is None:
            return ""
        out = (sequences.PASTE_ON if first else "") + self._set_shape(trim.cursor_shape)
        if trim.title is not None and trim.title != self._title and not is_hardware(self._term):
            self._title = trim.title
            out += sequences.TITLE.format(visible(trim.title))
        return out

    def _set_shape(self, shape: CursorShape) -> str:
        if shape == self._shape or is_hardware(self._term):
            return ""
        self._shape = shape
        return sequences.CURSOR_SHAPES[shape]


def _style_of_typed(old: Sequence[Span], new: Sequence[Span], start: int, end: int) -> str | None:
    """The one style of `text[start:end]`; or None unless the rest of the text is known to look as it did."""
    if old and old[-1].start >= start:  # It is a suggestion, which must have lost just what was typed.
        if not new or old[-1].start != start or new[-1] != (end, *old[-1][1:]):
            return None
        old, new = old[:-1], new[:-1]
    if old == new:
        return ""
    if not new or new[-1].end != end:
        return None
    first, _, style = new[-1]
    grown = old[:-1] if first < start and old and old[-1] == (first, start, style) else None
    return style if new[:-1] == (old if first == start else grown) else None


class PlainDisplay(Display):
    """For a terminal that edits and echoes whole lines itself, or for a script, which gets no prompt."""

    __slots__ = ("_prompted", "_scripted")

    def __init__(self, *, scripted: bool) -> None:
        super().__init__("dumb", 0, 0)
        self._scripted = scripted
        self._prompted: Trim | None = None

    def paint(self, scene: Scene) -> str:
        if self._scripted or scene.trim is self._prompted:
            return ""
        self._prompted = scene.trim
        return self.fresh_row() + as_output(Ansi(scene.trim.prompt), None).replace("\n", "\r\n")

    def finish(self, scene: Scene) -> str:
        out = self.paint(scene)
        self._prompted = None
        return out

    def output(self, text: str) -> str:
        if self._scripted:
            return text
        after_prompt = self._prompted is not None and self._prompted.prompt
        self._prompted = None
        return ("\r\n" if after_prompt else "") + super().output(text)

    def recover(self) -> str:
        return ""

    def erase_row(self) -> str:
        return ""
