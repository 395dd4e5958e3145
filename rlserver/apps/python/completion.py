"""Names, attributes, dictionary keys and modules, found without running any of the program's code."""

from __future__ import annotations

import ast
import builtins
import inspect
import keyword
import re
import sys
import types
from collections import namedtuple
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from rlserver import Completion
from rlserver._util.pieces import Piecewise, pieces
from rlserver._util.threads import on_thread
from rlserver.apps.text import Place

_NAME = r"[^\W\d]\w*+"
_INDEX = r"""\[(?:-?\d+|"[^"]*"|'[^']*')\]"""
PATH = rf"(?<![\w.]){_NAME}(?:\.{_NAME}|{_INDEX})*"
"""An expression that can be looked up without running code."""
_ATTRIBUTE = re.compile(rf"(?:(?P<owner>{PATH})\.|(?<![\w.]))(?P<stem>\w*)$")
_KEY = re.compile(rf"""(?P<owner>{PATH})\[(?P<stem>"[^"]*|'[^']*|)$""")
_IMPORT = re.compile(r"\s*(?:from|import(?: +[\w. ]+,)*) +(?:(?P<owner>[\w.]+)\.)?(?P<stem>\w*)$")
_FROM = re.compile(r"\s*from +(?P<owner>[\w.]+) +import +\(?(?:[\w ]+, *)*(?P<stem>\w*)$")
_LONGEST = 200
_PLAIN_STORAGE = (types.MemberDescriptorType, type(namedtuple("Probe", "field").field))  # type: ignore[attr-defined]
"""Slots and the fields of named tuples: descriptors that only fetch."""
_METHODS = (types.FunctionType, types.MethodDescriptorType, types.ClassMethodDescriptorType, staticmethod)
_MOST_KEYS = 1_000_000


def complete(namespace: dict[str, Any], place: Place) -> Any:
    """The candidates, or for an import, which reads folders, something to await for them."""
    line = place.line[: place.cursor].rpartition("\n")[2]
    tail = max(len(line) - _LONGEST, 0)
    if match := not tail and (_FROM.match(line) or _IMPORT.match(line)):
        return on_thread(
            partial(_importable, match["owner"], match["stem"], place, members=match.re is _FROM)
        )
    with suppress(LookupError):
        if (match := _KEY.search(line, tail)) and issubclass(
            type(table := look_up(match["owner"], namespace)), dict
        ):
            return _keys(table, match["stem"], place)
        if match := _ATTRIBUTE.search(line, tail):
            owner = match["owner"]
            names = (
                _attributes(look_up(owner, namespace))
                if owner
                else [*namespace, *vars(builtins), *keyword.kwlist]
            )
            return _matching(names, match["stem"], place)
    return []


def _matching(names: Iterable[object], stem: str, place: Place) -> Piecewise[Completion]:
    hidden = "_" if not stem else "__" if stem == "_" else "\0"
    begun, start = place.fold(stem), place.cursor - len(stem)

    def offers(piece: list[object]) -> list[Completion]:
        shown = (name for name in piece if type(name) is str and not name.startswith(hidden))
        return [Completion(name, "", "", start) for name in shown if place.fold(name).startswith(begun)]

    return Piecewise(map(offers, pieces(names)))


def _keys(table: dict[Any, Any], stem: str, place: Place) -> Piecewise[Completion]:
    quote, start = stem[:1] or "'", place.cursor - len(stem)

    def offers(keys: list[Any]) -> list[Completion]:
        texts = [_literal(key, quote) for key in keys if type(key) is str and key.startswith(stem[1:])]
        texts += [str(key) for key in keys if type(key) is int and not stem]
        return [Completion(text, "", "]", start) for text in texts]

    return Piecewise(map(offers, pieces(list(islice(dict.keys(table), _MOST_KEYS)))))


def _literal(text: str, quote: str) -> str:
    if quote not in text and repr(text)[1:-1] == text:
        return quote + text + quote
    return quote + "".join(f"\\{char}" if char == quote else repr(char)[1:-1] for char in text) + quote


def _importable(package: str | None, stem: str, place: Place, *, members: bool) -> Piecewise[Completion]:
    """Nothing is imported to find out. A module that is not loaded offers only its submodules."""
    import pkgutil

    if package is None:
        names = {*sys.builtin_module_names, *(module.name for module in pkgutil.iter_modules())}
    else:
        names = {module.name for module in pkgutil.iter_modules(_folders_of(package))}
    parent = f"{package}." if package else ""
    names |= {name[len(parent) :].partition(".")[0] for name in list(sys.modules) if name.startswith(parent)}
    if members and isinstance(module := sys.modules.get(package or ""), types.ModuleType):
        names |= set(vars(module))
    return _matching(names, stem, place)


def _folders_of(package: str) -> list[str]:
    if isinstance(module := sys.modules.get(package), types.ModuleType):
        return list(vars(module).get("__path__", ()))
    parent, _, name = package.rpartition(".")
    return [f"{folder or '.'}/{name}" for folder in (_folders_of(parent) if parent else sys.path)]


def look_up(path: str, namespace: dict[str, Any]) -> Any:
    """The value of a `PATH`. Raises LookupError if there is none, or only running code could get it."""
    try:
        return _look_up(ast.parse(path, mode="eval").body, namespace)
    except (AttributeError, SyntaxError, TypeError, ValueError):
        raise LookupError from None


def _look_up(node: ast.expr, namespace: dict[str, Any]) -> Any:
    match node:
        case ast.Name(name):
            return namespace[name] if name in namespace else vars(builtins)[name]
        case ast.Subscript(container, key) if type(value := _look_up(container, namespace)) in (
            dict,
            list,
            tuple,
        ):
            return value[ast.literal_eval(key)]
        case ast.Attribute(parent, name):
            owner = _look_up(parent, namespace)
            value = inspect.getattr_static(owner, name)
            if type(value) in _PLAIN_STORAGE:
                return value.__get__(owner)
            if type(value) in _METHODS or (type(value) is classmethod and type(value.__func__) in _METHODS):
                if issubclass(type(owner), type):
                    return value.__get__(None, owner)
                return value.__get__(owner, type(owner)) if name in _class_attributes(type(owner)) else value
            if "__get__" not in _class_attributes(type(value)):
                return value
    raise LookupError


def _attributes(value: Any) -> set[str]:
    """`dir` would call `__dir__`, and read `__class__` and `__dict__`, which may be properties."""
    names = _class_attributes(value if issubclass(type(value), type) else type(value))
    with suppress(AttributeError, TypeError):
        for base in type(value).__mro__:
            storage = vars(base).get("__dict__")
            if type(storage) in (types.GetSetDescriptorType, types.MemberDescriptorType):
                return names | set(storage.__get__(value))  # type: ignore[union-attr]
    return names


def _class_attributes(kind: type) -> set[str]:
    return {name for base in kind.__mro__ for name in vars(base)}
