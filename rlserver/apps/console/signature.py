"""A function's parameters as click's: positional ones are arguments, keyword-only ones and bools options."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from inspect import Parameter
from typing import Any

import click

from rlserver import Session
from rlserver._util.signatures import signature_of
from rlserver.apps.console.clicking import permissions
from rlserver.apps.console.kinds import Kind, kind_of

_OPTION = re.compile(r"-(?!\.?\d)[^=]+")


class Signature:
    YES = "confirmed_"
    JSON = "json_"
    _HELP = "help_"

    def __init__(
        self, function: Callable[..., Any], doc: str, secrets: Sequence[str], *, confirms: bool
    ) -> None:
        self._function = function
        self._parameters = [
            (parameter, kind_of(parameter, function))
            for parameter in signature_of(function).parameters.values()
            if parameter.kind is not Parameter.VAR_KEYWORD
        ]
        typed = [
            (p, kind) for p, kind in self._parameters if kind.type is not Session and p.name not in secrets
        ]
        params = [_click_parameter(*each) for each in typed]
        self.takes_arguments = any(isinstance(param, click.Argument) for param in params)
        if confirms:
            params.append(click.Option(["--yes", "-y", self.YES], is_flag=True, help="Do not ask."))
        if not any("--json" in param.opts for param in params):
            params.append(click.Option(["--json", self.JSON], is_flag=True, help="Give the result as JSON."))
        params.append(click.Option(["--help", self._HELP], is_flag=True, help="Show this help."))
        described = [
            (p.name.upper(), kind.help) for p, kind in typed if kind.help and not _is_option(p, kind)
        ]
        self.command = _Described(described, params=params, help=doc, add_help_option=False)
        self.needs = permissions(self.command, [])
        self._flags = {flag for param in params for flag in (*param.opts, *param.secondary_opts)}

    def parse(self, name: str, words: list[str]) -> dict[str, Any] | None:
        """The values by name, or None if help is wanted."""
        leading = words[: words.index("--") if "--" in words else None]
        if "--help" in leading:
            return None
        # To click, -5 is an unknown option. It may pass as an argument if nothing else is unknown.
        known = all(option[0] in self._flags for word in leading if (option := _OPTION.match(word)))
        return self.command.make_context(name, words, ignore_unknown_options=known).params

    def bind(self, values: dict[str, Any], session: object) -> Callable[[], Any]:
        positional: list[Any] = []
        keywords = {}
        for parameter, kind in self._parameters:
            value: Any = session if kind.type is Session else values[parameter.name]
            if kind.collection:
                given = value or parameter.default is Parameter.empty
                value = kind.collection(value) if given else parameter.default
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


def _is_option(parameter: Parameter, kind: Kind) -> bool:
    is_flag = kind.type is bool and parameter.default is not Parameter.empty
    return is_flag or parameter.kind is Parameter.KEYWORD_ONLY


def _click_parameter(parameter: Parameter, kind: Kind) -> click.Parameter:
    name, default, many = parameter.name, parameter.default, kind.collection is not None
    required = default is Parameter.empty and parameter.kind is not Parameter.VAR_POSITIONAL
    settings: dict[str, Any] = {} if default in (Parameter.empty, None) or many else {"default": default}
    made: click.Parameter
    if not _is_option(parameter, kind):
        settings |= {"nargs": -1} if many else {}
        made = click.Argument([name], type=kind.click_type, required=required, **settings)
    else:
        flag = "--" + name.strip("_").replace("_", "-")
        if kind.type is not bool:
            settings |= {"type": kind.click_type, "required": required, "multiple": many}
        elif default is True or default is None:
            flag, settings = f"{flag}/--no-{flag[2:]}", {"default": default}
        else:
            settings["is_flag"] = True
        made = click.Option([flag], help=kind.help, show_default=True, **settings)
    made.name = name  # click would change its case
    return made
