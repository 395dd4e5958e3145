"""Enforces the constraints in `Annotated`: those of annotated-types itself, and pydantic's through pydantic.

Neither package is imported unless the program has used it. Metadata of any other kind is ignored.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Any

Check = Callable[[Any], Any]
"""Returns the value, perhaps changed. Raises ValueError, with a message for the user."""

_RULES: dict[str, tuple[str, Callable[[Any, Any], object], str]] = {
    "Gt": ("gt", operator.gt, "must be greater than {}"),
    "Ge": ("ge", operator.ge, "must be at least {}"),
    "Lt": ("lt", operator.lt, "must be less than {}"),
    "Le": ("le", operator.le, "must be at most {}"),
    "MultipleOf": ("multiple_of", lambda value, step: value % step == 0, "must be a multiple of {}"),
    "MinLen": ("min_length", lambda value, least: len(value) >= least, "must have a length of at least {}"),
    "MaxLen": ("max_length", lambda value, most: len(value) <= most, "must have a length of at most {}"),
    "Predicate": ("func", lambda value, test: test(value), "must satisfy {}"),
    "Timezone": ("tz", lambda value, zone: _in_zone(value, zone), "must have the time zone {}"),
}


def check_for(kind: Any, extras: Iterable[Any]) -> Check | None:
    """What enforces `extras` on a value of that type, or None if they demand nothing."""
    extras = list(extras)
    if hasattr(kind, "__get_pydantic_core_schema__") or any(map(_is_pydantics, extras)):
        return _pydantic_check(kind, extras)
    rules = list(_rules(extras))

    def check(value: Any) -> Any:
        for holds, limit, message in rules:
            if not holds(value, limit):
                shown = "(any)" if limit is ... else getattr(limit, "__name__", limit)
                raise ValueError(message.format(shown))
        return value

    return check if rules else None


def failures(error: Exception) -> list[tuple[tuple[Any, ...], str]]:
    """The place and the message of each failure. pydantic's own text is long, and quotes the input."""
    if type(error).__name__ == "ValidationError" and _is_pydantics(error):
        found: Any = error
        return [(each["loc"], each["msg"].removeprefix("Value error, ")) for each in found.errors()]
    return [((), str(error) or type(error).__name__)]


def _is_pydantics(extra: object) -> bool:
    modules = (base.__module__ for base in type(extra).__mro__)
    return hasattr(extra, "__get_pydantic_core_schema__") or any(
        name.startswith("pydantic") for name in modules
    )


def _pydantic_check(kind: Any, extras: list[Any]) -> Check:
    import pydantic

    annotation: Any = Annotated[kind, *extras] if extras else kind
    try:
        adapter = pydantic.TypeAdapter(annotation)
    except pydantic.PydanticSchemaGenerationError:
        adapter = pydantic.TypeAdapter(annotation, config={"arbitrary_types_allowed": True})
    return adapter.validate_python


def _rules(extras: Iterable[Any]) -> Iterator[tuple[Callable[[Any, Any], object], Any, str]]:
    for extra in extras:
        if getattr(extra, "__is_annotated_types_grouped_metadata__", False):
            yield from _rules(extra)
        for base in type(extra).__mro__:
            if base.__module__ == "annotated_types" and base.__name__ in _RULES:
                attribute, holds, message = _RULES[base.__name__]
                yield holds, getattr(extra, attribute), message


def _in_zone(value: Any, zone: object) -> bool:
    """None asks for no time zone, and `...` for any."""
    if zone is None or zone is ...:
        return (value.tzinfo is None) == (zone is None)
    return zone in (value.tzinfo, str(value.tzinfo))
