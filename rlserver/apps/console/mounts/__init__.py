"""Command lines that a program already has, as commands of its console.

No framework is a dependency: each is recognised only if the program has imported it. What a framework offers
that would reach the host needs the matching permission, or is left out.
"""

from __future__ import annotations

import argparse
import cmd
import sys
from collections.abc import Callable, Collection, Iterable
from typing import Any

from rlserver._util.text import did_you_mean
from rlserver.apps.console.tree import Command


def commands_of(
    source: Any, name: str | None, only: Collection[str] | None, run: Callable[[Any], object] | None
) -> dict[str, Command]:
    """The commands, by the names under which they join the console."""
    if isinstance(source, argparse.ArgumentParser):
        from rlserver.apps.console.mounts.from_argparse import argparse_commands

        return argparse_commands(source, name, only, run)
    if run is not None:
        raise TypeError("run goes only with an argparse.ArgumentParser")
    if isinstance(source, cmd.Cmd):
        from rlserver.apps.console.mounts.from_cmd import cmd_commands

        return cmd_commands(source, name, only)
    if source is not None and source is sys.modules.get("django.core.management"):
        from rlserver.apps.console.mounts.from_django import django_commands

        return django_commands(source, name, only)
    from rlserver.apps.console.mounts import from_click

    if _is_a(source, "flask", "Flask"):
        return from_click.flask_commands(source, name, only)
    if _is_a(source, "typer", "Typer"):
        source = sys.modules["typer.main"].get_command(source)
    if hasattr(source, "make_context") and not isinstance(source, type):
        return from_click.click_commands(source, name, only)
    raise TypeError(
        "mount takes a click command, a Typer or Flask app, django.core.management, "
        f"an argparse.ArgumentParser or an instance of cmd.Cmd, not {source!r}"
    )


def check_names(only: Iterable[str] | None, known: Collection[str]) -> None:
    for word in only or ():
        if word not in known:
            raise ValueError(f"only names {word}, but there is no such command.{did_you_mean(word, known)}")


def under(name: str | None, summary: str, commands: dict[str, Command]) -> dict[str, Command]:
    """The commands as a group called `name`, or as they are if there is none."""
    if name is None:
        return commands
    return {name: Command(summary), **{f"{name} {word}": command for word, command in commands.items()}}


def _is_a(source: object, module: str, name: str) -> bool:
    return isinstance(source, getattr(sys.modules.get(module), name, ()))
