"""Keys by name, and the two ways to change what they do: `bindkey` and `bindchr`."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from rlserver.dialects.zoid.bindings import KEY_NAMES, MAP_NAMES
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import UNDEFINED, Binding, Call
from rlserver.editor.input.notation import control, parse_keys, show_keys

MOST_RENAMED = 64
PRESS_AS = "press_as"
_READ_THEIR_KEY = ("self_insert", "vi_digit")
_PERL_ESCAPE = re.compile(r"\\c(?P<control>.)|\\x\{(?P<hex>[0-9a-fA-F]{1,6})\}|\\.", re.DOTALL)
_CONTROL_NAME = re.compile(r"(?:\^|ctrl_)([?-_a-z])")
_NAME_OF = {keys: name for name, spellings in KEY_NAMES.items() for keys in spellings}


def unescape(text: str, *, carets: bool = False) -> str:
    """Text with Perl's escapes, such as `\\e`, `\\cA` and `\\x{263a}`. Raises ValueError."""

    def respelled(found: re.Match[str]) -> str:
        if found["control"]:
            return f"\\U{ord(control(found['control'])):08x}"
        return f"\\U{found['hex']:0>8}" if found["hex"] else found[0]

    return parse_keys(_PERL_ESCAPE.sub(respelled, text), carets=carets)


def named_key(name: str) -> tuple[str, ...]:
    """What terminals send for the key of this name. Nothing, if no key has it."""
    if found := _CONTROL_NAME.fullmatch(name):
        return (control(found[1]),)
    return (name,) if len(name) == 1 else KEY_NAMES.get(name, ())


def name_of(keys: str) -> str:
    return _NAME_OF.get(keys) or (keys if keys.isprintable() else show_keys(keys))


@dataclass(slots=True)
class Renamed:
    """What `bindchr` has done."""

    keys: dict[str, str] = field(default_factory=dict)
    """Each sequence, and the key that it now stands for."""
    hidden: dict[tuple[str, str], Binding | None] = field(default_factory=dict)
    """By keymap and sequence, what the key of that spelling is bound to. So two keys can be swapped."""


def meaning(engine: Engine, keymap: str, key: str) -> Binding:
    """What a key does in a keymap, as a binding for some other key."""
    hidden, own = engine.memory(Renamed).hidden, engine.keymaps[keymap]
    for name in (keymap, *own.parents):
        bindings = engine.keymaps[name].bindings
        if (binding := hidden.get((name, key), bindings.get(key))) is not None:
            break
    else:
        binding = "self_insert" if key > "\x7f" else UNDEFINED
    if binding == "self_insert" and keymap == "vicmd":
        return UNDEFINED
    return Call(PRESS_AS, (binding, key)) if binding in _READ_THEIR_KEY else binding


def bind_key(engine: Engine, keymap: str, spellings: tuple[str, ...], binding: Binding) -> None:
    renamed = engine.memory(Renamed)
    engine.keymaps.bind(keymap, {keys: binding for keys in spellings if keys not in renamed.keys})
    renamed.hidden.update({(keymap, keys): binding for keys in spellings if keys in renamed.keys})
    _follow(engine, [sequence for sequence, key in renamed.keys.items() if key in spellings])


def rename(engine: Engine, sequence: str, key: str) -> None:
    """Have `sequence` act as `key` in every mode."""
    renamed = engine.memory(Renamed)
    if sequence not in renamed.keys:
        if len(renamed.keys) >= MOST_RENAMED:
            raise ValueError(f"bindchr can map at most {MOST_RENAMED} characters")
        before = {
            (name, sequence): engine.keymaps[name].bindings.get(sequence) for name in MAP_NAMES.values()
        }
        # Binding raises ValueError if there can be no such key.
        engine.keymaps.bind("viins", {sequence: UNDEFINED})
        renamed.hidden.update(before)
    renamed.keys[sequence] = key
    _follow(engine, [sequence])


def _follow(engine: Engine, sequences: list[str]) -> None:
    keys = engine.memory(Renamed).keys
    for name in MAP_NAMES.values():
        if changes := {sequence: meaning(engine, name, keys[sequence]) for sequence in sequences}:
            engine.keymaps.bind(name, changes)
