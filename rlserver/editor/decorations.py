"""What is shown besides the text, and how it all becomes a scene."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rlserver.display.cells import common_length
from rlserver.display.scene import CursorShape, Listing, Scene, Span, Trim

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine
    from rlserver.editor.request import Recall

SUGGESTION_STYLE = "bright_black"
SELECTION_STYLE = "reverse"
# A longer line gets no highlighter and no suggestion, since both cost its length at each key.
LONGEST_DECORATED = 10_000


class Decorations:
    """Widgets put messages, listings and highlights here. They never draw."""

    def __init__(self, trim: Trim) -> None:
        self.trim = trim
        self.before = self.after = ""
        """zsh's PREDISPLAY and POSTDISPLAY."""
        self.highlights: Sequence[Span] = ()
        self.match: Span | None = None
        """What a search has found."""
        self.placeholder = ""
        """Shown at the cursor until a key takes its place."""
        self.suggesting: tuple[int, bool] | None = None
        """A revision of the buffer, and whether it gets a suggestion in spite of the option."""
        self.cursor_shape: CursorShape = "default"
        """The shape that a dialect asks for. It wins over the `cursor_shapes` option."""
        self._suggested = "", ""
        self._coloured: tuple[str, list[Span]] | None = None

    def show_status(self, status: str, cursor: int | None = None) -> None:
        self.trim = self.trim._replace(status=status, status_cursor=cursor)

    def show_below(self, message: str = "", listing: Listing | None = None) -> None:
        """A message or a listing stays under the line until the next one."""
        if message or listing or self.trim.message or self.trim.listing:
            self.trim = self.trim._replace(message=message, listing=listing)

    def scene(self, engine: Engine) -> Scene:
        options, buffer = engine.options, engine.line.buffer
        shape = self.cursor_shape if engine.line.active else "default"
        if options.cursor_shapes and shape == "default" and engine.line.active:
            shape = _cursor_shape(engine)
        if self.trim.cursor_shape != shape or self.trim.single_line != options.single_line:
            self.trim = self.trim._replace(cursor_shape=shape, single_line=options.single_line)

        text = buffer.text
        spans = [*self._colours(engine)] if engine.line.request.highlighter else []
        if self.highlights:
            spans += self.highlights
        if self.match:
            spans.append(self.match)
        if buffer.selection and options.show_selection:
            spans.append(Span(*buffer.region(inclusive=engine.commanding), SELECTION_STYLE))
        if self.placeholder:
            text = text[: buffer.cursor] + self.placeholder + text[buffer.cursor :]
        after = self.after
        if (options.suggestions or self.suggesting) and not after and (after := suggestion(engine)):
            spans.append(Span(len(text), len(text) + len(after), SUGGESTION_STYLE))
        if not (self.before or after):
            return Scene(self.trim, text, buffer.cursor, spans)
        shift = len(self.before)
        if shift:
            spans = [Span(start + shift, end + shift, style) for start, end, style in spans]
        return Scene(self.trim, self.before + text + after, shift + buffer.cursor, spans)

    def entry_for(self, text: str, lines: Recall) -> str:
        """While the user types on, an entry that still fits is still the newest, and none stays none."""
        asked, entry = self._suggested
        still_holds = not entry or (entry.startswith(text) and entry != text)
        if not (asked and text.startswith(asked) and still_holds):
            entry = lines.suggest(text) or ""
            self._suggested = text, entry
        return entry

    def _colours(self, engine: Engine) -> list[Span]:
        text, highlighter = engine.buffer.text, engine.line.request.highlighter
        if highlighter is None or len(text) > LONGEST_DECORATED:
            return []
        if self._coloured is None or self._coloured[0] != text:
            try:
                found, spans = list(highlighter(text)), self._coloured[1] if self._coloured else []
                same = common_length(spans, found)  # A key seldom changes the spans before it.
                spans = spans[:same] + [
                    Span(int(start), int(end), str(style)) for start, end, style in found[same:]
                ]
            except Exception as error:
                engine.line.request.highlighter, spans = None, []
                engine.frontend.report("the highlighter", error)
            self._coloured = text, spans
        return self._coloured[1]


def suggestion(engine: Engine) -> str:
    """The rest of the newest history entry that begins with the line."""
    text, walk = engine.buffer.text, engine.walk
    revision, shown = engine.view.suggesting or (-1, False)
    on = shown if revision == engine.buffer.revision else engine.options.suggestions
    wanted = on and engine.line.active and 0 < len(text) < LONGEST_DECORATED
    busy = engine.view.trim.status or engine.line.menu
    if busy or not (wanted and walk.lines and walk.place == walk.newest):
        return ""
    return engine.view.entry_for(text, walk.lines)[len(text) :]


def _cursor_shape(engine: Engine) -> CursorShape:
    if engine.commanding:
        return "underline" if engine.command.reach else "block"
    if not engine.vi_mode:
        return "default"
    return "underline" if engine.line.overwriting else "bar"
