"""The commands of a console, by name. One tree serves all its sessions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Literal

from rlserver._util.permissions import Permission
from rlserver._util.text import did_you_mean, printable
from rlserver._util.threads import on_thread
from rlserver.apps.console.words import MOST_WORDS, WORD, open_quote, split, texts

if TYPE_CHECKING:
    from rlserver import Session
    from rlserver.apps.console.candidates import Candidate
    from rlserver.apps.route import Route

FAILED, MISUSED, REFUSED, UNKNOWN, INTERRUPTED = 1, 2, 126, 127, 130
_DEEPEST = 16
_LONGEST_NAME = 10_000
"""A command's name is looked for in this many characters of a line."""


class CommandError(Exception):
    """A failure that the command expects: the user sees the message, and nothing is logged."""

    def __init__(self, message: str, status: int = FAILED) -> None:
        super().__init__(message)
        self.status = status


class Leave(BaseException):
    """Ends the session, with a status or with that of the script so far."""

    def __init__(self, status: int | None = None) -> None:
        self.status = status


class Command:
    """On its own, a name that only holds other commands. Subclasses do something."""

    syntax: Literal["words", "text", "code"] = "words"
    """Words are quoted as in a shell. Text has no quotes. Code has no continued lines either."""

    def __init__(self, summary: str = "") -> None:
        self.name = ""
        """All its words."""
        self.summary = summary
        self.load_summary: Callable[[], str] | None = None
        """Set until the summary has been found, where that is too slow for the loop."""
        self.hidden = False
        """Whether it is left out of help and completion, as an alias is. It still runs."""
        self.origin = "a group of commands"
        self.builtin = False
        self.users: frozenset[str] | None = None
        self.needs: Sequence[Permission] = ()
        self.children: dict[str, Command] = {}

    async def run(self, route: Route, rest: str) -> None:
        """`rest` is the line after the command's name."""
        session = route.channel.session
        if words := arguments(rest):
            raise self.unknown(session, words[0])
        raise CommandError(f"one of these must follow: {', '.join(self.offered(session))}", MISUSED)

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> Iterable[Candidate]:
        """What may follow `words`, unquoted. `rest` is the same as typed, as far as the cursor.

        The result is read with pauses, so it must not go through anything that the program can change.
        """
        return []

    def help(self, session: Session) -> str:
        return f"Usage: {self.name} COMMAND ..."

    async def explain(self, route: Route, words: list[str]) -> None:
        """Print what `help` has to say. `words` may name a subcommand that is not among the children."""
        route.print(self.help(route.channel.session))

    def subcommands(self, words: list[str]) -> Iterable[int]:
        """The indexes of the words that name such subcommands. It is called at each key."""
        return ()

    def problem(self) -> str | None:
        """Why the command can never work, for `--check`."""
        return None

    def walk(self) -> Iterator[Command]:
        yield self
        for child in self.children.values():
            yield from child.walk()

    def open_to(self, session: Session) -> bool:
        return self.users is None or session.user in self.users

    def offered(self, session: Session) -> dict[str, Command]:
        return {
            word: child
            for word, child in self.children.items()
            if child.open_to(session) and not child.hidden
        }

    async def described(self, session: Session) -> dict[str, Command]:
        """`offered`, with every summary loaded."""
        offered = self.offered(session)
        for child in offered.values():
            if load := child.load_summary:
                child.summary, child.load_summary = await on_thread(load), None
        return offered

    def unknown(self, session: Session, word: str) -> CommandError:
        hint = did_you_mean(word.lower(), self.offered(session))
        if not hint and not self.name and "help" in self.children:
            hint = " Type help for a list."
        return CommandError(f"Unknown command: {printable(word, 60)}.{hint}", UNKNOWN)

    def find(self, words: Iterable[str]) -> list[Command]:
        """This command, and those that the first of `words` lead through."""
        path = [self]
        for word in words:
            if word not in path[-1].children:
                break
            path.append(path[-1].children[word])
        return path

    def resolve(self, line: str) -> tuple[list[Command], str]:
        """The path that the line's first words lead along, and the rest of the line."""
        head = list(islice(WORD.finditer(line, 0, _LONGEST_NAME), _DEEPEST))
        path = self.find(split(match[0])[0].text for match in head)
        return path, (line[head[len(path) - 2].end() :] if len(path) > 1 else line).lstrip()

    def add(self, name: str, command: Command) -> None:
        """A built-in command of that name gives way, with all that is under it."""
        words = name.split()
        if not words or [word.text for word in split(name)] != words or words[0].startswith("#"):
            raise ValueError(f"{name!r} cannot be the name of a command")
        parent = self
        for depth, word in enumerate(words, 1):
            old = parent.children.get(word)
            if old and old.builtin and not command.builtin:
                del parent.children[word]
                old = None
            if depth < len(words):
                node = old or Command()
            elif old and type(old) is not Command:
                raise ValueError(f"there is already a command called {name}")
            else:
                node = command
                if old:
                    node.children |= old.children
                    node.users = old.users if node.users is None else node.users
            node.name = " ".join(words[:depth])
            parent.children[word] = node
            parent = node


def arguments(rest: str) -> list[str]:
    words = texts(rest)
    if len(words) > MOST_WORDS:
        raise CommandError(f"more than {MOST_WORDS:,} arguments", MISUSED)
    if open_quote(rest):
        raise CommandError(f"unclosed quote in {printable(rest[split(rest)[-1].start :], 60)}", MISUSED)
    return words


def require(session: Session, needs: Iterable[Permission]) -> None:
    for permission in needs:
        if not session.allows(permission):
            raise CommandError(f"not allowed: the server needs --allow {permission}", REFUSED)


def admit(session: Session, path: Iterable[Command]) -> None:
    for command in path:
        if not command.open_to(session):
            raise CommandError(f"not allowed for the user {session.user}", REFUSED)
        require(session, command.needs)
