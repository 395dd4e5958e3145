"""What there is to show while a line is edited. The editor makes it; layout turns it into rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

CursorShape = Literal["default", "block", "bar", "underline"]


class Span(NamedTuple):
    """A style such as `"bold red on blue"` over `text[start:end]`. Later spans lie on top of earlier ones."""

    start: int
    end: int
    style: str


class Listing(NamedTuple):
    """Choices under the line: in columns, or one to a row when any has a description."""

    items: Sequence[str]
    descriptions: Sequence[str] = ()
    """Empty, or one for each item."""
    selected: int | None = None

    one_column: bool = False
    spans: Sequence[Sequence[Span]] = ()
    """Empty, or the styles of each item."""
    widest: int | None = None
    """The width of the widest item. With it, a paint looks only at the items that are on view."""


class Trim(NamedTuple):
    """All that surrounds the text. It seldom changes, so an unchanged one is recognised by identity."""

    prompt: str = ""
    """Like the other prompts, it may hold SGR and OSC 8 sequences. This one may have several rows."""
    rprompt: str = ""
    continuation: str = ""
    """The prompt in front of each line of the text after the first."""
    status: str = ""
    """The row under the text, where searches and other mini-buffers are typed."""
    status_cursor: int | None = None
    """Puts the cursor at this index of the status instead of in the text."""
    message: str = ""
    """Plain text under the status. It may have several lines."""
    listing: Listing | None = None
    cursor_shape: CursorShape = "default"
    title: str | None = None
    single_line: bool = False
    """Use one row that scrolls sideways, even if the terminal can do better."""
    marks: bool = False
    """Mark the prompt, the line and the output after it, so that the terminal can jump between them."""


class Scene(NamedTuple):
    trim: Trim
    text: str
    """Plain text: control characters are shown, not obeyed. Empty at a secret prompt."""
    cursor: int
    spans: Sequence[Span] = ()
