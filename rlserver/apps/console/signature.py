"""A function's parameters as click's: positional ones are arguments, keyword-only ones and bools options."""

from __future__ import annotations

import datetime
import enum
import inspect
import pathlib
import types
import typing
from collections.abc import Callable, Sequence
from functools import partial
from inspect import Parameter
from typing import Annotated, Any, Literal

import click

from rlserver import Session
from rlserver.apps.console.clicking import permissions


class Signature:
    YES = "confirmed_"
    _HELP = "help_"

    def __init__(
        self, function: Callable[..., Any], doc: str, secrets: Sequence[str], *, confirms: bool
    ) -> None:
        self._function = function
        self._parameters = [
            parameter.replace(annotation=_resolved(parameter.annotation, function))
            for parameter in inspect.signature(function).parameters.values()
            if parameter.kind is not Parameter.VAR_KEYWORD
        ]
        typed = [p for p in self._parameters if p.annotation is not Session and p.name not in secrets]
        params = [_click_parameter(parameter) for parameter in typed]
        self.takes_arguments = any(isinstance(param, click.Argument) for param in params)
        if confirms:
            params.append(click.Option(["--yes", "-y", self.YES], is_flag=True, help="Do not ask."))
        params.append(click.Option(["--help", self._HELP], is_flag=True, help="Show this help."))
        described = [
            (p.name.upper(), _description(p)) for p in typed if not _is_option(p) and _description(p)
        ]
        self.command = _Described(described, params=params, help=doc, add_help_option=False)
        self.needs = permissions(self.command, [])

    def parse(self, name: str, words: list[str], *, numbers: bool) -> dict[str, Any] | None:
        """The values by name, or None if help is wanted. With `numbers`, `-5` is no option."""
        if "--help" in words[: words.index("--") if "--" in words else None]:
            return None
        context = self.command.make_context(name, words, ignore_unknown_options=numbers)
        return context.params

    def bind(self, values: dict[str, Any], session: object) -> Callable[[], Any]:
        positional: list[Any] = []
        keywords = {}
        for parameter in self._parameters:
            value: Any = session if parameter.annotation is Session else values[parameter.name]
            if _analysed(parameter).many and parameter.kind is not Parameter.VAR_POSITIONAL:
                value = list(value) if value or parameter.default is Parameter.empty else parameter.default
            if parameter.kind is Parameter.KEYWORD_ONLY:
                keywords[parameter.name] = value
            else:
                positional += value if parameter.kind is Parameter.VAR_POSITIONAL else [value]
        return partial(self._function, *positional, **keywords)


class _Described(click.Command):
    """A command whose help explains its arguments too."""

    def __init__(self, arguments: list[tuple[str, str]], **options: Any) -> None:
        super().__init__(None, **options)
        self._arguments = arguments

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self._arguments:
            with formatter.section("Arguments"):
                formatter.write_dl(self._arguments)
        super().format_options(ctx, formatter)


class _Choice(click.Choice[Any]):
    def normalize_choice(self, choice: Any, ctx: click.Context | None) -> str:
        """A member of an enum goes by its value if that is text, and else by its name."""
        if isinstance(choice, enum.Enum):
            return choice.value if isinstance(choice.value, str) else choice.name.lower()
        return str(choice)


class _Kind(typing.NamedTuple):
    type: Any
    many: bool
    extras: tuple[Any, ...]


def _resolved(annotation: Any, function: Any) -> Any:
    """One at a time, so that a return type which only a type checker can see does no harm."""
    function = inspect.unwrap(getattr(function, "func", function))
    return (
        eval(annotation, getattr(function, "__globals__", {})) if isinstance(annotation, str) else annotation
    )


def _analysed(parameter: Parameter) -> _Kind:
    kind, many = parameter.annotation, parameter.kind is Parameter.VAR_POSITIONAL
    extras: list[Any] = []
    while True:
        origin, inner = typing.get_origin(kind), typing.get_args(kind)
        if origin is Annotated:
            extras += inner[1:]
        elif origin in (list, Sequence):
            many = True
        elif origin in (typing.Union, types.UnionType):
            inner = tuple(each for each in inner if each is not types.NoneType)
            inner = inner if len(inner) == 1 else (str,)
        else:
            break
        kind = inner[0]
    if kind in (Parameter.empty, Any):
        kind = type(parameter.default) if isinstance(parameter.default, int | float) else str
    return _Kind(kind, many, tuple(extras))


def _description(parameter: Parameter) -> str:
    return next((extra for extra in _analysed(parameter).extras if isinstance(extra, str)), "")


def _is_option(parameter: Parameter) -> bool:
    is_flag = _analysed(parameter).type is bool and parameter.default is not Parameter.empty
    return is_flag or parameter.kind is Parameter.KEYWORD_ONLY


def _click_type(kind: _Kind) -> Any:
    for extra in kind.extras:
        if isinstance(extra, click.ParamType):
            return extra
    if typing.get_origin(kind.type) is Literal:
        return _Choice(typing.get_args(kind.type))
    if isinstance(kind.type, enum.EnumMeta):
        return _Choice(kind.type)
    if kind.type is pathlib.Path:
        return click.Path(path_type=pathlib.Path)
    return click.DateTime() if kind.type is datetime.datetime else kind.type


def _click_parameter(parameter: Parameter) -> click.Parameter:
    kind, name, default = _analysed(parameter), parameter.name, parameter.default
    required = default is Parameter.empty and parameter.kind is not Parameter.VAR_POSITIONAL
    settings: dict[str, Any] = {} if default in (Parameter.empty, None) or kind.many else {"default": default}
    made: click.Parameter
    if not _is_option(parameter):
        made = click.Argument(
            [name], type=_click_type(kind), required=required, nargs=-1 if kind.many else 1, **settings
        )
    else:
        flag = "--" + name.strip("_").replace("_", "-")
        if kind.type is bool:
            flag += f"/--no-{flag[2:]}" if default is True else ""
            settings["is_flag"] = True
        else:
            settings |= {"type": _click_type(kind), "required": required, "multiple": kind.many}
        made = click.Option([flag], help=_description(parameter), show_default=True, **settings)
    made.name = name  # click would change its case
    return made
