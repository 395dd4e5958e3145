"""Commands of click, and of what is built on it: rich-click, Typer and Flask."""

from __future__ import annotations

import copy
import inspect
import logging
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import click

from rlserver import Session
from rlserver.apps.console import clicking
from rlserver.apps.console.candidates import Candidate
from rlserver.apps.console.mounts import check_names
from rlserver.apps.console.tree import MISUSED, UNKNOWN, Command, CommandError, arguments, require
from rlserver.apps.route import Route

logger = logging.getLogger("rlserver.console")

Surroundings = Callable[[], AbstractContextManager[Any]]
"""Entered around each use of a command. What it yields, if anything, is the context's `obj`."""


def click_commands(
    top: Any, name: str | None, only: Collection[str] | None, surroundings: Surroundings = nullcontext
) -> dict[str, Command]:
    top = _offered(top, only)
    if name is not None or not clicking.is_group(top):
        return {name or top.name or "": ClickCommand(top, top, [], surroundings)}
    context, commands = clicking.context_for(top, ""), dict[str, Command]()
    for word in top.list_commands(context):
        if command := top.get_command(context, word):
            for each in (word, *(getattr(command, "aliases", None) or ())):
                commands[each] = ClickCommand(top, command, [each], surroundings)
                commands[each].hidden = command.hidden or each != word
    return commands


def flask_commands(app: Any, name: str | None, only: Collection[str] | None) -> dict[str, Command]:
    """The app's own commands, its extensions', and `routes`. Flask's `run` and `shell` are left out."""
    from importlib.metadata import entry_points

    cli: Any = __import__("flask.cli").cli

    @contextmanager
    def in_app() -> Iterator[Any]:
        with app.app_context():
            yield cli.ScriptInfo(create_app=lambda: app, set_debug_flag=False)

    others = click.Group(commands=[cli.routes_command])
    for plugin in entry_points(group="flask.commands"):
        try:
            if plugin.name not in ("run", "shell"):
                others.add_command(plugin.load(), plugin.name)
        except Exception as error:
            logger.warning("The Flask command %s cannot be loaded: %r", plugin.name, error)
    sources = [app.cli, others]
    top = click.CommandCollection(app.name, sources, help=f"The commands of the Flask app {app.name}.")
    return click_commands(top, name, only, in_app)


def _offered(top: Any, only: Collection[str] | None) -> Any:
    """A copy without Typer's options that change the server's shell, and with only the named commands."""
    offered = copy.copy(top)
    offered.params = [
        param for param in top.params if getattr(param.callback, "__module__", "") != "typer.completion"
    ]
    if only is None:
        return offered
    context = clicking.context_for(top, "")
    check_names(only, top.list_commands(context) if clicking.is_group(top) else [])
    kept = {word: top.get_command(context, word) for word in top.list_commands(context) if word in only}
    names = {command.name for command in kept.values()}

    def get_command(context: Any, word: str) -> Any:
        found = top.get_command(context, word)  # The word may be an alias or a prefix.
        return found if found is not None and (word in kept or found.name in names) else None

    offered.commands, offered.get_command, offered.list_commands = kept, get_command, lambda _: list(kept)
    return offered


class ClickCommand(Command):
    """`top` is what was mounted, so that a group's own callback runs before each of its commands."""

    def __init__(self, top: Any, command: Any, lead: list[str], surroundings: Surroundings) -> None:
        super().__init__(command.get_short_help_str(70))
        self._top, self._lead, self._surroundings = top, lead, surroundings
        self.origin = f"the click command {command.name}"
        self.hidden = command.hidden
        # Flask's own top-level command has `shell`, and an option that imports any module.
        self.needs = ["eval"] if any(base.__name__ == "FlaskGroup" for base in type(top).__mro__) else []

    @property
    def _top_name(self) -> str:
        return "" if self._lead else self.name

    async def run(self, route: Route, rest: str) -> None:
        session, words = route.channel.session, [*self._lead, *arguments(rest)]
        route.styled = True

        def invoke() -> object:
            with self._surroundings() as obj:
                self._require_files(session, words)
                settings = {"color": True, **clicking.layout(session), **({"obj": obj} if obj else {})}
                try:
                    with self._top.make_context(self._top_name, words, **settings) as context:
                        return self._top.invoke(context)
                except Exception as error:
                    if type(error).__name__ != "NoArgsIsHelpError":
                        raise
                    print(error.format_message(), file=sys.stderr)  # type: ignore[attr-defined]
                    raise SystemExit(MISUSED) from None

        async def finish() -> None:
            with self._surroundings():
                await result  # type: ignore[misc]

        if inspect.isawaitable(result := await route.channel.placement.blocking(invoke)):
            await route.channel.placement.awaiting(finish)

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> Iterable[Candidate]:
        words = [*self._lead, *words]

        def find() -> Iterable[Candidate]:
            with self._surroundings() as obj:
                self._require_files(route.channel.session, words)
                settings = {"obj": obj} if obj else {}
                return clicking.completions(self._top, self.name, words, prefix, **settings).found

        return await route.channel.placement.brief(find)

    async def explain(self, route: Route, words: list[str]) -> None:
        def show() -> None:
            context = clicking.context_for(
                self._top, self._top_name, **clicking.layout(route.channel.session)
            )
            for word in [*self._lead, *words]:
                if not clicking.is_group(context.command):
                    break
                if (command := context.command.get_command(context, word)) is None:
                    raise CommandError(f"{context.command_path.strip()} has no command {word}", UNKNOWN)
                context = clicking.context_for(command, word, context)
            if text := context.command.get_help(context):  # Typer prints its help, and returns nothing.
                print(text.rstrip("\n"))

        route.styled = True
        await route.channel.placement.blocking(show)

    def subcommands(self, words: list[str]) -> Iterator[int]:
        command = self._top
        for index, word in enumerate([*self._lead, *words], -len(self._lead)):
            if not clicking.is_group(command):
                break
            context = clicking.context_for(command, "", resilient_parsing=True)
            # Only a listed name is looked up. A group's own look-up may fail, or import what it is given.
            if word in command.list_commands(context) and (found := command.get_command(context, word)):
                command = found
                if index >= 0:
                    yield index

    def _require_files(self, session: Session, words: list[str]) -> None:
        """A command that takes a file's name needs `files`, and so does any line that might lead to one."""
        reached = [self._top]
        for word in [] if session.allows("files") else words:
            for group in list(filter(clicking.is_group, reached)):
                context = clicking.context_for(group, "", resilient_parsing=True)
                try:
                    named = group.resolve_command(context, [word])[1]
                except Exception:  # Many groups fail in their own way on a word that is no command.
                    named = None
                if named is not None and named not in reached:
                    reached.append(named)
        if any(map(clicking.names_files, reached)):
            require(session, ["files"])
