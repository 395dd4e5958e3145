"""`Console`: where commands are declared."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar, overload

from rlserver._util.permissions import PERMISSIONS, Permission
from rlserver.apps.console.function import Function, RawFunction, Values
from rlserver.apps.console.tree import Command, CommandError

if TYPE_CHECKING:
    import argparse

    from rlserver import Session
    from rlserver.apps.console.progress import Tracked
    from rlserver.apps.placement import Around

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


class Console:
    """An application made of commands. `namespace` is what its `python` command starts with."""

    Error = CommandError

    def __init__(
        self, prompt: str = "> ", *, banner: str = "", namespace: dict[str, Any] | None = None
    ) -> None:
        # Its history goes by the module that made it, so that two programs do not share one.
        self.__module__ = sys._getframe(1).f_globals.get("__name__", "__main__")
        self.prompt = prompt
        self.banner = banner
        self._root = Command()
        self._around: list[Around] = []
        self._namespace = namespace
        self._has_builtins = False

    @overload
    def command(self, name: F, /) -> F: ...

    @overload
    def command(
        self,
        name: str | None = None,
        *,
        complete: Mapping[str, Values] | None = None,
        secret: str | Iterable[str] = (),
        confirm: str | None = None,
        pager: bool = False,
        raw: bool = False,
        users: str | Iterable[str] | None = None,
        needs: Permission | Iterable[Permission] = (),
    ) -> Callable[[F], F]: ...

    def command(
        self, name: Any = None, *, users: Any = None, needs: Any = (), raw: bool = False, **options: Any
    ) -> Any:
        """Make a typed function a command, and return it unchanged. A name of several words makes a group.

        `complete` maps parameters to their values, or to functions that return them. Parameters named in
        `secret` are asked for unseen. `confirm` is a question, which may hold `{parameter}`. With `pager`,
        a long result is shown a screen at a time. `users` and `needs` say who may run it, and with what
        `--allow`. With `raw`, the function gets its words as one list, unparsed.
        """
        if callable(name) or isinstance(name, classmethod):
            return self.command(users=users, needs=needs, raw=raw, **options)(name)

        def register(function: F) -> F:
            target: Any = function.__func__ if isinstance(function, classmethod | staticmethod) else function
            command = (RawFunction if raw else Function)(target, **options)
            command.users = None if users is None else frozenset(_several(users))
            command.needs = _several(needs)
            if unknown := set(command.needs) - PERMISSIONS.keys():
                raise ValueError(f"needs takes files, commands and eval, not {unknown.pop()!r}")
            self._root.add(name or target.__name__.strip("_").replace("_", "-"), command)
            command.log_problem()
            return function

        return register

    def mount(
        self,
        commands: object,
        name: str | None = None,
        *,
        users: str | Iterable[str] | None = None,
        only: str | Iterable[str] | None = None,
        run: Callable[[argparse.Namespace], object] | None = None,
    ) -> None:
        """Add an existing command line, under `name` or beside the other commands.

        It may be a click command, a Typer or Flask app, the module `django.core.management`, a `cmd.Cmd` or
        an `argparse.ArgumentParser`. For the last, `run(namespace)` is called, by default `namespace.func`.
        `only` names the commands to offer. Raises TypeError or ValueError.
        """
        from rlserver.apps.console.mounts import commands_of

        for word, command in commands_of(
            commands, name, None if only is None else _several(only), run
        ).items():
            command.users = None if users is None else frozenset(_several(users))
            self._root.add(word, command)

    def around(self, function: F) -> F:
        """Wrap the program's commands, their completers and results, and `python`'s statements.

        `function` takes no arguments, and is a generator that yields once or returns a context manager.
        It runs on the thread or loop of what it wraps. The first one registered is the outermost.
        """
        if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
            raise TypeError("around takes a plain function, since it also wraps commands that have no loop")
        if not callable(function):
            raise TypeError(f"around takes a generator or context-manager function, not {function!r}")
        self._around.append(contextmanager(function) if inspect.isgeneratorfunction(function) else function)
        return function

    def remove(self, *names: str) -> None:
        """Take commands away, built in or not. Raises KeyError for one that is not there."""
        for name in names:
            del self._path(name)[-2].children[name.split()[-1]]

    def restrict(self, name: str, users: str | Iterable[str]) -> None:
        """Limit a command, and those under it, to these users. Raises KeyError if it is not there."""
        self._path(name)[-1].users = frozenset(_several(users))

    def track(self, items: Iterable[T], description: str = "", *, total: int | None = None) -> Tracked[T]:
        """In a command, show a progress bar while `for` or `async for` goes through `items`."""
        from rlserver.apps.console.progress import Tracked

        return Tracked(items, description, total)

    async def __call__(self, session: Session) -> int:
        from rlserver.apps.console.conversation import converse

        return await converse(session, self._all_commands(), self._around, self.prompt, self.banner)

    def _all_commands(self) -> Command:
        """The built-in ones are loaded when they are first needed, which in most workers is never."""
        if not self._has_builtins:
            from rlserver.apps.console.builtins import add_all

            add_all(self._root, self._namespace)
            self._has_builtins = True
        return self._root

    def _problems(self) -> list[str]:
        """What `--check` reports."""
        found = ((command.name, command.problem()) for command in self._root.walk() if not command.builtin)
        return [f"the command {name} cannot work: {problem}" for name, problem in found if problem]

    def _path(self, name: str) -> list[Command]:
        path = self._all_commands().find(name.split())
        if len(path) != len(name.split()) + 1 or len(path) == 1:
            raise KeyError(f"there is no command called {name}")
        return path


def _several(names: Any) -> tuple[Any, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
