"""`help`, which needs neither click nor rich for its list."""

from __future__ import annotations

from rlserver import Ansi, Completion, Session
from rlserver._util.text import printable
from rlserver.apps.console.tree import Command, arguments
from rlserver.apps.route import Route
from rlserver.apps.text import styled


class Help(Command):
    def __init__(self, root: Command) -> None:
        super().__init__("List the commands, or explain one.")
        self._root = root

    async def run(self, route: Route, rest: str) -> None:
        session, words = route.channel.session, arguments(rest)
        names = ["help"] if "--help" in words else [word for word in words if word != "--where"]
        command, unused = self._find(session, names)
        if unused and (command is self._root or command.children):
            raise command.unknown(session, unused[0])
        if command is not self._root and "--where" in words:
            route.print(f"{command.name} is {command.origin}")
            return
        sections = [] if command is self._root else [command.help(session)]
        offered = command.offered(session).values()
        width = max((len(child.name) for child in offered), default=0)
        for title, builtin in (
            ("Commands", False),
            ("Built in" if command is self._root else "Commands", True),
        ):
            if rows := [_row(child, width, session) for child in offered if child.builtin == builtin]:
                sections.append(Ansi("\n".join([styled(f"{title}:", "bold"), *rows])))
        if any(sections):
            route.print(*filter(None, sections), sep="\n\n")

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> list[Completion]:
        session = route.channel.session
        command, unused = self._find(session, words)
        offered = {} if unused else command.offered(session)
        return [Completion(word, child.summary) for word, child in sorted(offered.items())]

    def help(self, session: Session) -> str:
        return f"Usage: {self.name} [--where] [COMMAND]\n\n  {self.summary} --where says where it is defined."

    def _find(self, session: Session, words: list[str]) -> tuple[Command, list[str]]:
        command = self._root
        while words and words[0] in command.offered(session):
            command, words = command.children[words[0]], words[1:]
        return command, words


def _row(command: Command, width: int, session: Session) -> str:
    summary = command.summary or ", ".join(command.offered(session))
    room = max(session.size[0] - width - 8, 10) if session.interactive else 500
    return f"  {styled(command.name.ljust(width), 'green')}  {printable(summary, room)}".rstrip()
