"""An `argparse.ArgumentParser`, with its subparsers.

argparse has no public way to look into a parser, so this reads private names, as completion tools do.
"""

from __future__ import annotations

import argparse
import copy
import inspect
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from rlserver import Completion, Session
from rlserver.apps.console.candidates import Candidate, file_completions, led_by
from rlserver.apps.console.mounts import check_names
from rlserver.apps.console.results import Results
from rlserver.apps.console.tree import MISUSED, UNKNOWN, Command, CommandError, arguments, require
from rlserver.apps.route import Route

Parser = argparse.ArgumentParser
Run = Callable[[argparse.Namespace], object]

_MOST_CHOICES = 10_000
"""They may be a huge `range`."""


def argparse_commands(
    top: Parser, name: str | None, only: Collection[str] | None, run: Run | None
) -> dict[str, Command]:
    branches = _branches(top)
    check_names(only, branches.choices if branches else [])
    if name is not None or branches is None:
        name = name or os.path.splitext(os.path.basename(top.prog))[0]
        return {name: _Mounted(renamed(top, name, only), [], top.description or "", run)}
    top, commands = renamed(top, "", only), dict[str, Command]()
    branches = _branches(top)
    listed = _listed(branches)
    for word in branches.choices:
        commands[word] = _Mounted(top, [word], listed.get(word, ""), run)
        commands[word].hidden = word not in listed
    return commands


def renamed(parser: Parser, name: str, only: Collection[str] | None = None) -> Parser:
    """A copy whose messages begin with `name`, not the server's own, and with `only` those commands."""
    made: Any = copy.copy(parser)
    made.prog = name
    if (old := _branches(parser)) is None:
        return made  # type: ignore[no-any-return]
    new, copies = copy.copy(old), dict[int, Parser]()
    kept = {id(branch) for word, branch in old.choices.items() if only is None or word in only}
    for word, branch in old.choices.items():  # A command comes before its aliases.
        if id(branch) in kept and id(branch) not in copies:
            copies[id(branch)] = renamed(branch, f"{name} {word}".strip())
    new.choices = new._name_parser_map = {
        word: copies[id(branch)] for word, branch in old.choices.items() if id(branch) in kept
    }
    new._choices_actions = [
        each for each in old._choices_actions if each.dest in new.choices and each.help != argparse.SUPPRESS
    ]
    new.hidden = {each.dest for each in old._choices_actions if each.help == argparse.SUPPRESS}
    made._actions = [new if action is old else action for action in parser._actions]
    made._action_groups = list(map(copy.copy, parser._action_groups))
    for group in made._action_groups:
        group._group_actions = [new if action is old else action for action in group._group_actions]
    return made  # type: ignore[no-any-return]


def _branches(parser: Parser) -> Any:
    """The action that holds the parser's subcommands, if it has any."""
    return next((action for action in parser._actions if action.nargs == argparse.PARSER), None)


def _listed(branches: Any) -> dict[str, str]:
    """The summary of each subcommand that is neither hidden nor an alias."""
    helps = {each.dest: each.help for each in branches._choices_actions}
    first_names = {id(branch): word for word, branch in reversed(branches.choices.items())}
    listed = {}
    for word, branch in branches.choices.items():
        if first_names[id(branch)] == word and word not in getattr(branches, "hidden", ()):
            note = " (deprecated)" if word in getattr(branches, "_deprecated", ()) else ""
            listed[word] = _summary(helps.get(word) or branch.description or "") + note
    return listed


def _summary(text: str) -> str:
    return " ".join(text.strip().partition("\n\n")[0].split())


def _is_file(action: argparse.Action) -> bool:
    kind = action.type
    is_path = isinstance(kind, type) and issubclass(kind, os.PathLike)
    return is_path or kind is open or any(base.__name__ == "FileType" for base in type(kind).__mro__)


class _Position(NamedTuple):
    """Where the words of a line have led."""

    parser: Parser
    awaited: argparse.Action | None
    subcommands: list[int]


def _walk(parser: Parser, words: list[str]) -> _Position:
    """Follow the words as argparse would, without running an action or converting a value."""
    waiting = [action for action in parser._actions if not action.option_strings]
    option: argparse.Action | None = None
    count, taken, options_ended = 0, 0, False
    for index, word in enumerate(words):
        is_number = word[1:].replace(".", "", 1).isdigit()
        if word == "--" and not options_ended:
            option, options_ended = None, True
        elif len(word) > 1 and word[0] in parser.prefix_chars and not (options_ended or is_number):
            option, count = _option(parser, word), 0
        elif option is not None:
            count += 1
        elif waiting and waiting[0].nargs == argparse.PARSER:
            if (branch := _branches(parser).choices.get(word)) is None:
                return _Position(parser, None, [])
            inner = _walk(branch, words[index + 1 :])
            return inner._replace(subcommands=[index, *(index + 1 + at for at in inner.subcommands)])
        elif waiting and (taken := taken + 1) >= _most_words(waiting[0]):
            waiting, taken = waiting[1:], 0
        if option is not None and count >= _most_words(option):
            option = None
    return _Position(parser, option or (waiting[0] if waiting else None), [])


def _option(parser: Parser, word: str) -> argparse.Action | None:
    """The option that `word` names or abbreviates. It is None if the word carries its own value."""
    known = parser._option_string_actions
    matches = [word] if word in known else [flag for flag in known if flag.startswith(word)]
    return known[matches[0]] if len(matches) == 1 else None


def _most_words(action: argparse.Action) -> int:
    if action.nargs in (None, argparse.OPTIONAL):
        return 1
    return action.nargs if isinstance(action.nargs, int) else sys.maxsize


def _candidates(parser: Parser, words: list[str], prefix: str) -> Iterable[Candidate]:
    parser, awaited, _ = _walk(parser, words)
    flag, equals, value = prefix.partition("=")
    if prefix.startswith("-") and not equals:
        shown = {flag: action.help or "" for flag, action in parser._option_string_actions.items()}
        return [Completion(flag, _summary(text)) for flag, text in shown.items() if text != argparse.SUPPRESS]
    lead = ""
    if prefix.startswith("-"):
        awaited, lead, prefix = _option(parser, flag), flag + equals, value
    if awaited is None:
        return []
    if awaited.nargs == argparse.PARSER:
        return [Completion(word, summary) for word, summary in _listed(awaited).items()]
    if _is_file(awaited):
        return led_by(lead, file_completions(prefix))
    choices = awaited.choices or ()
    return [Completion(lead + str(each)) for each in islice(choices, _MOST_CHOICES)]


class ArgparseCommand(Command):
    """Subclasses say what the parser is, and what to do with the namespace. Both run on a thread."""

    def __init__(self, summary: str, lead: list[str]) -> None:
        super().__init__(_summary(summary))
        self._lead = lead

    def parser(self) -> Parser:
        raise NotImplementedError

    def execute(self, parser: Parser, words: list[str]) -> object:
        raise NotImplementedError

    async def run(self, route: Route, rest: str) -> None:
        words, placement = [*self._lead, *arguments(rest)], route.channel.placement
        route.styled = True

        def finish(result: object) -> None:
            if isinstance(result, int) and not isinstance(result, bool):  # As with `sys.exit(main())`.
                raise SystemExit(result)
            Results(route, paged=False, builtin=False).show_from_thread(result)

        def call() -> object:
            result = self.execute(self._permitted(route.channel.session, words), words)
            if not inspect.isawaitable(result):
                finish(result)
            return result

        if inspect.isawaitable(pending := await placement.blocking(call)):
            result = await placement.awaiting(lambda: pending)
            await placement.blocking(lambda: finish(result))

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> Iterable[Candidate]:
        session, words = route.channel.session, [*self._lead, *words]
        return await route.channel.placement.blocking(
            lambda: _candidates(self._permitted(session, words), words, prefix)
        )

    async def explain(self, route: Route, words: list[str]) -> None:
        def show() -> None:
            parser = self.parser()
            for word in [*self._lead, *words]:
                if (branches := _branches(parser)) is None:
                    break
                if word not in branches.choices:
                    raise CommandError(f"{parser.prog} has no command {word}", UNKNOWN)
                parser = branches.choices[word]
            parser.print_help()

        route.styled = True
        await route.channel.placement.blocking(show)

    def _permitted(self, session: Session, words: list[str]) -> Parser:
        """The parser, unless the line might name a file, directly or as `@file`, and the user may not."""
        reached = [self.parser()]
        for word in words:
            named = [found.choices.get(word) for found in map(_branches, reached) if found]
            reached += [parser for parser in named if parser is not None and parser not in reached]
        prefixes = tuple("".join(parser.fromfile_prefix_chars or "" for parser in reached))
        actions = (action for parser in reached for action in parser._actions)
        if any(word.startswith(prefixes) for word in words) or any(map(_is_file, actions)):
            require(session, ["files"])
        return reached[0]


class _Mounted(ArgparseCommand):
    def __init__(self, top: Parser, lead: list[str], summary: str, run: Run | None) -> None:
        super().__init__(summary, lead)
        self._top, self._run = top, run
        self.origin = "an argparse command"
        self._streams = {name: getattr(sys, name) for name in ("stdin", "stdout", "stderr")}

    def parser(self) -> Parser:
        return self._top

    def execute(self, parser: Parser, words: list[str]) -> object:
        namespace = parser.parse_args(words)
        # A default such as `sys.stdout` was taken when the parser was made, and is the server's own.
        for key, value in vars(namespace).items():
            for name, stream in self._streams.items():
                if value is not None and (value is stream or value is getattr(sys, f"__{name}__")):
                    setattr(namespace, key, getattr(sys, name))
        if run := self._run or getattr(namespace, "func", None):
            return run(namespace)
        last = _walk(parser, words).parser
        if (branches := _branches(last)) is not None:
            raise CommandError(f"one of these must follow: {', '.join(_listed(branches))}", MISUSED)
        raise CommandError("its parser sets no func, and it was mounted without run")

    def subcommands(self, words: list[str]) -> Iterator[int]:
        found = _walk(self._top, [*self._lead, *words]).subcommands
        return (index - len(self._lead) for index in found if index >= len(self._lead))
