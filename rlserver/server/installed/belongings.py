"""What a session takes along to another process, beyond what a shared store holds for it."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from rlserver.editor.input.keymap import BEYOND_ASCII, SAFE, Binding, Call, Keymaps, Macro
from rlserver.history.memory import MemoryStore
from rlserver.limits import KIB

if TYPE_CHECKING:
    from rlserver.session.session import Session

_MOST_LINES = 1000
_LONGEST_LINE = KIB
"""With these, a history in memory fits in one message."""


async def pack(session: Session) -> dict[str, Any]:
    """As JSON values: the bindings and options in force, and a store that is only in memory."""
    packed: dict[str, Any] = {
        "keymaps": _keymaps_as_json(session._engine.keymaps),
        "options": session.editor.options.as_text(),
    }
    if isinstance(store := session._io.services.store, MemoryStore):
        packed["history"] = [line for line in session.history[-_MOST_LINES:] if len(line) <= _LONGEST_LINE]
        packed["preferences"] = await store.load_preferences(session.user)
    return packed


async def unpack(session: Session, packed: dict[str, Any]) -> None:
    if "history" in packed and isinstance(store := session._io.services.store, MemoryStore):
        await session.set_history(packed["history"])
        await store.save_preferences(session.user, packed["preferences"])
        await session.keys.apply()
    with suppress(ValueError):  # The other process may run another release, with other options.
        _restore_keymaps(session._engine.keymaps, packed["keymaps"])
        for name, value in packed["options"].items():
            session.editor.options.set_from_text(name, value)


def _keymaps_as_json(keymaps: Keymaps) -> dict[str, Any]:
    """Each keymap's bindings, or the earlier name that it is linked to."""
    found: dict[str, Any] = {}
    for name in keymaps:
        if name != SAFE:
            keymap = keymaps[name]
            linked_to = next((earlier for earlier in found if keymaps[earlier] is keymap), None)
            found[name] = linked_to or {**keymap.bindings, BEYOND_ASCII: keymap.beyond_ascii}
    return found


def _restore_keymaps(keymaps: Keymaps, packed: dict[str, Any]) -> None:
    for name, content in packed.items():
        if isinstance(content, str):
            keymaps.link(content, name)
        else:
            keymaps.create(name, name if name in keymaps else None)
            bindings = {keys: _binding(bound) for keys, bound in content.items()}
            keymaps.bind(name, dict.fromkeys(keymaps[name].bindings) | bindings)


def _binding(packed: Any) -> Binding | None:
    match packed:
        case [text]:
            return Macro(text)
        case [widget, arguments]:
            return Call(widget, tuple(arguments))
    return None if packed is None else str(packed)
