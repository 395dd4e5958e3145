"""Acting on a library once the program has imported it, without importing it for the purpose."""

from __future__ import annotations

import contextvars
import importlib.util
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from rlserver._util import patches

Adapter = Callable[[ModuleType], None]

_adapters: dict[str, Adapter] = {}


def adapt(name: str, adapter: Adapter) -> None:
    """Call `adapter(module)` now if the module is there, or else as its import ends. One for each name."""
    _adapters[name] = adapter
    module = sys.modules.get(name)
    if module is not None and not getattr(module.__spec__, "_initializing", False):
        adapter(module)
    if _finder not in sys.meta_path:
        sys.meta_path = [_finder, *sys.meta_path]  # Another thread may be going through the old list.
        patches.at_last_stop(_stop_watching)


def _stop_watching() -> None:
    sys.meta_path = [finder for finder in sys.meta_path if finder is not _finder]
    _adapters.clear()


class _WatchingFinder:
    """Has the other finders find the module, and adds its adapter to the loading."""

    _finding: contextvars.ContextVar[bool] = contextvars.ContextVar("rlserver.finding", default=False)

    def find_spec(self, name: str, path: object = None, target: object = None) -> Any:
        adapter = _adapters.get(name)
        if adapter is None or self._finding.get() or name in sys.modules:
            return None
        token = self._finding.set(True)
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            self._finding.reset(token)
        if spec is not None and getattr(spec.loader, "name", None) == name:  # It loads only this module.
            load = spec.loader.exec_module

            def load_and_adapt(module: ModuleType) -> None:
                del spec.loader.exec_module
                load(module)
                adapter(module)

            spec.loader.exec_module = load_and_adapt
        return spec


_finder: Any = _WatchingFinder()
