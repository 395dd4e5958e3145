"""What a function's parameters mean on a command line, and which of them can never work there."""

from __future__ import annotations

import dataclasses
import datetime
import enum
import inspect
import os
import sys
import types
import typing
from collections import abc
from inspect import Parameter
from typing import Annotated, Any, Literal

import rlserver
from rlserver._util.signatures import signature_of

EMPTY = Parameter.empty
UNIONS = (typing.Union, types.UnionType)
READERS: dict[Any, abc.Callable[[str], Any]] = {
    bytes: str.encode,
    datetime.date: datetime.date.fromisoformat,
    datetime.time: datetime.time.fromisoformat,
    datetime.datetime: datetime.datetime.fromisoformat,
    datetime.timedelta: lambda seconds: datetime.timedelta(seconds=float(seconds)),
}
"""For the types whose constructor does not take the text."""
_COLLECTIONS: dict[Any, type] = {
    **dict.fromkeys((list, abc.Sequence, abc.Collection, abc.Iterable), list),
    **dict.fromkeys((set, abc.Set), set),
    frozenset: frozenset,
    tuple: tuple,
}
_FILLED_IN_BY = {"Depends": "FastAPI", "ParameterInfo": "Typer"}
_DEEPEST_RECORD = 4


class BadParameter(TypeError):
    """A parameter that no command line can fill. `undefined` is a name that its module lacks so far."""

    def __init__(self, message: str, undefined: str | None = None) -> None:
        super().__init__(message)
        self.undefined = undefined


@dataclasses.dataclass
class Declared:
    """One parameter of a function, or one field of a dataclass or model that is a parameter."""

    name: str
    kind: inspect._ParameterKind
    default: Any
    type: Any = str
    """Of one value. A union or a tuple may still have `Annotated` inside."""
    extras: list[Any] = dataclasses.field(default_factory=list)
    """The `Annotated` metadata of one value."""
    collection: Any = None
    """What holds the values, if there may be any number of them."""
    collection_extras: list[Any] = dataclasses.field(default_factory=list)
    fields: list[Declared] | None = None
    """Set for a dataclass or model whose fields become options."""
    takes_word: bool = True
    """Whether the value can be made from words of its own. A record with `fields` may allow both."""

    @property
    def is_session(self) -> bool:
        return (
            self.type is not str and getattr(self.type, "__name__", "") == "Session" and _is_ours(self.type)
        )

    @property
    def is_option(self) -> bool:
        is_flag = self.type is bool and self.default is not EMPTY and self.collection is None
        return is_flag or self.kind is Parameter.KEYWORD_ONLY

    @property
    def help(self) -> str:
        extras = [*self.collection_extras, *self.extras]
        texts = (extra.description if is_pydantic_field(extra) else extra for extra in extras)
        return next((text for text in texts if isinstance(text, str)), "")


def declared_by(function: Any, *, unconverted: abc.Container[str] = ()) -> list[Declared]:
    """The parameters. Raises BadParameter. Those named in `unconverted` fall back on plain text."""
    parameters = [p for p in signature_of(function).parameters.values() if p.kind is not p.VAR_KEYWORD]
    _refuse_unbound_method(function, parameters)
    names, found = _names_seen_by(function), []
    for parameter in parameters:
        try:
            found.append(_declare(parameter, names, depth=0))
        except BadParameter:
            if parameter.name not in unconverted:
                raise
            found.append(Declared(parameter.name, parameter.kind, parameter.default))
    _settle_records([each for each in found if not each.is_session])
    return found


def unwrapped(annotation: Any) -> tuple[Any, list[Any]]:
    """The type behind aliases, `NewType`, `Optional` and `Annotated`, with the metadata met on the way."""
    extras: list[Any] = []
    while True:
        origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
        if origin is Annotated:
            annotation, extras = inner[0], [*inner[1:], *extras]
        elif origin in UNIONS and len(inner) == 2 and types.NoneType in inner:
            annotation = inner[inner[0] is types.NoneType]
        elif alias := getattr(annotation, "__supertype__", None) or getattr(annotation, "__value__", None):
            annotation = alias
        else:
            return annotation, extras


def is_pydantic_field(value: object) -> bool:
    fields = sys.modules.get("pydantic.fields")
    return fields is not None and isinstance(value, fields.FieldInfo) and hasattr(value, "metadata")


def is_model(kind: object) -> bool:
    return (
        isinstance(kind, type) and hasattr(kind, "__pydantic_validator__") and hasattr(kind, "model_fields")
    )


def _is_ours(kind: Any) -> bool:
    return kind is _Session or str(getattr(kind, "__module__", "")).startswith("rlserver.")


_Session = type("Session", (), {})
"""Stands for `rlserver.Session` in annotations that are text, since importing that loads the editor."""


class _Package:
    Session = _Session

    def __getattr__(self, name: str) -> Any:
        return getattr(rlserver, name)


def _names_seen_by(function: Any) -> dict[str, Any]:
    """For annotations that are text. A module often imports `Session` only under TYPE_CHECKING."""
    function = inspect.unwrap(getattr(function, "func", function))
    owner = function if isinstance(function, type) else type(getattr(function, "__self__", function))
    module = sys.modules.get(getattr(function, "__module__", ""))
    names = {"Session": _Session, **getattr(function, "__globals__", vars(module) if module else {})}
    if names.get("rlserver", rlserver) is rlserver:
        names["rlserver"] = _Package()
    nested = {name: value for name, value in vars(owner).items() if isinstance(value, type)}
    return nested | names


def _refuse_unbound_method(function: Any, parameters: list[Parameter]) -> None:
    outer = getattr(function, "__qualname__", "").rpartition(".")[0]
    in_class = inspect.isfunction(function) and outer and not outer.endswith("<locals>")
    if in_class and parameters and (name := parameters[0].name) in ("self", "cls"):
        raise BadParameter(
            f"nothing can fill the parameter {name}; register a bound method, as in "
            f"console.command(instance.{function.__name__})"
        )


def _declare(parameter: Parameter, names: dict[str, Any], depth: int) -> Declared:
    declared = Declared(parameter.name, parameter.kind, parameter.default)
    annotation, extras = _resolved(parameter.annotation, parameter.name, names)
    if is_pydantic_field(field := parameter.default):
        extras.append(field)
        declared.default = EMPTY if field.is_required() else field
    for marker in (*extras, parameter.default):
        for base in type(marker).__mro__:
            if framework := _FILLED_IN_BY.get(base.__name__):
                raise BadParameter(f"the parameter {parameter.name} is one that only {framework} can fill")
    origin, inner = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if parameter.kind is Parameter.VAR_POSITIONAL:
        declared.collection = tuple
    elif origin in _COLLECTIONS and (origin is not tuple or not inner or inner[-1] is ...):
        declared.collection, declared.collection_extras = _COLLECTIONS[origin], extras
        annotation, extras = _resolved(inner[0] if inner else str, parameter.name, names)
    if annotation is EMPTY and parameter.name == "session":
        annotation = _Session
    elif annotation in (EMPTY, Any, object):
        annotation = type(parameter.default) if isinstance(parameter.default, int | float) else str
    declared.type, declared.extras = annotation, extras
    if not declared.is_session:
        _examine_type(declared, depth)
    return declared


def _resolved(annotation: Any, name: str, names: dict[str, Any]) -> tuple[Any, list[Any]]:
    """Evaluate one annotation, so that a return type which only a type checker can see does no harm."""
    annotation, extras = unwrapped(annotation)
    if not isinstance(annotation, str | typing.ForwardRef):
        return annotation, extras
    try:
        if evaluate := getattr(annotation, "evaluate", None):  # Since Python 3.14, it knows its own scope.
            value = evaluate(globals=names)
        else:
            value = eval(annotation if isinstance(annotation, str) else annotation.__forward_arg__, names)
    except NameError as error:
        raise BadParameter(f"the annotation of {name} needs {error.name} in its module", error.name) from None
    except Exception as error:
        raise BadParameter(f"the annotation of {name} cannot be evaluated: {error}") from None
    annotation, inner_extras = _resolved(value, name, names)
    return annotation, inner_extras + extras


def _examine_type(declared: Declared, depth: int) -> None:
    kind = declared.type
    declared.takes_word = _can_be_a_word(kind, [*declared.extras, *declared.collection_extras])
    is_record = is_model(kind) or (isinstance(kind, type) and dataclasses.is_dataclass(kind))
    if is_record and not (
        declared.collection or depth >= _DEEPEST_RECORD or _converts_itself(declared.extras)
    ):
        try:
            declared.fields = None if _is_root_model(kind) else _fields_of(kind, depth + 1)
        except BadParameter as error:
            if not declared.takes_word:
                raise BadParameter(f"in the parameter {declared.name}, {error}", error.undefined) from None
    elif not declared.takes_word:
        shown = kind.__name__ if isinstance(kind, type) else kind
        raise BadParameter(
            f"the parameter {declared.name} is a {shown}, which cannot be made from a word; "
            "give it a click type with Annotated"
        )


def _fields_of(record: Any, depth: int) -> list[Declared]:
    """A field that has a default and that no word can fill is left at its default."""
    if is_model(record):
        parameters = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=field, annotation=field.annotation)
            for name, field in record.model_fields.items()
        ]
    else:
        parameters = [p for p in signature_of(record).parameters.values() if p.kind is not p.VAR_KEYWORD]
    names, fields = _names_seen_by(record), []
    for parameter in parameters:
        annotation = getattr(parameter.annotation, "type", None)
        if isinstance(parameter.annotation, dataclasses.InitVar):
            parameter = parameter.replace(annotation=annotation)
        try:
            fields.append(_declare(parameter.replace(kind=Parameter.KEYWORD_ONLY), names, depth))
        except BadParameter:
            default = parameter.default
            if default.is_required() if is_pydantic_field(default) else default is EMPTY:
                raise
    return fields


def _settle_records(typed: list[Declared]) -> None:
    """Choose between a word and options for dataclasses that allow both, and look for clashing options.

    The last argument gets both. Elsewhere a word that may be left out would shift the arguments after it.
    """
    arguments = [each for each in typed if not each.is_option]
    for each in typed:
        if each.fields is not None and each.takes_word and arguments[-1:] != [each]:
            each.takes_word = len(each.fields) == 1
            each.fields = None if each.takes_word else each.fields
    options = [each.name for each in typed if each.is_option and each.fields is None]
    options += [field.name for each in typed for field in each.fields or ()]
    if twice := next((name for name in options if options.count(name) > 1), None):
        raise BadParameter(f"two parameters or fields are called {twice}, and would be the same option")


def _is_root_model(kind: object) -> bool:
    return bool(getattr(kind, "__pydantic_root_model__", False))


def _converts_itself(extras: list[Any]) -> bool:
    """Whether the metadata holds a click type, or a pydantic validator that takes the text."""
    names = {base.__name__ for extra in extras for base in type(extra).__mro__}
    return "ParamType" in names or wants_text(extras)


def wants_text(extras: list[Any]) -> bool:
    extras = [*extras, *(inner for extra in extras if is_pydantic_field(extra) for inner in extra.metadata)]
    before = {"BeforeValidator", "PlainValidator", "WrapValidator", "Json"}
    return any(type(extra).__name__ in before for extra in extras)


def _can_be_a_word(annotation: Any, extras: list[Any]) -> bool:
    annotation, own_extras = unwrapped(annotation)
    origin, inner = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if origin in (Literal, Any, types.NoneType) or _converts_itself([*extras, *own_extras]):
        return True
    if origin is tuple or origin in UNIONS:
        return all(_can_be_a_word(each, []) for each in inner)
    if not isinstance(origin, type) or origin in _COLLECTIONS or issubclass(origin, abc.Mapping):
        return False
    if is_model(origin):
        return _is_root_model(origin)
    if origin in READERS or issubclass(origin, enum.Enum | os.PathLike):
        return True
    if dataclasses.is_dataclass(origin):
        first = next(iter(signature_of(origin).parameters.values()), None)
        if first is None or first.annotation in (int, float, bool, "int", "float", "bool"):
            return False
    return hasattr(origin, "__get_pydantic_core_schema__") or _takes_one_argument(origin)


def _takes_one_argument(kind: type) -> bool:
    if inspect.isabstract(kind) or getattr(kind, "_is_protocol", False):
        return False
    try:
        signature_of(kind).bind("word")
    except ValueError:  # A class that is written in C may have no signature.
        return True
    except TypeError:
        return False
    return True
