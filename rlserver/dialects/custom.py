"""`rlserver.Dialect`: a dialect of the application's own."""

from __future__ import annotations

import re
from collections.abc import Mapping

from rlserver import dialects
from rlserver._util.text import did_you_mean
from rlserver.editor.api.widget_table import WidgetFunction, as_widget
from rlserver.editor.input.keymap import Keymaps
from rlserver.editor.input.notation import parse_keys
from rlserver.editor.widget import STANDARD


class Dialect:
    """A built-in dialect with other keys and more widgets. `serve(dialect=...)` takes one.

    `bindings` maps keys, in zsh's notation, to widget names; None unbinds a key. They hold wherever text is
    typed, and `keymaps` has further bindings by keymap, such as `vicmd`. `widgets` are functions of an
    `Editor`. Users' rc files are read as the base reads them.

    Raises ValueError for an unknown base, keymap or widget.
    """

    def __init__(
        self,
        name: str,
        base: str = "zsh",
        *,
        bindings: Mapping[str, str | None] | None = None,
        keymaps: Mapping[str, Mapping[str, str | None]] | None = None,
        widgets: Mapping[str, WidgetFunction] | None = None,
    ) -> None:
        if name in dialects.NAMES or not re.fullmatch(r"[\w.-]+", name):
            raise ValueError(f"a dialect's name is one word that no built-in dialect has, not {name!r}")
        self.name, self.base = name, base
        spec = dialects.load(base)
        added = {title: as_widget(title, function) for title, function in (widgets or {}).items()}
        known, maps = {*spec.widgets, *added}, Keymaps(spec.keymaps)
        known |= {f".{title}" for title in (*spec.widgets, *STANDARD)}
        for keymap, table in [("emacs", bindings or {}), ("viins", bindings or {}), *(keymaps or {}).items()]:
            for title in filter(None, table.values()):
                if title not in known:
                    raise ValueError(f"no such widget in {name}: {title}{_advice(title, known)}")
            maps.bind(keymap, {parse_keys(keys): title for keys, title in table.items()})
        changed = {title: maps[title] for title in spec.keymaps}
        self._spec = spec._replace(name=name, keymaps=changed, added_widgets=added)

    def __str__(self) -> str:
        return self.name


def _advice(title: object, known: set[str]) -> str:
    if not isinstance(title, str):
        return ". Give the function a name in `widgets`, and bind the key to that name."
    if f".{title}" in known:
        return f". With this base, zsh's widget is called .{title}"
    return f".{did_you_mean(title, sorted(known))}"
