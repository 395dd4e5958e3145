"""Django's management commands."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Collection
from typing import Any

from rlserver._util.permissions import Permission
from rlserver.apps.console.mounts import check_names, under
from rlserver.apps.console.mounts.from_argparse import ArgparseCommand, Parser
from rlserver.apps.console.tree import REFUSED, Command, CommandError

_TAKE_OVER_THE_PROCESS = ("runserver", "testserver", "test", "dbshell")
"""They restart the program, swap its databases, or use its terminal. Only `only` can offer them."""
_ALWAYS_NEED: dict[str, Permission] = {"shell": "eval", "dbshell": "commands"}
_LEFT_OUT_OPTIONS = ("settings", "pythonpath")


def django_commands(management: Any, name: str | None, only: Collection[str] | None) -> dict[str, Command]:
    if not __import__("django.apps").apps.apps.ready:
        raise RuntimeError("call django.setup(), or make the WSGI or ASGI application, before mounting")
    apps = management.get_commands()
    check_names(only, apps)
    commands: dict[str, Command] = {}
    for word in sorted(apps.keys() - _TAKE_OVER_THE_PROCESS if only is None else only):
        commands[word] = DjangoCommand(management, apps[word], word)
        if permission := "eval" if only is None else _ALWAYS_NEED.get(word):
            commands[word].needs = [permission]
    return under(name, "Django's management commands.", commands)


class DjangoCommand(ArgparseCommand):
    """Its module is imported when it is first listed or used. Each run gets a new instance, as in Django."""

    def __init__(self, management: Any, app: Any, word: str) -> None:
        super().__init__("", [])
        self._management, self._app, self._word = management, app, word
        self.origin = f"the management command {word} of {app}"
        self.load_summary = self._load_summary

    def _load_summary(self) -> str:
        try:
            return " ".join(str(self._instance().help).split())
        except Exception as error:  # One broken command must not hide the list.
            return f"It cannot be loaded: {type(error).__name__}."

    def _instance(self) -> Any:
        if isinstance(self._app, str):
            return self._management.load_command_class(self._app, self._word)
        return type(self._app)()

    def parser(self) -> Parser:
        command = self._instance()
        command._called_from_command_line = True
        parser = command.create_parser("", self._word)
        for action in parser._actions:
            if action.dest in _LEFT_OUT_OPTIONS:
                action.help = argparse.SUPPRESS
        parser.prog, parser.django_command = self.name, command
        return parser  # type: ignore[no-any-return]

    def execute(self, parser: Any, words: list[str]) -> None:
        """Not `run_from_argv`, which changes `sys.path` and the environment, and closes the connections."""
        options = vars(parser.parse_args(words))
        if given := next(filter(options.get, _LEFT_OUT_OPTIONS), None):
            raise CommandError(f"not allowed: --{given} would change the running program", REFUSED)
        try:
            parser.django_command.execute(*options.pop("args", ()), **options)
        except self._management.CommandError as error:
            if "\n" not in str(error):
                raise CommandError(str(error), error.returncode) from None
            print(error, file=sys.stderr)
            raise SystemExit(error.returncode) from None
