"""Reads a command's words into the arguments of its function.

Positional parameters are arguments. Keyword-only ones, flags, and the fields of a record are options.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from inspect import Parameter
from typing import Any

import click
from click.core import ParameterSource
from click.shell_completion import CompletionItem

from rlserver.apps.console.clicking import AWAITED, names_files
from rlserver.apps.console.parameters.constraints import check_for, failures
from rlserver.apps.console.parameters.converters import converter, lenient
from rlserver.apps.console.parameters.declared import EMPTY, Declared, is_model, is_pydantic_field

YES, JSON = "confirmed_", "json_"
_HELP = "help_"
_OPTION = re.compile(r"-(?!\.?\d)[^=]+")


class LineParser:
    """A click command made from the parameters. A field is known to click by its path, as in `job.name`."""

    def __init__(self, declared: list[Declared], doc: str, secrets: Sequence[str], *, confirms: bool) -> None:
        self._typed = [each for each in declared if not each.is_session and each.name not in secrets]
        self._secrets = {each.name: each for each in declared if each.name in secrets}
        params = [param for each in self._typed for param in _click_parameters(each)]
        self.takes_arguments = any(isinstance(param, click.Argument) for param in params)
        if confirms:
            params.append(click.Option(["--yes", "-y", YES], is_flag=True, help="Do not ask."))
        if not any("--json" in param.opts for param in params):
            params.append(click.Option(["--json", JSON], is_flag=True, help="Give the result as JSON."))
        params.append(click.Option(["--help", _HELP], is_flag=True, help="Show this help."))
        described = [
            (each.name.upper(), each.help) for each in self._typed if each.help and not each.is_option
        ]
        self.command = _Described(described, params=params, help=doc, add_help_option=False)
        self.names_files = names_files(self.command)
        self._flags = {flag for param in params for flag in (*param.opts, *param.secondary_opts)}

    def parse(self, name: str, words: list[str]) -> dict[str, Any] | None:
        """The values by name, or None if help is wanted. Raises click.UsageError."""
        leading = words[: words.index("--") if "--" in words else None]
        if "--help" in leading:
            return None
        # To click, -5 is an unknown option. It may pass as an argument if nothing else is unknown.
        known = all(option[0] in self._flags for word in leading if (option := _OPTION.match(word)))
        context = self.command.make_context(name, words, ignore_unknown_options=known)
        values = {key: context.params.get(key, False) for key in (YES, JSON)}
        return values | {each.name: _value(each, each.name, context, each.default) for each in self._typed}

    def secret(self, name: str, text: str) -> Any:
        """The value of a parameter that was asked for. The message of a failure does not quote it."""
        declared = self._secrets[name]
        try:
            return converter(declared.type, declared.extras).convert(text, None, None)
        except click.BadParameter as error:
            reason = error.message.partition(f"{text!r}: ")[2]
            raise click.UsageError(f"Invalid {name}: {reason or 'it has the wrong form.'}") from None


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


def _click_parameters(declared: Declared) -> Iterator[click.Parameter]:
    if declared.takes_word or declared.fields is None:
        required = declared.default is EMPTY and declared.fields is None
        yield _click_parameter(declared, declared.name, converter(declared.type, declared.extras), required)
    yield from _field_options(declared, declared.name, required=not declared.takes_word)


def _field_options(record: Declared, path: str, *, required: bool) -> Iterator[click.Parameter]:
    required = required and record.default is EMPTY
    for field in record.fields or ():
        name = f"{path}.{field.name}"
        if field.fields is not None:
            yield from _field_options(field, name, required=required)
            continue
        made = converter(field.type, field.extras, checked=not _checks_itself(record))
        made = lenient(made) if _checks_itself(record) else made
        yield _click_parameter(field, name, made, required and field.default is EMPTY, in_record=True)


def _checks_itself(record: Declared) -> bool:
    return hasattr(record.type, "__pydantic_validator__")


def _flag(path: str) -> str:
    """`retry_count` is `--retry-count`, and so is the field `job.retry_count`."""
    words = path.split(".")
    return "--" + "-".join(word.strip("_").replace("_", "-") for word in words[1:] or words)


def _click_parameter(
    declared: Declared, path: str, kind: click.ParamType[Any], required: bool, *, in_record: bool = False
) -> click.Parameter:
    def complete(context: click.Context, param: click.Parameter, prefix: str) -> list[CompletionItem]:
        return [*kind.shell_complete(context, param, prefix), CompletionItem(path.split(".")[-1], AWAITED)]

    default, many = declared.default, declared.collection is not None
    if is_pydantic_field(default):
        default = None if default.default_factory else default.default
    settings: dict[str, Any] = {"shell_complete": complete}
    if not (default in (EMPTY, None) or many or declared.fields or repr(default) == "<factory>"):
        settings["default"] = default
    made: click.Parameter
    if not declared.is_option:
        required = required and declared.kind is not Parameter.VAR_POSITIONAL
        settings |= {"nargs": -1} if many else {}
        made = click.Argument([declared.name], type=kind, required=required, **settings)
    else:
        flag = _flag(path)
        if declared.type is not bool or many:
            settings |= {"type": kind, "required": required, "multiple": many}
        elif default is True or default is None or (in_record and default is EMPTY):
            flag, settings = f"{flag}/--no-{flag[2:]}", {"default": default is True or None}
        else:
            settings["is_flag"] = True
        made = click.Option([flag], help=declared.help, show_default=True, **settings)
    made.name = path  # click would change its case.
    return made


def _given(path: str, context: click.Context) -> bool:
    """Whether the line has a word for this parameter, or for a field under it."""
    names = (name for name in context.params if f"{name}.".startswith(f"{path}."))
    return any(
        context.get_parameter_source(name) is ParameterSource.COMMANDLINE and context.params[name] != ()
        for name in names
    )


def _value(declared: Declared, path: str, context: click.Context, default: Any, *, check: bool = True) -> Any:
    if default is not EMPTY and not _given(path, context):
        if is_pydantic_field(default):
            return default.get_default(call_default_factory=True)
        if declared.collection or declared.fields is not None:
            return default
    if declared.fields is not None:
        return _record(declared, path, context, default)
    value = context.params[path]
    if declared.collection is None:
        return value
    value = declared.collection(value)
    try:
        whole = check_for(declared.collection, declared.collection_extras) if check else None
        return whole(value) if whole else value
    except ValueError as error:
        raise _refusal(error, _flag(path) if declared.is_option else declared.name.upper()) from None


def _record(record: Declared, path: str, context: click.Context, default: Any) -> Any:
    """The dataclass or model. Fields that the line leaves out come from `default`, or else from the class."""
    kind, values = record.type, {}
    fields = {f"{path}.{field.name}": field for field in record.fields or ()}
    if context.params.get(path) is not None:
        if any(_given(name, context) for name in fields):
            raise click.UsageError(f"Give either {path.upper()} or its options, not both.")
        return context.params[path]
    base = default.get_default(call_default_factory=True) if is_pydantic_field(default) else default
    if isinstance(base, kind):
        names = kind.model_fields if is_model(kind) else [field.name for field in fields.values()]
        values = {name: getattr(base, name) for name in names if hasattr(base, name)}
    for name, field in fields.items():
        needed = field.default is EMPTY and field.name not in values
        if _given(name, context) or (needed and field.fields is not None):
            earlier = values.get(field.name, field.default)
            values[field.name] = _value(field, name, context, earlier, check=not _checks_itself(record))
        elif needed:
            raise click.UsageError(f"Missing option '{_flag(name)}'.")
    aliases = {field.name: _alias(field) for field in fields.values()}
    try:
        return kind(**{aliases.get(name, name): value for name, value in values.items()})
    except (ValueError, AssertionError) as error:
        raise _refusal(
            error, flags={aliases[field.name]: _flag(name) for name, field in fields.items()}
        ) from None


def _alias(field: Declared) -> str:
    """The keyword by which pydantic takes the field."""
    for info in filter(is_pydantic_field, [*field.extras, *field.collection_extras]):
        for alias in getattr(info.validation_alias, "choices", [info.validation_alias]):
            if isinstance(alias, str):
                return alias
    return field.name


def _refusal(error: Exception, label: str = "", flags: dict[str, str] | None = None) -> click.UsageError:
    parts = []
    for place, message in failures(error):
        where = label or ((flags or {}).get(place[0], place[0]) if place else "")
        parts.append(f"Invalid value for '{where}': {message}." if where else f"Invalid value: {message}.")
    return click.UsageError(" ".join(parts))
