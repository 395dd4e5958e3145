"""Options in the style of zsh's builtins."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from getopt import GetoptError, getopt


def parse_flags(argv: Sequence[str], letters: str) -> tuple[dict[str, str], list[str]]:
    """Each flag's letter with its value, and the other arguments. A colon marks one with a value."""
    try:
        flags, rest = getopt(list(argv), letters)
    except GetoptError as error:
        raise ValueError(str(error)) from None
    return {flag[1]: value for flag, value in flags}, rest


def one_of(flags: dict[str, str], letters: str, what: str) -> str:
    chosen = [letter for letter in letters if letter in flags]
    if len(chosen) > 1:
        raise ValueError(f"incompatible {what} options: -{' and -'.join(chosen)}")
    return "".join(chosen)


def check_count(arguments: Sequence[str], flag: str, least: int, most: int | None = None) -> None:
    if len(arguments) < least:
        raise ValueError(f"not enough arguments for -{flag}")
    if most is not None and len(arguments) > most:
        raise ValueError(f"too many arguments for -{flag}")


def for_each(names: Sequence[str], action: Callable[[str], None]) -> None:
    """A wrong name does not hold up those after it. Raises one ValueError for them all."""
    errors = []
    for name in names:
        try:
            action(name)
        except ValueError as error:
            errors.append(str(error))
    if errors:
        raise ValueError("; ".join(errors))
