"""Changes to the process's state, such as `sys.stdout`, that are undone when the last server stops."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

_INHERITED = object()
_servers: set[object] = set()
os.register_at_fork(after_in_child=_servers.clear)
_replaced: dict[tuple[int, str], tuple[Any, object, object]] = {}
"""By the owner's id and the attribute's name: the owner, the original and the replacement."""
_undo: dict[Callable[[], object], None] = {}


def replace(owner: object, name: str, make: Callable[[Any], object]) -> None:
    """Set an attribute to `make(present value)`, unless it still is what an earlier call made it."""
    present = vars(owner).get(name, _INHERITED)
    if (earlier := _replaced.get((id(owner), name))) is None or earlier[2] is not present:
        replacement = make(getattr(owner, name, None))
        _replaced[id(owner), name] = owner, present, replacement
        setattr(owner, name, replacement)


def at_last_stop(undo: Callable[[], object]) -> None:
    _undo[undo] = None


def server_started(server: object) -> None:
    _servers.add(server)


def server_stopped(server: object) -> None:
    """What the program has itself replaced in the meantime is left as it is."""
    _servers.discard(server)
    if _servers:
        return
    while _undo:
        _undo.popitem()[0]()
    while _replaced:
        (_, name), (owner, original, replacement) = _replaced.popitem()
        if vars(owner).get(name) is not replacement:
            continue
        if original is _INHERITED:
            delattr(owner, name)
        else:
            setattr(owner, name, original)
