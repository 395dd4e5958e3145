"""What a parameter's annotation means, and the click type that makes such a value from a word."""

from __future__ import annotations

import datetime
import enum
import inspect
import os
import pathlib
import types
import typing
from collections import abc
from contextlib import suppress
from inspect import Parameter
from typing import Annotated, Any, Literal, NamedTuple

import click
from click.shell_completion import CompletionItem

import rlserver

_COLLECTIONS: dict[Any, type] = {
    **dict.fromkeys((list, abc.Sequence, abc.Collection, abc.Iterable), list),
    **dict.fromkeys((set, abc.Set), set),
    frozenset: frozenset,
    tuple: tuple,
}
_UNIONS = (typing.Union, types.UnionType)
_READERS: dict[Any, abc.Callable[[str], Any]] = {
    bytes: str.encode,
    datetime.date: datetime.date.fromisoformat,
    datetime.time: datetime.time.fromisoformat,
    datetime.datetime: datetime.datetime.fromisoformat,
    datetime.timedelta: lambda seconds: datetime.timedelta(seconds=float(seconds)),
}
_FOR_TYPE_CHECKERS = {"rlserver": rlserver, "Session": rlserver.Session}
"""Names that a module often imports only under TYPE_CHECKING."""


class Kind(NamedTuple):
    type: Any
    collection: type | None
    """What holds the values, if there may be any number of them."""
    extras: tuple[Any, ...]

    @property
    def help(self) -> str:
        return next((extra for extra in self.extras if isinstance(extra, str)), "")

    @property
    def click_type(self) -> click.ParamType[Any]:
        own = [extra for extra in self.extras if isinstance(extra, click.ParamType)]
        return own[0] if own else _click_type(self.type)


def kind_of(parameter: Parameter, function: Any) -> Kind:
    annotation = parameter.annotation
    collection: type | None = tuple if parameter.kind is Parameter.VAR_POSITIONAL else None
    extras: list[Any] = []
    while True:
        annotation = _resolved(annotation, parameter.name, function)
        origin, inner = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
        if origin is Annotated:
            extras += inner[1:]
        elif origin in _COLLECTIONS and (origin is not tuple or not inner or inner[-1] is ...):
            collection, inner = _COLLECTIONS[origin], inner or (str,)
        elif origin in _UNIONS and len(inner) == 2 and types.NoneType in inner:
            inner = tuple(each for each in inner if each is not types.NoneType)
        elif alias := getattr(annotation, "__supertype__", None) or getattr(annotation, "__value__", None):
            inner = (alias,)
        else:
            break
        annotation = inner[0]
    if annotation is Parameter.empty and parameter.name == "session":
        annotation = rlserver.Session
    elif annotation in (Parameter.empty, Any, object):
        annotation = type(parameter.default) if isinstance(parameter.default, int | float) else str
    return Kind(annotation, collection, tuple(extras))


def _resolved(annotation: Any, name: str, function: Any) -> Any:
    """Evaluate one annotation, so that a return type which only a type checker can see does no harm."""
    if not isinstance(annotation, str | typing.ForwardRef):
        return annotation
    function = inspect.unwrap(getattr(function, "func", function))
    names = _FOR_TYPE_CHECKERS | getattr(function, "__globals__", {})
    try:
        if evaluate := getattr(annotation, "evaluate", None):  # Since Python 3.14, it knows its own scope.
            return evaluate(globals=names)
        return eval(annotation if isinstance(annotation, str) else annotation.__forward_arg__, names)
    except NameError as error:
        raise TypeError(f"the annotation of {name} needs {error.name} in its module") from None


def _click_type(annotation: Any) -> click.ParamType[Any]:
    origin, inner = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if origin is Literal:
        return _Choice(inner)
    if origin is tuple:
        return click.Tuple([_click_type(each) for each in inner])
    if origin in _UNIONS:
        choices = [_click_type(each) for each in inner if each is not types.NoneType]
        # What may name a file is treated as one, or `str | Path` would need no permission.
        return next((each for each in choices if isinstance(each, click.Path)), _FirstOf(choices))
    if not isinstance(origin, type) or issubclass(origin, abc.Mapping):
        raise TypeError(f"a {annotation} cannot be made from a word; give a click type with Annotated")
    if issubclass(origin, enum.Enum):
        return _Choice(origin)
    if issubclass(origin, os.PathLike):
        return click.Path(path_type=pathlib.Path)
    return click.types.convert_type(origin) if origin in (str, int, float, bool) else _Made(origin)


class _Made(click.ParamType):  # type: ignore[type-arg]  # generic only in later releases
    def __init__(self, kind: type) -> None:
        self.name = kind.__name__
        self._read = _READERS.get(kind, kind)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._read(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)
        except ArithmeticError:  # from a Decimal, whose own message is a list of classes
            self.fail(f"{value!r} is not a valid {self.name}.", param, ctx)


class _FirstOf(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, choices: list[click.ParamType[Any]]) -> None:
        self.name = "|".join(choice.name for choice in choices)
        self._choices = choices

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):  # a default
            return value
        for choice in self._choices:
            with suppress(click.BadParameter):
                return choice.convert(value, param, ctx)
        raise click.BadParameter(f"{value!r} is not a valid {self.name.replace('|', ' or ')}.", ctx, param)


class _Choice(click.Choice[Any]):
    def normalize_choice(self, choice: Any, ctx: click.Context | None) -> str:
        """A member of an enum goes by its value if that is text, and else by its name."""
        if isinstance(choice, enum.Enum):
            return choice.value if isinstance(choice.value, str) else choice.name.lower()
        return str(choice)

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        """click 8.2 would offer `Size.LARGE`."""
        words = (self.normalize_choice(choice, ctx) for choice in self.choices)
        return [CompletionItem(word) for word in words if word.startswith(incomplete)]
