"""What `Session.print` makes of its arguments."""

from __future__ import annotations

import io
from collections.abc import Iterable

from rlserver.display.text import Ansi, as_output, visible
from rlserver.terminal import Size


def format_values(values: Iterable[object], sep: str, end: str, size: Size, colors: int | None) -> str:
    parts = [as_output(_as_text(value, size, colors), colors) for value in values]
    return as_output(sep, colors).join(parts) + as_output(end, colors)


def _as_text(value: object, size: Size, colors: int | None) -> str:
    if isinstance(value, str):
        return value
    if hasattr(type(value), "__rich_console__") or hasattr(type(value), "__rich__"):
        return _render_rich(value, size, colors)
    return str(value)


def _render_rich(value: object, size: Size, colors: int | None) -> Ansi:
    from rich.color import ColorSystem
    from rich.console import Console

    console = Console(
        file=io.StringIO(),
        width=size.columns,
        height=size.rows,
        color_system="truecolor" if colors else None,
        force_terminal=colors is not None,
        force_jupyter=False,
        legacy_windows=False,
        markup=False,
        emoji=False,
        highlight=False,
        _environ={},
    )
    # Text inside a table cell is still plain text, so controls are spelled out before styles are added.
    # Colours are written in full, and brought to the user's depth with all other output.
    parts = []
    for text, style, control in console.render(value):  # type: ignore[arg-type]
        if not control:
            shown = visible(text, layout=True)
            parts.append(style.render(shown, color_system=ColorSystem.TRUECOLOR) if style else shown)
    return Ansi("".join(parts).removesuffix("\n"))
