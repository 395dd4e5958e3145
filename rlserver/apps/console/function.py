"""A typed function as a command."""

from __future__ import annotations

import inspect
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from rlserver import Completion, Session
from rlserver._util.signatures import signature_of
from rlserver._util.text import printable
from rlserver._util.threads import on_thread
from rlserver.apps.console.results import Results
from rlserver.apps.console.tree import MISUSED, Command, CommandError, arguments, require
from rlserver.apps.route import Route

if TYPE_CHECKING:
    from rlserver.apps.console.signature import Signature

Values = Iterable[object] | Callable[..., Iterable[object] | Awaitable[Iterable[object]]]


class Function(Command):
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
        described = getattr(function, "func", function)  # a partial has the docstring of its class
        self._doc = inspect.getdoc(described) or ""
        super().__init__(self._doc.partition("\n")[0])
        self.origin = f"the function {described.__module__}.{getattr(described, '__qualname__', '')}"
        self._values = complete or {}
        self._secrets = [secret] if isinstance(secret, str) else list(secret)
        self._question = confirm
        self._paged = pager
        for name in (*self._values, *self._secrets):
            if name not in signature_of(function).parameters:
                raise ValueError(f"{self.origin} has no parameter called {name}")

    @cached_property
    def _signature(self) -> Signature:
        """Made on first use, which keeps click out of a program's start."""
        from rlserver.apps.console.signature import Signature

        return Signature(self._function, self._doc, self._secrets, confirms=self._question is not None)

    async def run(self, route: Route, rest: str) -> None:
        session, words, signature = route.channel.session, arguments(rest), self._signature
        if self.children and words and not words[0].startswith("-") and not signature.takes_arguments:
            raise self.unknown(session, words[0])
        require(session, signature.needs)
        values = signature.parse(self.name, words)
        if values is None:
            session.print(self.help(session))
            return
        if self._question is not None and not values.pop(signature.YES):
            await _confirm(route, self._question.format_map(values))
        for name in self._secrets:
            values[name] = await route.channel.ask(f"{name.replace('_', ' ').capitalize()}: ", secret=True)
        json = values.pop(signature.JSON, False)
        results = Results(route, paged=self._paged, builtin=self.builtin, json=json)
        await self._call(route, values, results)
        results.finish()

    async def _call(self, route: Route, values: dict[str, Any], results: Results) -> None:
        function, placement = self._function, route.channel.placement

        def call_plain() -> object:
            result = self._signature.bind(values, _ThreadSession(route))()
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
            work = partial(finish, self._signature.bind(values, route.channel.session))
        elif (pending := await (on_thread if self.builtin else placement.blocking)(call_plain)) is not None:
            work = partial(finish, lambda: pending)
        else:
            return
        await results.show(await (work() if self.builtin else placement.awaiting(work)))

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> list[Completion]:
        from rlserver.apps.console.clicking import completions

        require(route.channel.session, self._signature.needs)
        found, parameter, lead = completions(self._signature.command, self.name, words, prefix)
        if parameter in self._values:
            items = await self._candidates(route, self._values[parameter], prefix.removeprefix(lead))
            found += [item._replace(text=lead + item.text) for item in items]
        return found

    async def _candidates(self, route: Route, values: Any, prefix: str) -> list[Completion]:
        """Going through the values is the program's code too: they may be a lazy query."""

        def begin() -> Any:
            if not callable(values):
                return values
            return values(prefix) if any(p.default is p.empty for p in _parameters(values)) else values()

        def gather() -> Any:
            return result if inspect.isawaitable(result := begin()) else _completions(result)

        async def finish() -> list[Completion]:
            return _completions(await (begin() if pending is None else pending))

        placement, pending = route.channel.placement, None
        if not inspect.iscoroutinefunction(values):
            pending = gather() if self.builtin else await placement.brief(gather)
            if not inspect.isawaitable(pending):
                return pending or []
        return await (finish() if self.builtin else placement.awaiting(finish))

    def help(self, session: Session) -> str:
        from rlserver.apps.console.clicking import help_text

        return help_text(self._signature.command, self.name, session)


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
    except ValueError:  # a built-in method, such as a dictionary's `keys`
        return ()


def _completions(values: Iterable[object] | None) -> list[Completion]:
    return [value if isinstance(value, Completion) else Completion(str(value)) for value in values or ()]


async def _confirm(route: Route, question: str) -> None:
    session = route.channel.session
    if not session.interactive:  # the answer would be the script's next line
        raise CommandError("in a script this needs --yes", MISUSED)
    answer = await route.channel.ask(f"{printable(question)} [y/N] ")
    if answer.strip().lower() not in ("y", "yes"):
        raise CommandError("cancelled")
