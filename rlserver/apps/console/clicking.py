"""What the console asks of any click command: its help, its completions, and whether it reaches the host."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import click
from click.shell_completion import ShellComplete

from rlserver import Completion, Session
from rlserver._util.permissions import Permission


class Completions(NamedTuple):
    found: list[Completion]
    parameter: str
    """The name of the one whose value is being typed, if any."""
    lead: str
    """The `--option=` before that value."""


def help_text(command: click.Command, name: str, session: Session) -> str:
    return command.get_help(
        click.Context(command, info_name=name, **layout(session) | dict(command.context_settings))
    )


def layout(session: Session) -> dict[str, Any]:
    return {"terminal_width": max(min(session.size[0] - 1, 100), 30)}


def completions(command: click.Command, name: str, words: list[str], prefix: str) -> Completions:
    lead = prefix[: prefix.find("=") + 1] if prefix.startswith("-") else ""
    try:
        items = ShellComplete(command, {}, name, "").get_completions(list(words), prefix)
    except click.ClickException:
        items = []
    found = [Completion(lead + str(item.value), item.help or "") for item in items if item.type == "plain"]
    if any(item.type in ("file", "dir") for item in items):
        found += [item._replace(text=lead + item.text) for item in _files(prefix.removeprefix(lead))]
    at_option = prefix.startswith("-") and not lead
    return Completions(
        found, "" if at_option else _awaited(command, [*words, lead[:-1]] if lead else words), lead
    )


def _awaited(command: click.Command, words: list[str]) -> str:
    """The parameter that the next word would go to."""
    takes_value = {
        flag: param
        for param in command.params
        if isinstance(param, click.Option) and not param.is_flag
        for flag in param.opts
    }
    waiting = [param for param in command.params if isinstance(param, click.Argument)]
    option = None
    for word in words:
        if option is None and not word.startswith("-") and waiting and waiting[0].nargs == 1:
            del waiting[0]
        option = takes_value.get(word) if option is None else None
    param = option or (waiting[0] if waiting else None)
    return param.name or "" if param else ""


def _files(prefix: str) -> list[Completion]:
    import glob
    import os
    from itertools import islice

    paths = sorted(islice(glob.iglob(glob.escape(prefix) + "*"), 10_000))
    return [Completion(f"{path}/", suffix="") if os.path.isdir(path) else Completion(path) for path in paths]


def permissions(command: click.Command, words: Iterable[str]) -> list[Permission]:
    """`files` if the command, or any under it that `words` might name, takes a file's name."""
    reached = [command]
    for word in words:
        groups = [each for each in reached if isinstance(each, click.Group)]
        named = [group.get_command(click.Context(group), word) for group in groups]
        reached += [each for each in named if each is not None and each not in reached]
    kinds = [param.type for each in reached for param in each.params]
    kinds += [inner for kind in kinds if isinstance(kind, click.Tuple) for inner in kind.types]
    return ["files"] if any(isinstance(kind, click.File | click.Path) for kind in kinds) else []
