"""Readers for settings. Each takes text or a Python value, and raises ValueError with the fix."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Any

from rlserver._util.addresses import Address, parse_address
from rlserver._util.permissions import EVERYONE, PERMISSIONS, Allowed
from rlserver._util.text import did_you_mean
from rlserver.dialects import NAMES

_UNITS = {"": 1, "k": 1024, "m": 1024**2, "g": 1024**3}


def suggestion(word: str, known: Iterable[str]) -> str:
    return did_you_mean(word, known, " (did you mean {}?)", cutoff=0.5)


def switch(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"expected true or false, not {value!r}")
    return word in ("true", "yes", "on", "1")


def text(value: Any) -> str:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(value, str) or not value or "\0" in value:
        raise ValueError(f"expected some text, not {value!r}")
    return value


def path(value: Any) -> str:
    return os.path.expanduser(text(value))


def pattern(value: Any) -> str:
    try:
        return re.compile(text(value)).pattern
    except re.error as error:
        raise ValueError(f"{value!r} is no regular expression: {error}") from None


def count(least: int) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        match = re.fullmatch(r"([0-9][0-9_]*) ?(?:([kmg])(?:i?b)?)?", str(value).lower())
        if not match or (number := int(match[1]) * _UNITS[match[2] or ""]) < least:
            raise ValueError(f"expected a whole number from {least} up, such as 100 or 64KiB, not {value!r}")
        return number

    return read


def seconds(*, zero: bool) -> Callable[[Any], float]:
    def read(value: Any) -> float:
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or number < 0 or not (number or zero):
            raise ValueError(f"expected a number of seconds{'' if zero else ' above 0'}, not {value!r}")
        return number

    return read


def one_of(*choices: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if (word := str(value).lower()) not in choices:
            raise ValueError(f"{value!r} is not one of {', '.join(choices)}{suggestion(word, choices)}")
        return word

    return read


def dialect(value: Any) -> Any:
    """A built-in name, MODULE:ATTR, or an object. `load_dialect` checks the last two."""
    return one_of(*NAMES)(value) if isinstance(value, str) and ":" not in value else value


def _items(value: Any) -> list[str]:
    items = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return [word for item in items for word in str(item).replace(",", " ").split()]


def permissions(value: Any) -> Allowed:
    """A list of permissions that everyone has, or a table of such lists by user."""
    if not isinstance(value, Mapping):
        return {EVERYONE: frozenset(map(one_of(*PERMISSIONS), _items(value)))}
    table = {}
    for user, listed in value.items():
        if isinstance(listed, Mapping):
            raise ValueError(f"{user}: expected a list; in TOML, put quotes around a name that holds a dot")
        try:
            table[text(user)] = permissions(listed)[EVERYONE]
        except ValueError as error:
            raise ValueError(f"for the user {user}: {error}") from None
    return table


def networks(value: Any) -> tuple[IPv4Network | IPv6Network, ...]:
    return tuple(map(ip_network, _items(value)))


def address_or_path(value: Any) -> Address | str:
    is_path = isinstance(value, os.PathLike) or (isinstance(value, str) and "/" in value)
    return path(value) if is_path else parse_address(value)


def words(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        import shlex

        value = shlex.split(value)
    if not isinstance(value, list | tuple) or not value or not all(isinstance(word, str) for word in value):
        raise ValueError(f"expected a command and its arguments, not {value!r}")
    return tuple(value)
