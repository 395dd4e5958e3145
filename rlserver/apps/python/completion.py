"""Names and attributes, found without running any of the program's code."""

from __future__ import annotations

import ast
import builtins
import inspect
import keyword
import re
import types
from collections import namedtuple
from contextlib import suppress
from typing import Any

from rlserver import Completion
from rlserver.apps.python.source import INDENT
from rlserver.apps.text import Place

_NAME = r"[^\W\d]\w*+"
_TAIL = re.compile(
    rf"""(?<![\w.])(?:(?P<owner>{_NAME}(?:\.{_NAME}(?=[.\[])|\[(?:-?\d+|"[^"]*"|'[^']*')\])*)\.)?(?P<stem>\w*)$"""
)
_LONGEST = 200
_PLAIN_STORAGE = (types.MemberDescriptorType, type(namedtuple("Probe", "field").field))  # type: ignore[attr-defined]
"""Slots and the fields of named tuples: descriptors that only fetch."""


def complete(namespace: dict[str, Any], place: Place) -> list[Completion]:
    line = place.line[: place.cursor].rpartition("\n")[2]
    if not line.strip():
        return [Completion(INDENT, suffix="", start=place.cursor)]
    match = _TAIL.search(line, max(len(line) - _LONGEST, 0))
    if match is None:
        return []
    stem = match["stem"]
    if match["owner"] is None:
        names = {*namespace, *vars(builtins), *keyword.kwlist}
    else:
        try:
            names = _attributes(_look_up(ast.parse(match["owner"], mode="eval").body, namespace))
        except (LookupError, AttributeError, SyntaxError, TypeError):
            return []
    hidden = "_" if not stem else "__" if stem == "_" else "\0"
    shown = (name for name in names if type(name) is str and not name.startswith(hidden))
    begun = place.fold(stem)
    wanted = (name for name in shown if place.fold(name).startswith(begun))
    return [Completion(name, suffix="", start=place.cursor - len(stem)) for name in sorted(wanted)]


def _look_up(node: ast.expr, namespace: dict[str, Any]) -> Any:
    """Raises LookupError where the value could only be had by running code."""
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
            if type(value) is types.FunctionType or "__get__" not in _class_attributes(type(value)):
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
