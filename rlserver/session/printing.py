"""What `Session.print` makes of its arguments."""

from __future__ import annotations

from collections.abc import Iterable

from rlserver._util.rendering import is_rich, rich_console
from rlserver._util.terminal_types import TRUE_COLOR
from rlserver.display.text import Ansi, as_output, visible
from rlserver.terminal import Size


def format_values(values: Iterable[object], sep: str, end: str, size: Size, colors: int | None) -> str:
    parts = [as_output(_as_text(value, size, colors), colors) for value in values]
    return as_output(sep, colors).join(parts) + as_output(end, colors)


def _as_text(value: object, size: Size, colors: int | None) -> str:
    if isinstance(value, str):
        return value
    if is_rich(value):
        return _render_rich(value, size, colors)
    return str(value)


def _render_rich(value: object, size: Size, colors: int | None) -> Ansi:
    from rich.color import ColorSystem

    console = rich_console(size, TRUE_COLOR if colors else colors)
    # Text inside a table cell is still plain text, so controls are spelled out before styles are added.
    # Colours are written in full, and brought to the user's depth with all other output.
    parts = []
    for text, style, control in console.render(value):  # type: ignore[arg-type]
        if not control:
            shown = visible(text, layout=True)
            parts.append(style.render(shown, color_system=ColorSystem.TRUECOLOR) if style else shown)
    return Ansi("".join(parts).removesuffix("\n"))
