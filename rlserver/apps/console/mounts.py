"""Click groups and `cmd.Cmd` objects as commands, unchanged."""

from __future__ import annotations

import cmd
import inspect
import sys

import click

from rlserver import Completion, Session
from rlserver.apps.console import clicking
from rlserver.apps.console.tree import Command, Leave, arguments, require
from rlserver.apps.route import Route


def commands_of(source: object, name: str | None) -> dict[str, Command]:
    """By the names under which they join the console."""
    if isinstance(source, cmd.Cmd):
        return _cmd_commands(source, name)
    if isinstance(source, click.Group) and name is None:
        context = click.Context(source)
        found = {word: source.get_command(context, word) for word in source.list_commands(context)}
        return {word: _Click(source, command, [word]) for word, command in found.items() if command}
    if isinstance(source, click.Command):
        return {name or source.name or "": _Click(source, source, [])}
    raise TypeError(f"mount takes a click command or an instance of cmd.Cmd, not {source!r}")


class _Click(Command):
    """`top` is what was mounted, so that a group's own callback runs before each of its commands."""

    def __init__(self, top: click.Command, command: click.Command, lead: list[str]) -> None:
        super().__init__(command.get_short_help_str(70))
        self._top, self._command, self._lead = top, command, lead
        self.origin = f"the click command {command.name}"

    async def run(self, route: Route, rest: str) -> None:
        session, words = route.channel.session, [*self._lead, *arguments(rest)]
        require(session, clicking.permissions(self._top, words))
        route.styled = True

        def invoke() -> object:
            name = "" if self._lead else self.name
            try:
                with self._top.make_context(name, words, color=True, **clicking.layout(session)) as context:
                    return self._top.invoke(context)
            except click.exceptions.NoArgsIsHelpError as error:
                click.echo(error.format_message(), err=True)
                raise SystemExit(error.exit_code) from None

        if inspect.isawaitable(result := await route.channel.placement.blocking(invoke)):
            await route.channel.placement.awaiting(lambda: result)

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> list[Completion]:
        words = [*self._lead, *words]
        require(route.channel.session, clicking.permissions(self._top, words))
        return await route.channel.placement.brief(
            lambda: clicking.completions(self._top, self.name, words, prefix).found
        )

    def help(self, session: Session) -> str:
        return clicking.help_text(self._command, self.name, session)


def _cmd_commands(shell: cmd.Cmd, name: str | None) -> dict[str, Command]:
    shell.stdin, shell.stdout = _Standard("stdin"), _Standard("stdout")  # type: ignore[assignment]
    shell.preloop()
    words = [each[3:] for each in dir(shell) if each.startswith("do_") and each not in ("do_help", "do_EOF")]
    commands: dict[str, Command] = {f"{name or ''} {word}".strip(): _Cmd(shell, word) for word in words}
    if name:
        about = inspect.cleandoc(type(shell).__doc__ or "").partition("\n")[0]
        return {name: Command(about), **commands}
    return commands


class _Standard:
    """Whatever `sys.stdin` or `sys.stdout` is at the time. A Cmd would keep those of its own making."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> object:
        return getattr(getattr(sys, self._name), attribute)


class _Cmd(Command):
    def __init__(self, shell: cmd.Cmd, word: str) -> None:
        self._doc = inspect.getdoc(getattr(shell, f"do_{word}")) or ""
        super().__init__(self._doc.partition("\n")[0])
        self._shell, self._word = shell, word
        self.origin = f"the method {type(shell).__qualname__}.do_{word}"
        self.needs = ["commands"] if word == "shell" else []

    async def run(self, route: Route, rest: str) -> None:
        shell = self._shell
        route.styled = True

        def obey() -> bool:
            line = shell.precmd(f"{self._word} {rest}".strip())
            return shell.postcmd(shell.onecmd(line), line)

        if await route.channel.placement.blocking(obey):
            raise Leave

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> list[Completion]:
        line = f"{self._word} {rest}"
        complete = getattr(self._shell, f"complete_{self._word}", self._shell.completedefault)
        span = len(line) - len(prefix), len(line)
        return await route.channel.placement.brief(
            lambda: list(map(Completion, complete(prefix, line, *span) or ()))
        )

    def help(self, session: Session) -> str:
        if explain := getattr(self._shell, f"help_{self._word}", None):
            explain()
            return ""
        return self._doc or f"Usage: {self.name} ..."
