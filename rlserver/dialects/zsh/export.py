"""Reduces zsh's listing of all its keymaps to the commands that make ours the same."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

from rlserver.dialects.zsh.bindings import KEYMAPS
from rlserver.dialects.zsh.script import expand, quoted, statements
from rlserver.editor.api.bindkey import sequences_of
from rlserver.editor.api.flags import parse_flags
from rlserver.editor.dialect import Skipped
from rlserver.editor.engine import MODES
from rlserver.editor.input.keymap import MENUSELECT, SELF_INSERT, Binding, Keymap, Macro
from rlserver.editor.input.notation import key_table, parse_keys, show_keys
from rlserver.editor.widget import STANDARD

_COMPLETION_SYSTEM = re.compile(
    r"_(?:bash_|complete_|correct_|expand_|history[-_]complete|list_expansions|most_recent_file|next_tags|read_comp"
    r"|generic).*"
)
"""The widgets that `compinit` binds for everyone."""
_ALWAYS_KEPT = re.compile(r"[\r\n\t\x7f]|\x1b+[\[O].+")
"""Enter, Tab, Backspace and the function keys keep working, whether or not the user's zsh binds them."""
_MENU = key_table("""
    accept-line           ^J ^M
    complete-word         ^I
    backward-char         left
    forward-char          right
    up-line-or-history    up
    down-line-or-history  down
""")
_DEFAULTS = {**KEYMAPS, MENUSELECT: Keymap(_MENU)}
_EXPORT = re.compile(r"^bindkey (?:-R )?-M \.safe ", re.MULTILINE)


def from_export(text: str) -> str | None:
    if not _EXPORT.search(text):
        return None
    tables: dict[str, dict[str, Binding]] = defaultdict(dict)
    rc, main = [], ""
    for statement in statements(text):
        with suppress(Skipped, ValueError):
            match [expand(word, {}) for word in statement.words]:
                case ["bindkey", "-A", origin, "main"]:
                    main = origin
                case ["bindkey", *arguments]:
                    _note_binding(tables, arguments)
                case ["typeset" | "export", *_, setting] if setting.startswith(("WORDCHARS=", "KEYTIMEOUT=")):
                    name, _, value = setting.partition("=")
                    rc.append(f"{name}={quoted(value)}")
    if main not in MODES.values():  # A keymap of the user's own takes the place of the one that it is like.
        main = "viins" if tables["main"].get("\x1b") == "vi-cmd-mode" else "emacs"
    tables[main] = tables["main"] or tables[main]
    rc.append("bindkey -v" if main == "viins" else "bindkey -e")
    for name, defaults in _DEFAULTS.items():
        rc += _differences(name, tables[name], defaults) if tables[name] else []
    return "\n".join(dict.fromkeys(rc))


def _note_binding(tables: dict[str, dict[str, Binding]], arguments: list[str]) -> None:
    flags, words = parse_flags(arguments, "aM:RsNA")
    name = flags.get("M", "vicmd" if "a" in flags else "main")
    if len(words) == 2 and (name == "main" or name in _DEFAULTS) and not flags.keys() & {"N", "A"}:
        binding = Macro(parse_keys(words[1])) if "s" in flags else words[1]
        sequences = sequences_of(words[0], flags, Keymap({}))
        # zsh lists bytes, and the range of those that insert themselves would cover characters such as é.
        tables[name].update({keys: binding for keys in sequences if keys.isascii() or binding != SELF_INSERT})


def _differences(name: str, table: Mapping[str, Binding], defaults: Keymap) -> Iterator[str]:
    bindkey = f"bindkey -M {name}"
    for keys in sorted(defaults.bindings.keys() - table.keys()):
        if not _ALWAYS_KEPT.fullmatch(keys):
            yield f"{bindkey} -r -- {quoted(show_keys(keys))}"
    for keys, binding in sorted(table.items()):
        if binding == defaults.get(keys):
            continue
        if isinstance(binding, Macro):
            yield f"{bindkey} -s -- {quoted(show_keys(keys))} {quoted(show_keys(binding.text))}"
        elif isinstance(binding, str) and not _COMPLETION_SYSTEM.fullmatch(binding):
            if binding.removeprefix(".") not in STANDARD:
                yield f"zle -N {quoted(binding)}"
            yield f"{bindkey} -- {quoted(show_keys(keys))} {quoted(binding)}"
