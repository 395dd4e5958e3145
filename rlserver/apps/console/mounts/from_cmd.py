"""The `do_` methods of a `cmd.Cmd`."""

from __future__ import annotations

import cmd
import inspect
import sys
from collections.abc import Collection, Iterable

from rlserver import Session
from rlserver.apps.console.candidates import Candidate
from rlserver.apps.console.mounts import check_names, under
from rlserver.apps.console.tree import Command, Leave
from rlserver.apps.route import Route


def cmd_commands(shell: cmd.Cmd, name: str | None, only: Collection[str] | None) -> dict[str, Command]:
    words = [each[3:] for each in dir(shell) if each.startswith("do_") and each not in ("do_help", "do_EOF")]
    check_names(only, words)
    shell.stdin, shell.stdout = _PresentStream("stdin"), _PresentStream("stdout")  # type: ignore[assignment]
    shell.preloop()
    summary = inspect.cleandoc(type(shell).__doc__ or "").partition("\n")[0]
    return under(
        name, summary, {word: CmdCommand(shell, word) for word in words if only is None or word in only}
    )


class _PresentStream:
    """Whatever `sys.stdin` or `sys.stdout` is at the time. A Cmd would keep the ones that it began with."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> object:
        return getattr(getattr(sys, self._name), attribute)


class CmdCommand(Command):
    """It gets its line as typed, so a quote in it is an ordinary character."""

    syntax = "text"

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

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> Iterable[Candidate]:
        line = f"{self._word} {rest}"
        complete = getattr(self._shell, f"complete_{self._word}", self._shell.completedefault)
        span = len(line) - len(prefix), len(line)
        return await route.channel.placement.brief(lambda: list(complete(prefix, line, *span) or ()))

    async def explain(self, route: Route, words: list[str]) -> None:
        if explain := getattr(self._shell, f"help_{self._word}", None):
            await route.channel.placement.blocking(explain)
        else:
            await super().explain(route, words)

    def help(self, session: Session) -> str:
        return self._doc or f"Usage: {self.name} ..."
