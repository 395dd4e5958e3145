"""Reads a teclarc: `edit-mode`, `nobeep` and `bind`."""

from __future__ import annotations

from itertools import takewhile

from rlserver.dialects.common import Sources
from rlserver.dialects.tecla.bindings import for_vi
from rlserver.dialects.tecla.notation import FIELD, spellings
from rlserver.dialects.tecla.widgets.modes import EDIT_MODES, set_mode
from rlserver.editor.dialect import RcReport, UnknownWidget
from rlserver.editor.dispatch import find_widget
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import SELF_INSERT

OWN_FILE = "~/.teclarc"
_MISSPELT = {  # The manual's own example has these misspellings.
    "history-search-backwards": "history-search-backward",
    "history-search-forwards": "history-search-forward",
}


def read_rc(engine: Engine, text: str, name: str) -> RcReport:
    engine.memory(Sources)[name] = text
    report = RcReport()
    for number, row in enumerate(text.split("\n"), 1):
        words = list(takewhile(lambda word: not word.startswith("#"), FIELD.findall(row)))
        if words:
            with report.reading(f"{name}:{number}", row):
                report.kept.append(" ".join(words))
                _obey(engine, words)
                report.taken += 1
    return report


def _obey(engine: Engine, words: list[str]) -> None:
    match words:
        case ["nobeep"]:
            engine.options.beep = False
        case ["edit-mode", mode] if mode in EDIT_MODES:
            set_mode(engine, mode)
        case ["bind", keys]:
            # The manual writes Meta-space as `M-\ `, where one blank also ends the word.
            before, blank, name = keys.rpartition("\\ ")
            named = blank and name in engine.widgets
            _bind(engine, before + blank if named else keys, name if named else None)
        case ["bind", keys, name]:
            name = _MISSPELT.get(name, name)
            if not find_widget(engine, name):
                raise UnknownWidget(name, dict(_in_each_keymap(keys)), "function")
            _bind(engine, keys, name)
        case ["nobeep", *_]:
            raise ValueError("nobeep takes no argument")
        case ["edit-mode", *_]:
            raise ValueError(f"edit-mode takes one of {', '.join(EDIT_MODES)}")
        case ["bind", *_]:
            raise ValueError("bind takes a key sequence, and a function unless it is to be unbound")
        case _:
            raise ValueError(f"no such command: {words[0][:100]} (choose from bind, edit-mode, nobeep)")


def _in_each_keymap(keys: str) -> list[tuple[str, list[str]]]:
    """A user's binding holds in both modes, and so outlives a change between them."""
    sequences = dict.fromkeys(spellings(keys))
    dealt = zip(("emacs", "viins", "vicmd"), (sequences, *for_vi(sequences)), strict=True)
    return [(keymap, list(own)) for keymap, own in dealt if own]


def _bind(engine: Engine, keys: str, name: str | None) -> None:
    for keymap, sequences in _in_each_keymap(keys):
        is_text = keymap != "vicmd" and len(sequences[0]) == 1 and sequences[0].isprintable()
        engine.keymaps.bind(keymap, dict.fromkeys(sequences, name or (SELF_INSERT if is_text else None)))
