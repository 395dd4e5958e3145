"""`help`, which needs neither click nor rich for its list."""

from __future__ import annotations

from collections.abc import Iterable

from rlserver import Ansi, Completion, Session
from rlserver._util.pieces import Piecewise, pieces
from rlserver._util.text import printable
from rlserver.apps.console.candidates import Candidate, text_of
from rlserver.apps.console.data import as_json
from rlserver.apps.console.tree import Command, arguments, require
from rlserver.apps.route import Route
from rlserver.apps.text import styled


class Help(Command):
    def __init__(self, root: Command) -> None:
        super().__init__("List the commands, or explain one.")
        self._root = root

    async def run(self, route: Route, rest: str) -> None:
        session, words = route.channel.session, arguments(rest)
        names = (
            ["help"] if "--help" in words else [word for word in words if word not in ("--where", "--json")]
        )
        command, unused = self._find(session, names)
        if unused and (command is self._root or command.children):
            raise command.unknown(session, unused[0])
        offered = list((await command.described(session)).values())
        if "--json" in words:
            listed = [{"name": each.name, "summary": each.summary} for each in offered or [command]]
            route.print(as_json(listed, indent=session.interactive))
        elif command is not self._root and "--where" in words:
            route.print(f"{command.name} is {command.origin}")
        else:
            if command is not self._root:
                await command.explain(route, unused)
            self._list(route, offered, is_root=command is self._root)

    def _list(self, route: Route, commands: list[Command], *, is_root: bool) -> None:
        session, width = route.channel.session, max((len(each.name) for each in commands), default=0)
        gap = "" if is_root else "\n"
        for title, builtin in (("Commands", False), ("Built in" if is_root else "Commands", True)):
            if rows := [_row(each, width, session) for each in commands if each.builtin == builtin]:
                route.print(Ansi("\n".join([gap + styled(f"{title}:", "bold"), *rows])))
                gap = "\n"

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> Iterable[Candidate]:
        session = route.channel.session
        command, unused = self._find(session, words)
        if command is not self._root and not command.children and command.syntax == "words":
            require(session, command.needs)
            found = await command.complete(route, unused, prefix, rest)
            return Piecewise(
                [each for each in piece if len(unused) in command.subcommands([*unused, text_of(each)])]
                for piece in pieces(found)
            )
        offered = {} if unused else await command.described(session)
        return [Completion(word, child.summary) for word, child in sorted(offered.items())]

    def help(self, session: Session) -> str:
        where = "--where says where it is defined."
        return f"Usage: {self.name} [--where] [--json] [COMMAND]\n\n  {self.summary} {where}"

    def _find(self, session: Session, words: list[str]) -> tuple[Command, list[str]]:
        command = self._root
        while words and words[0] in command.children and command.children[words[0]].open_to(session):
            command, words = command.children[words[0]], words[1:]
        return command, words


def _row(command: Command, width: int, session: Session) -> str:
    summary = command.summary or ", ".join(command.offered(session))
    room = max(session.size[0] - width - 8, 10) if session.interactive else 500
    return f"  {styled(command.name.ljust(width), 'bright_blue')}  {printable(summary, room)}".rstrip()
