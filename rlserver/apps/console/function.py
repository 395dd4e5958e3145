"""A typed function as a command."""

from __future__ import annotations

import inspect
import linecache
import logging
import re
import textwrap
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from inspect import Parameter
from itertools import chain
from typing import TYPE_CHECKING, Any

from rlserver._util.signatures import signature_of
from rlserver._util.text import printable
from rlserver._util.threads import on_thread
from rlserver.apps.console.parameters.declared import BadParameter, Declared, declared_by
from rlserver.apps.console.tree import MISUSED, Command, CommandError, arguments, require

if TYPE_CHECKING:
    from rlserver import Session
    from rlserver.apps.console.candidates import Candidate
    from rlserver.apps.console.parameters.parser import LineParser
    from rlserver.apps.console.results import Results
    from rlserver.apps.route import Route

logger = logging.getLogger("rlserver.console")

_PARSED_ON_THE_LOOP = 4000
"""Longer arguments are split on a thread, and parsed there too if they are more than a few words."""
_FEW_WORDS = 200

Values = Iterable[object] | Callable[..., Iterable[object] | Awaitable[Iterable[object]]]


class Function(Command):
    """Parses the words into the function's arguments, asks what has to be asked, and shows the result."""

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        complete: Mapping[str, Values] | None = None,
        secret: str | Iterable[str] = (),
        confirm: str | None = None,
        pager: bool = False,
    ) -> None:
        self._function = function
        # A partial has the docstring of its class.
        self._described = described = getattr(function, "func", function)
        self._doc = inspect.getdoc(described) or ""
        super().__init__(self._doc.partition("\n")[0])
        self.origin = f"the function {described.__module__}.{getattr(described, '__qualname__', '')}"
        self._values = complete or {}
        self._secrets = [secret] if isinstance(secret, str) else list(secret)
        self._question = confirm
        self._paged = pager
        for name in (*self._values, *self._secrets):
            if name not in signature_of(function).parameters and not self._has_field(name):
                raise ValueError(f"{self.origin} has no parameter called {name}")

    @cached_property
    def _declared(self) -> list[Declared]:
        return declared_by(self._function, unconverted=self._secrets)

    @cached_property
    def _parser(self) -> LineParser:
        """Made on first use, which keeps click out of a program's start."""
        from rlserver.apps.console.parameters.parser import LineParser

        try:
            return LineParser(self._declared, self._doc, self._secrets, confirms=self._question is not None)
        except BadParameter as problem:
            raise CommandError(str(problem)) from None

    def _has_field(self, name: str) -> bool:
        with suppress(BadParameter):
            fields = [field.name for each in self._declared for field in each.fields or ()]
            return name in fields and name not in self._secrets
        return False

    def log_problem(self) -> None:
        """Called when the command is registered, so its module may still define a name further down."""
        try:
            _ = self._declared
        except BadParameter as problem:
            file = getattr(getattr(inspect.unwrap(self._described), "__code__", None), "co_filename", "")
            defines = rf"(?m)^(class |type |import .*\b|from .* import .*\b)?{problem.undefined}\b"
            if not (problem.undefined and re.search(defines, "".join(linecache.getlines(file)))):
                logger.warning("The command %s cannot work: %s", self.name, problem)
        except Exception as error:  # Nothing about one command may stop the service.
            logger.warning("The command %s cannot work: %r", self.name, error)

    def problem(self) -> str | None:
        try:
            _ = self._parser
        except Exception as error:
            return str(error)
        return None

    async def run(self, route: Route, rest: str) -> None:
        await _load(pager=self._paged)
        from rlserver.apps.console.parameters.parser import JSON, YES

        session, parser, is_long = route.channel.session, self._parser, len(rest) > _PARSED_ON_THE_LOOP
        words = await on_thread(partial(arguments, rest)) if is_long else arguments(rest)
        if self.children and words and not words[0].startswith("-") and not parser.takes_arguments:
            raise self.unknown(session, words[0])
        require(session, ["files"] if parser.names_files else [])
        parse = partial(parser.parse, self.name, words)
        values = await on_thread(parse) if is_long and len(words) > _FEW_WORDS else parse()
        if values is None:
            session.print(self.help(session))
            return
        if not values.pop(YES):
            await self._confirm(route, values)
        for name, text in (await self._ask_secrets(route)).items():
            values[name] = parser.secret(name, text)
        route.keeps_stdout_for_result = json = values.pop(JSON)
        results = self._results(route, json=json)
        await self._call(route, values, results)
        results.finish()

    async def _confirm(self, route: Route, values: dict[str, Any]) -> None:
        if self._question is None:
            return
        if not route.channel.session.interactive:  # The answer would be the script's next line.
            raise CommandError("in a script this needs --yes", MISUSED)
        answer = await route.channel.ask(f"{printable(self._question.format_map(values), 500)} [y/N] ")
        if answer.strip().lower() not in ("y", "yes"):
            raise CommandError("cancelled")

    async def _ask_secrets(self, route: Route) -> dict[str, str]:
        prompts = {name: f"{name.replace('_', ' ').capitalize()}: " for name in self._secrets}
        return {name: await route.channel.ask(prompt, secret=True) for name, prompt in prompts.items()}

    def _bind(self, values: dict[str, Any], session: object) -> Callable[[], Any]:
        positional: list[Any] = []
        keywords = {}
        for declared in self._declared:
            value: Any = session if declared.is_session else values[declared.name]
            if declared.kind is Parameter.KEYWORD_ONLY:
                keywords[declared.name] = value
            else:
                positional += value if declared.kind is Parameter.VAR_POSITIONAL else [value]
        return partial(self._function, *positional, **keywords)

    def _results(self, route: Route, *, json: bool = False) -> Results:
        from rlserver.apps.console.results import Results

        return Results(route, paged=self._paged, builtin=self.builtin, json=json)

    async def _call(self, route: Route, values: dict[str, Any], results: Results) -> None:
        function, placement = self._function, route.channel.placement

        def call_plain() -> object:
            result = self._bind(values, _ThreadSession(route))()
            if inspect.isawaitable(result) or isinstance(result, AsyncIterator):
                return result
            results.show_from_thread(result)
            return None

        async def finish(begin: Callable[[], object]) -> object:
            result = begin()
            result = await result if inspect.isawaitable(result) else result
            if isinstance(result, AsyncIterator):
                await results.stream(result)
                return None
            return result

        if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
            work = partial(finish, self._bind(values, route.channel.session))
        elif (pending := await (on_thread if self.builtin else placement.blocking)(call_plain)) is not None:
            work = partial(finish, lambda: pending)
        else:
            return
        await results.show(await (work() if self.builtin else placement.awaiting(work)))

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> Iterable[Candidate]:
        await _load()
        from rlserver.apps.console.candidates import led_by
        from rlserver.apps.console.clicking import completions

        require(route.channel.session, ["files"] if self._parser.names_files else [])
        # As when it is parsed, a negative number is an argument and not an unknown option.
        found, parameter, lead = completions(
            self._parser.command, self.name, words, prefix, ignore_unknown_options=True
        )
        if parameter in self._values:
            items = await self._candidates(route, self._values[parameter], prefix.removeprefix(lead))
            found = chain(found, led_by(lead, items))
        return found

    async def _candidates(self, route: Route, values: Any, prefix: str) -> Iterable[Candidate]:
        """Going through the values is the program's code too: they may be a lazy query."""
        from rlserver.apps.console.candidates import copied

        def begin() -> Any:
            if not callable(values):
                return values
            return values(prefix) if any(p.default is p.empty for p in _parameters(values)) else values()

        def gather() -> Any:
            return result if inspect.isawaitable(result := begin()) else copied(result)

        async def finish() -> Iterable[Candidate]:
            return copied(await (begin() if pending is None else pending))

        placement, pending = route.channel.placement, None
        if not inspect.iscoroutinefunction(values):
            pending = gather() if self.builtin else await placement.brief(gather)
            if not inspect.isawaitable(pending):
                return pending or []
        return await (finish() if self.builtin else placement.awaiting(finish))

    async def explain(self, route: Route, words: list[str]) -> None:
        await _load()
        await super().explain(route, words)

    def help(self, session: Session) -> str:
        from rlserver.apps.console.clicking import context_for, layout

        return str(context_for(self._parser.command, self.name, **layout(session)).get_help())


class RawFunction(Function):
    """A function that parses its words itself. It gets them as one list, `--help` included."""

    @cached_property
    def _declared(self) -> list[Declared]:
        declared = declared_by(self._function, unconverted=signature_of(self._function).parameters)
        takers = [each.name for each in declared if not each.is_session and each.name not in self._secrets]
        if len(takers) != 1:
            raise BadParameter(
                f"with raw=True, one parameter takes the words, not {', '.join(takers) or 'none'}"
            )
        self._taker = takers[0]
        return declared

    def problem(self) -> str | None:
        try:
            _ = self._declared
        except BadParameter as error:
            return str(error)
        return None

    async def run(self, route: Route, rest: str) -> None:
        if problem := self.problem():
            raise CommandError(problem)
        values: dict[str, Any] = {self._taker: (words := arguments(rest))}
        if self._question is not None and words[:1] in (["--yes"], ["-y"]):
            del words[0]
        else:
            await self._confirm(route, values)
        values |= await self._ask_secrets(route)
        await _load(parser=False, pager=self._paged)
        route.styled = True
        await self._call(route, values, self._results(route))

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> Iterable[Candidate]:
        values = None if self.problem() else self._values.get(self._taker)
        return [] if values is None else await self._candidates(route, values, prefix)

    def help(self, session: Session) -> str:
        return f"Usage: {self.name} [WORDS]...\n\n{textwrap.indent(self._doc, '  ')}".rstrip()


class _ThreadSession:
    """The session as a plain function gets it: `print` waits for a slow reader, and ends on Ctrl-C."""

    def __init__(self, route: Route) -> None:
        self._session = route.channel.session
        self.print = route.print

    def __getattr__(self, name: str) -> Any:
        return getattr(self._session, name)


def _parameters(function: Callable[..., Any]) -> Iterable[inspect.Parameter]:
    try:
        return signature_of(function).parameters.values()
    except ValueError:  # A built-in method, such as a dictionary's `keys`, may have no signature.
        return ()


async def _load(*, parser: bool = True, pager: bool = False) -> None:
    """click and rich take too long to import on the loop."""
    from rlserver._util.aside import import_aside

    parsing = (
        [
            "rlserver.apps.console.parameters.parser",
            "rlserver.apps.console.clicking",
            "click.shell_completion",
        ]
        if parser
        else []
    )
    await import_aside(*parsing, *(["rlserver.apps.pager"] if pager else []))
