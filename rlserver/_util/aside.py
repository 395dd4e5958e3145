"""Setting up on a thread. Importing a library or reading a long rc file takes 20 to 400 ms of Python code."""

from __future__ import annotations

import asyncio
import sys
from collections.abc import Callable
from importlib import import_module
from typing import TypeVar

from rlserver._util.worker import Worker

T = TypeVar("T")

under_way: set[object] = set()
"""The test kit waits until this is empty, so that a first command settles as later ones do."""


async def call_aside(function: Callable[[], T]) -> T:
    """A cancellation waits for the function, which could not be stopped without leaving things half done."""
    call = asyncio.wrap_future(Worker("rlserver set-up").finish(function))
    under_way.add(call)
    try:
        return await asyncio.shield(call)
    except asyncio.CancelledError:
        await asyncio.wait([call])
        raise
    finally:
        under_way.discard(call)


async def import_aside(*names: str) -> None:
    """After this, an `import` of these modules is only a look-up."""
    if missing := [name for name in names if not _is_loaded(name)]:
        await call_aside(lambda: [import_module(name) for name in missing])


def _is_loaded(name: str) -> bool:
    return name in sys.modules and not getattr(sys.modules[name].__spec__, "_initializing", False)
