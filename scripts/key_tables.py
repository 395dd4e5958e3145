"""Writes each dialect's table of widgets and keys into its page in docs/. Run it after changing a keymap."""

from __future__ import annotations

import inspect
import re
from pathlib import Path

from rlserver import dialects
from rlserver.editor.input.keymap import Binding, Call, Keymap, Macro
from rlserver.editor.input.notation import KEY_NAMES, show_keys
from rlserver.editor.widget import Widget

DOCS = Path(__file__).parent.parent / "docs"
MAIN_KEYMAPS = ("emacs", "viins", "vicmd")


def key_name(keys: str) -> str:
    if keys in KEY_NAMES:
        return KEY_NAMES[keys]
    if keys.startswith("\x1b") and not re.match(r"\x1b[\[O].", keys):
        return "Esc " + key_name(keys[1:])
    return keys if keys.isprintable() else show_keys(keys)


def code(text: str) -> str:
    text = text.replace("|", "\\|")
    return f"`` {text} ``" if "`" in text else f"`{text}`"


def keys_for(keymap: Keymap, name: str) -> str:
    bound = sorted(keys for keys, binding in keymap.bindings.items() if widget_of(binding) == name)
    if name == keymap.beyond_ascii:
        return "text"
    return " ".join(map(code, dict.fromkeys(map(key_name, bound))))


def widget_of(binding: Binding) -> str:
    if isinstance(binding, Macro):
        return ""
    return (binding.widget if isinstance(binding, Call) else binding).removeprefix(".")


def summary(widget: Widget) -> str:
    """The first paragraph of its docstring. A widget whose name says it all has none."""
    text = widget.function.__doc__ if inspect.isfunction(widget.function) else None
    return " ".join((text or "").split("\n\n")[0].split()).replace("|", "\\|")


def table(name: str) -> str:
    dialect = dialects.load(name)
    keymaps = {title: keymap for title, keymap in dialect.keymaps.items() if keymap.bindings}
    main = {title: keymaps.pop(title) for title in MAIN_KEYMAPS if title in keymaps}
    columns = [*main, *(["other keymaps"] if keymaps else []), "notes"]
    rows = [["widget", *columns], ["---"] * (len(columns) + 1)]
    for widget_name, widget in sorted(dialect.widgets.items()):
        others = (f"{title}: {keys}" for title, km in keymaps.items() if (keys := keys_for(km, widget_name)))
        cells = [keys_for(keymap, widget_name) for keymap in main.values()]
        rows.append([code(widget_name), *cells, *(["; ".join(others)] if keymaps else []), summary(widget)])
    return "".join(f"|{'|'.join(row)}|\n" for row in rows)


def refreshed(name: str) -> str:
    """The dialect's page, as it should be."""
    opening, closing = f"<!-- keys:{name} -->\n", "<!-- /keys -->"
    before, rest = (DOCS / f"{name}.md").read_text(encoding="utf-8").split(opening)
    return f"{before}{opening}\n{table(name)}\n{rest[rest.index(closing) :]}"


if __name__ == "__main__":
    import sys

    for name in sys.argv[1:] or dialects.NAMES:
        (DOCS / f"{name}.md").write_text(refreshed(name), encoding="utf-8")
