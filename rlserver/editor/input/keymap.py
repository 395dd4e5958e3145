"""Key sequences and what they are bound to. Built-in keymaps are shared, and copied on first change."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

SELF_INSERT = "self-insert"
UNDEFINED = "undefined-key"
SAFE = ".safe"
MENUSELECT = "menuselect"
"""The keymap of an open menu. As in zsh, it is not listed until it is used."""
BEYOND_ASCII = "\U0010ffff"
"""In a table of changes, stands for every non-ASCII character."""


class Macro(NamedTuple):
    """Keys that are read in place of the bound ones."""

    text: str


class Call(NamedTuple):
    """A widget with arguments."""

    widget: str
    arguments: tuple[str, ...]


Binding = str | Macro | Call
PRINTABLE = "".join(map(chr, range(0x20, 0x7F)))


class Keymap:
    """Immutable. `beyond_ascii` is the binding of each non-ASCII character that has none of its own.

    A key that it does not bind is looked up in the keymaps that `parents` names, nearest first.
    """

    def __init__(
        self, bindings: Mapping[str, Binding], beyond_ascii: str | None = None, parents: tuple[str, ...] = ()
    ) -> None:
        self.bindings = bindings
        self.beyond_ascii = beyond_ascii
        self.parents = parents

    @cached_property
    def prefixes(self) -> set[str]:
        return {keys[:end] for keys in self.bindings if len(keys) > 1 for end in range(1, len(keys))}

    @classmethod
    def for_typing(cls, bindings: Mapping[str, Binding], insert: str = SELF_INSERT) -> Keymap:
        """A keymap in which text inserts itself, unless `bindings` says otherwise."""
        return cls({**dict.fromkeys(PRINTABLE, insert), **bindings}, insert)

    def get(self, keys: str) -> Binding | None:
        binding = self.bindings.get(keys)
        if binding is None and len(keys) == 1 and keys > "\x7f":
            return self.beyond_ascii
        return binding

    def changed(self, changes: Mapping[str, Binding | None]) -> Keymap:
        bindings, beyond_ascii = dict(self.bindings), self.beyond_ascii
        for keys, bound in changes.items():
            if keys == BEYOND_ASCII:
                beyond_ascii = bound if isinstance(bound, str) else None
            elif bound is not None:
                bindings[keys] = bound
            elif len(keys) == 1 and keys > "\x7f" and beyond_ascii:
                bindings[keys] = UNDEFINED
            else:
                bindings.pop(keys, None)
        return Keymap(bindings, beyond_ascii, self.parents)

    def over(self, parent: Keymap) -> Keymap:
        """With the parent's bindings beneath its own. Typing is inherited only by a keymap for typing."""
        if (merged := self._merged.get(parent)) is None:
            typing = None if self.beyond_ascii else parent.beyond_ascii
            inherited = {keys: bound for keys, bound in parent.bindings.items() if bound != typing}
            merged = self._merged[parent] = Keymap(
                {**inherited, **self.bindings}, self.beyond_ascii, self.parents
            )
        return merged

    @cached_property
    def _merged(self) -> WeakKeyDictionary[Keymap, Keymap]:
        return WeakKeyDictionary()

    @cached_property
    def plain_text(self) -> re.Pattern[str]:
        """Matches a run of characters that each do what text does here, whatever follows them."""
        special = {
            keys[0] for keys, bound in self.bindings.items() if len(keys) > 1 or bound != self.beyond_ascii
        }
        special.update(char for char in PRINTABLE if char not in self.bindings)
        return re.compile(f"[^\\x00-\\x1f\\x7f-\\x9f{re.escape(''.join(sorted(special)))}]*")


_SAFE_CONTROLS = dict.fromkeys(map(chr, [*range(0x20), 0x7F]), ".self-insert")
SAFE_KEYMAP = Keymap.for_typing(_SAFE_CONTROLS | dict.fromkeys("\n\r", ".accept-line"), ".self-insert")


class Keymaps:
    """One session's keymaps by name. Names that are linked share a keymap, and see each other's changes."""

    __slots__ = ("_maps", "_set_aside", "journal")

    MOST = 100
    MOST_BINDINGS = 2000

    def __init__(self, maps: Mapping[str, Keymap]) -> None:
        self.journal: list[tuple[str, str]] | None = None
        """While an rc file is read, the keymap and the keys of each change."""
        self.reset(maps)

    def reset(self, maps: Mapping[str, Keymap]) -> None:
        self._maps = {**maps, SAFE: SAFE_KEYMAP}
        self._set_aside: tuple[tuple[str, Keymap | None], ...] = ()

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._maps))

    def __contains__(self, name: str) -> bool:
        return name in self._maps

    def __getitem__(self, name: str) -> Keymap:
        if name == MENUSELECT and name not in self._maps:
            self.create(name)
        if name not in self._maps:
            raise ValueError(f"no such keymap: {name}")
        return self._maps[name]

    def get(self, name: str) -> Keymap | None:
        """The keymap as keys are looked up in it: with what it inherits."""
        keymap = self._maps.get(name)
        if keymap is not None and keymap.parents:
            for parent in filter(None, map(self._maps.get, keymap.parents)):
                keymap = keymap.over(parent)
        return keymap

    def bind(self, name: str, changes: Mapping[str, Binding | None]) -> None:
        """Bind each key sequence, or unbind it with None."""
        old = self[name]
        if old is SAFE_KEYMAP:
            raise ValueError(f"keymap {name} is protected")
        if "" in changes:
            raise ValueError("the empty key sequence cannot be bound")
        if any(len(keys) > 64 for keys in changes):
            raise ValueError("a key sequence is at most 64 characters long")
        new = old.changed(changes)
        if len(new.bindings) > self.MOST_BINDINGS:
            raise ValueError(f"a keymap holds at most {self.MOST_BINDINGS} bindings")
        if self.journal is not None:
            # The keymap's own name, since `main` may be linked to another one later.
            own = next((alias for alias, each in self._maps.items() if each is old and alias != "main"), name)
            self.journal += [(own, keys) for keys in changes]
        self._swap(old, new)

    def add_defaults(self, name: str, defaults: Keymap) -> None:
        """Bind those of `defaults` that are free. Sessions that shared the keymap share the result."""
        if (old := self._maps.get(name)) and not defaults.bindings.keys() <= old.bindings.keys():
            self._swap(old, old.over(defaults))

    def _swap(self, old: Keymap, new: Keymap) -> None:
        self._maps = {alias: new if keymap is old else keymap for alias, keymap in self._maps.items()}
        self._set_aside = tuple(
            (alias, new if keymap is old else keymap) for alias, keymap in self._set_aside
        )

    def link(self, old: str, new: str) -> None:
        self._name(new, self[old])

    def lend(self, links: Iterable[tuple[str, str]]) -> None:
        """Until `take_back`, each name of a pair stands for the keymap that the second one names."""
        lent = {name: self[keymap] for name, keymap in links}
        self._set_aside = tuple((name, self._maps.get(name)) for name in lent)
        self._maps |= lent

    def take_back(self) -> None:
        for name, keymap in self._set_aside:
            if keymap is None:
                self._maps.pop(name, None)
            else:
                self._maps[name] = keymap
        self._set_aside = ()

    def create(self, name: str, like: str | None = None) -> None:
        self._name(name, Keymap({}) if like is None else self[like].changed({}))

    def delete(self, name: str) -> None:
        self._unprotected(name)
        if self._maps.pop(name, None) is None:
            raise ValueError(f"no such keymap: {name}")

    def _name(self, name: str, keymap: Keymap) -> None:
        self._unprotected(name)
        if name not in self._maps and len(self._maps) >= self.MOST:
            raise ValueError(f"there can be at most {self.MOST} keymaps")
        self._maps[name] = keymap

    @staticmethod
    def _unprotected(name: str) -> None:
        if name == SAFE:
            raise ValueError(f"keymap name {name} is protected")
