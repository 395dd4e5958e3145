"""`session.editor.keymaps`: what `bindkey` does, as methods."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import MappingProxyType

from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import UNDEFINED, Binding, Macro


class KeymapTable(Mapping[str, Mapping[str, Binding]]):
    """Each keymap's bindings by name, to read. Keys are the characters themselves, such as `"\\x18u"`.

    The methods raise ValueError, naming the cause.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def __iter__(self) -> Iterator[str]:
        return iter(self._engine.keymaps)

    def __len__(self) -> int:
        return len(list(self._engine.keymaps))

    def __getitem__(self, name: str) -> Mapping[str, Binding]:
        if (keymap := self._engine.keymaps.get(name)) is None:
            raise KeyError(name)
        return MappingProxyType(keymap.bindings)

    def bind(self, keys: str, widget: str, keymap: str = "main") -> None:
        """The widget need not exist yet."""
        self._engine.keymaps.bind(keymap, {keys: None if widget == UNDEFINED else widget})

    def bind_string(self, keys: str, text: str, keymap: str = "main") -> None:
        """Have `text` read in place of `keys`."""
        self._engine.keymaps.bind(keymap, {keys: Macro(text)})

    def unbind(self, keys: str, keymap: str = "main") -> None:
        self._engine.keymaps.bind(keymap, {keys: None})

    def create(self, name: str, like: str | None = None) -> None:
        """A new keymap: empty, or a copy of another."""
        self._engine.keymaps.create(name, like)

    def link(self, old: str, new: str) -> None:
        """Give a keymap another name. Linking to `main` chooses what each line starts with."""
        self._engine.keymaps.link(old, new)

    def delete(self, name: str) -> None:
        self._engine.keymaps.delete(name)

    def reset(self) -> None:
        """Back to the dialect's own keymaps, in emacs mode."""
        self._engine.reset_keymaps()
