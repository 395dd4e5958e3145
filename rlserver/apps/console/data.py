"""What a command returns, as a table for a person or as JSON for a program."""

from __future__ import annotations

import dataclasses
import datetime
import enum
import math
import sys
from collections.abc import Iterable, Mapping, Sequence, Set, ValuesView
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from rlserver._util.pieces import PIECE, pieces
from rlserver._util.rendering import is_rich
from rlserver._util.text import printable

if TYPE_CHECKING:
    from rlserver import Session

LONG_TEXT = 64 * 1024
_LONGEST_CELL = 10_000
_NARROWEST_COLUMN = 7
"""With less room than this for each field, a list is shown one record after another."""


class Rows(NamedTuple):
    """A built-in's result: a table on a terminal, and fields between tabs for a script.

    `--json` gives `data`. By default that is one object a row, with the headings in lower case as keys.
    """

    headings: list[str]
    rows: Sequence[Sequence[object]]
    data: object = None


class Report(NamedTuple):
    """A built-in's result that has a text of its own. `--json` gives `data`."""

    text: str | None
    data: object


def for_reading(value: object, session: Session, *, lay_out: bool) -> object:
    """What to print. Only with `lay_out`, and only on a terminal, do the program's records become tables."""
    if isinstance(value, Report):
        return value.text
    if isinstance(value, Rows):
        if session.interactive:
            return _table(value.headings, value.rows)
        lines = [value.headings, *value.rows]
        return "\n".join("\t".join(printable(str(cell), 500) for cell in line) for line in lines)
    if not (lay_out and session.interactive):
        return value
    if record := _plain_record(value):
        return _record_table([record])
    if isinstance(value, Sequence | ValuesView) and not isinstance(value, str) and not _draws_itself(value):
        records = [record for item in value if (record := _fields(item)) is not None]
        names = list({name: None for record in records for name in record})
        if names and len(records) == len(value):
            if len(names) * _NARROWEST_COLUMN > session.size[0]:
                return _record_table(records)
            return _table(list(map(str, names)), (map(each.get, names) for each in records))
    return value


def is_long(value: object) -> bool:
    """Whether turning it into text takes long enough to need a thread."""
    if isinstance(value, str):
        return len(value) > LONG_TEXT
    rich = sys.modules.get("rich.table")
    if rich is not None and isinstance(value, rich.Table):
        return bool(value.row_count > 100)
    rows = value.rows if isinstance(value, Rows) else value.data if isinstance(value, Report) else value
    return isinstance(rows, Sequence | Set | dict | ValuesView) and len(rows) > 100


def as_json(value: object, *, indent: bool) -> str:
    import json

    def readable(chunks: list[str]) -> str:
        """The session would spell out the remaining control characters in a way that JSON cannot read."""
        text = "".join(chunks)
        if text.replace("\n", "").isprintable():
            return text
        return "".join(
            char if char.isprintable() or char == "\n" else json.dumps(char)[1:-1] for char in text
        )

    # Unlike `dumps`, this is Python code, in which a thread lets go of the GIL.
    encoder = json.JSONEncoder(ensure_ascii=False, indent=2 if indent else None)
    tree = _jsonable(value)
    text = "".join(map(readable, pieces(encoder.iterencode(tree))))
    while isinstance(tree, list) and tree:  # Freeing it all at once would hold the GIL.
        del tree[-PIECE:]
    return text


def _fields(value: Any) -> Mapping[Any, object] | None:
    """A record's values by name. A field that is kept out of `repr` may be a secret, and is left out."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    if _is_model(value):
        model = type(value)
        declared = {**model.model_fields, **model.model_computed_fields}
        hidden = {name for name, field in declared.items() if not field.repr}
        try:
            dumped = value.model_dump(mode="json", exclude=hidden)
        except ValueError:  # It holds an object that pydantic cannot write.
            dumped = value.model_dump(exclude=hidden)
        return dumped if isinstance(dumped, dict) else None
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.repr}
    return None


def _is_model(value: object) -> bool:
    return hasattr(type(value), "__pydantic_fields__") and hasattr(value, "model_dump")


def _draws_itself(value: object) -> bool:
    owner = next(kind for kind in type(value).__mro__ if "__str__" in vars(kind))
    return is_rich(value) or owner.__module__.partition(".")[0] not in ("builtins", "pydantic")


def _plain_record(value: object) -> Mapping[Any, object] | None:
    return None if _draws_itself(value) else _fields(value)


def _cell(value: object) -> str:
    if isinstance(value, enum.Enum):
        value = value.value if isinstance(value.value, str) else value.name
    return "" if value is None else printable(str(value), _LONGEST_CELL)


def _table(headings: list[str] | None, rows: Iterable[Iterable[object]]) -> object:
    from rlserver.apps.console.tables import table

    return table(
        None if headings is None else tuple(map(_cell, headings)), [tuple(map(_cell, row)) for row in rows]
    )


def _record_table(records: Iterable[Mapping[Any, object]]) -> object:
    """One row for each field, and an empty one between records."""
    return _table(None, islice((row for record in records for row in (("", ""), *record.items())), 1, None))


def _jsonable(value: Any) -> object:
    if isinstance(value, enum.Enum):
        return _jsonable(value.value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, Rows) and value.data is None:
        keys = [heading.lower().replace(" ", "_") for heading in value.headings]
        return _jsonable([dict(zip(keys, row, strict=True)) for row in value.rows])
    if isinstance(value, Rows | Report):
        return _jsonable(value.data)
    if (fields := _fields(value)) is not None:
        return {_json_key(name): _jsonable(each) for name, each in fields.items()}
    return _jsonable_object(value)


def _jsonable_object(value: Any) -> object:
    if isinstance(value, str):
        return len(value) > LONG_TEXT
    rich = sys.modules.get("rich.table")
    if rich is not None and isinstance(value, rich.Table):
        keys = [str(column.header) or str(number) for number, column in enumerate(value.columns)]
        rows = zip(*(column.cells for column in value.columns), strict=True)
        return [dict(zip(keys, map(str, row), strict=True)) for row in rows]
    if _is_model(value):
        return _jsonable(value.root)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, bytes | bytearray):
        return value.decode(errors="backslashreplace")
    # Without the test for a length, an IP network would be listed address by address.
    if isinstance(value, Iterable) and hasattr(value, "__len__") and not isinstance(value, type):
        return [_jsonable(each) for each in value]
    return str(value)


def _json_key(name: object) -> object:
    key = _jsonable(name)
    return key if isinstance(key, str | int | float | None) else str(name)
