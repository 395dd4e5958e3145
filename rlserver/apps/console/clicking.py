"""What the console asks of a click command: its help, its completions, and whether it reaches the host.

Typer carries its own copy of click, so commands are known by what they can do, and not by their class.
"""

from __future__ import annotations

import io
import os
import sys
import typing
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import click

from rlserver import Completion, Session
from rlserver.apps.console.candidates import Candidate, file_completions, led_by

AWAITED = "parameter"
"""The type of a completion item that is no candidate, but names the parameter that is being typed."""


class Candidates(NamedTuple):
    found: Iterable[Candidate]
    parameter: str
    """The name of the one whose value is being typed, if it says so."""
    lead: str
    """The `--option=` before that value."""


def is_group(command: object) -> bool:
    return hasattr(command, "list_commands")


def context_for(command: Any, name: str, parent: Any = None, **settings: Any) -> Any:
    """A context for looking at a command. Nothing is parsed, and no callback runs."""
    return command.context_class(command, parent, info_name=name, **settings | dict(command.context_settings))


def layout(session: Session) -> dict[str, Any]:
    return {"terminal_width": max(min(session.size[0] - 1, 100), 30)}


def completions(command: Any, name: str, words: list[str], prefix: str, **settings: Any) -> Candidates:
    lead = prefix[: prefix.find("=") + 1] if prefix.startswith("-") else ""
    package = "click" if isinstance(command, click.Command) else "typer._click"
    module = __import__(f"{package}.shell_completion", fromlist=["ShellComplete"])
    # The class is abstract in Typer, but this method needs only these three attributes.
    state = type("State", (), {"cli": command, "ctx_args": settings, "prog_name": name})
    try:
        items = module.ShellComplete.get_completions(state, list(words), prefix)
    except sys.modules[f"{package}.exceptions"].ClickException:
        items = []
    found: Iterable[Candidate]
    found = [Completion(lead + str(item.value), item.help or "") for item in items if item.type == "plain"]
    if any(item.type in ("file", "dir") for item in items):
        found = chain(found, led_by(lead, file_completions(prefix.removeprefix(lead))))
    return Candidates(found, next((item.value for item in items if item.type == AWAITED), ""), lead)


def names_files(command: Any) -> bool:
    """Whether one of the command's own parameters is a file on the server."""
    return any(map(_is_file, command.params))


def _is_file(param: Any) -> bool:
    if described := getattr(param, "type_descriptor", None):
        return bool(described.is_file or described.is_path or _holds_path(described.annotation))
    kinds = [param.type, *getattr(param.type, "types", ())]
    by_function = any(_holds_path(getattr(kind, "func", None)) for kind in kinds)
    return by_function or any(
        base.__name__ in ("File", "Path") for kind in kinds for base in type(kind).__mro__
    )


def _holds_path(annotation: Any) -> bool:
    is_path = isinstance(annotation, type) and issubclass(annotation, os.PathLike | io.IOBase)
    return is_path or annotation is open or any(map(_holds_path, typing.get_args(annotation)))
