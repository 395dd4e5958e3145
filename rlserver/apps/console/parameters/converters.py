"""The click type that makes a value of an annotated type from a word."""

from __future__ import annotations

import copy
import enum
import os
import pathlib
import types
import typing
from collections.abc import Callable, Iterable
from typing import Any, Literal

import click
from click.shell_completion import CompletionItem

from rlserver.apps.console.parameters.constraints import check_for, failures
from rlserver.apps.console.parameters.declared import READERS, UNIONS, unwrapped, wants_text


def converter(annotation: Any, extras: Iterable[Any] = (), *, checked: bool = True) -> click.ParamType[Any]:
    """Without `checked`, the value is only converted, for a pydantic model to check."""
    annotation, inner_extras = unwrapped(annotation)
    extras = [*inner_extras, *extras]
    own = next((extra for extra in extras if isinstance(extra, click.ParamType)), None)
    is_path = isinstance(annotation, type) and issubclass(annotation, os.PathLike)
    if (
        own is None
        and not is_path
        and (wants_text(extras) or hasattr(annotation, "__get_pydantic_core_schema__"))
    ):
        own = click.STRING
    made = own or _by_type(annotation, checked)
    check = check_for(annotation, extras) if checked else None
    return made if check is None else _with_check(made, check)


def lenient(made: click.ParamType[Any]) -> click.ParamType[Any]:
    """Passes on a word that does not fit, since a model's own validators may understand it."""
    if isinstance(made, click.Path | click.File | click.Choice | click.Tuple) or made is click.STRING:
        return made
    either = _FirstOf([made, click.STRING])
    either.name = made.name
    return either


def _by_type(annotation: Any, checked: bool) -> click.ParamType[Any]:
    origin, inner = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if origin is Literal:
        return _OneOf(inner)
    if origin is tuple:
        return click.Tuple([converter(each, checked=checked) for each in inner])
    if origin in UNIONS:
        choices = [converter(each, checked=checked) for each in inner if each is not types.NoneType]
        # What may name a file is treated as one, or `str | Path` would need no permission.
        return next((each for each in choices if isinstance(each, click.Path)), _FirstOf(choices))
    if origin is Any:
        return click.STRING
    if issubclass(origin, enum.Enum):
        return _OneOf(origin)
    if issubclass(origin, os.PathLike):
        return click.Path(path_type=pathlib.Path)
    return click.types.convert_type(origin) if origin in (str, int, float, bool) else _Constructed(origin)


def _with_check(made: click.ParamType[Any], check: Callable[[Any], Any]) -> click.ParamType[Any]:
    """A copy of the same class, so that its help, its completions and its need for `files` stay."""

    def convert(value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        converted = made.convert(value, param, ctx)
        if param is not None and value is param.default:  # The program's own default is not checked.
            return converted
        try:
            return check(converted)
        except (ValueError, TypeError) as error:
            reasons = "; ".join(message for _, message in failures(error))
            raise _Unmet(f"{value!r}: {reasons}.", ctx, param) from None

    checking = copy.copy(made)
    checking.convert = convert  # type: ignore[method-assign]
    return checking


class _Unmet(click.BadParameter):
    """The word has the right type, but breaks a constraint."""


class _Constructed(click.ParamType):  # type: ignore[type-arg]  # It is generic only in later releases.
    def __init__(self, kind: type) -> None:
        self.name = kind.__name__
        self._read = READERS.get(kind, kind)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._read(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)
        except ArithmeticError:  # A Decimal raises this, with a list of classes as its message.
            self.fail(f"{value!r} is not a valid {self.name}.", param, ctx)


class _FirstOf(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, choices: list[click.ParamType[Any]]) -> None:
        self.name = "|".join(choice.name for choice in choices)
        self._choices = choices

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):  # It is a default.
            return value
        refusals = []
        for choice in self._choices:
            try:
                return choice.convert(value, param, ctx)
            except click.BadParameter as refusal:
                refusals.append(refusal)
        unknown = click.BadParameter(
            f"{value!r} is not a valid {self.name.replace('|', ' or ')}.", ctx, param
        )
        raise next((each for each in refusals if isinstance(each, _Unmet)), unknown)

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        return [item for choice in self._choices for item in choice.shell_complete(ctx, param, incomplete)]


class _OneOf(click.Choice[Any]):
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
