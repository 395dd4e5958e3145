"""A copy of the module `pdb` that leaves readline alone.

The real one imports readline, which gives the whole process a SIGWINCH handler, another `input` and new
environment variables. It also replaces the completer and the word delimiters of a program that uses readline.
"""

from __future__ import annotations

import builtins
from importlib.util import find_spec, module_from_spec
from types import ModuleType, SimpleNamespace
from typing import Any


def load_pdb() -> ModuleType:
    spec = find_spec("pdb")
    assert spec is not None and spec.loader is not None
    module = module_from_spec(spec)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import_all_but_readline}
    spec.loader.exec_module(module)
    return module


def _import_all_but_readline(name: str, *arguments: Any) -> object:
    if name == "readline":
        raise ImportError(name)
    if name == "rlcompleter":  # Python 3.13 cannot do without it, but uses it only for its own completion.
        return SimpleNamespace(Completer=None)
    return __import__(name, *arguments)
