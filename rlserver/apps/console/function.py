"""A typed function as a command."""

from __future__ import annotations

import inspect
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from rlserver import Completion, Session
from rlserver._util.signatures import signature_of
from rlserver.apps.console.tree import MISUSED, Command, CommandError, arguments, require
from rlserver.apps.route import Route
from rlserver.apps.text import is_long_table, one_line
from rlserver.apps.threads import on_thread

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
        await self._call(route, values)

    async def _call(self, route: Route, values: dict[str, Any]) -> None:
        function, session = self._function, route.channel.session
        if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
            result = self._signature.bind(values, session)()
        else:
            result = await on_thread(self._signature.bind(values, _ThreadSession(route)))
        if inspect.isawaitable(result):
            result = await result
        await (self._page if self._paged else _show)(route, result)

    @staticmethod
    async def _page(route: Route, result: object) -> None:
        from rlserver.apps.console.pager import Pager

        route.flush()
        pager = Pager(route.channel)
        if isinstance(result, Iterator):
            await on_thread(lambda: all(route.call(partial(pager.show, part)) for part in result))
        elif isinstance(result, AsyncIterator):
            async for part in result:
                if not await pager.show(part):
                    break
        elif result is not None:
            await pager.show(result)

    async def complete(self, route: Route, words: list[str], prefix: str, rest: str) -> list[Completion]:
        from rlserver.apps.console.clicking import completions

        require(route.channel.session, self._signature.needs)
        found, parameter, lead = completions(self._signature.command, self.name, words, prefix)
        values: Any = self._values.get(parameter, ())
        if callable(values):
            wants_prefix = any(p.default is p.empty for p in _parameters(values))
            values = values(prefix.removeprefix(lead)) if wants_prefix else values()
        for value in (await values if inspect.isawaitable(values) else values) or ():
            item = value if isinstance(value, Completion) else Completion(str(value))
            found.append(item._replace(text=lead + item.text))
        return found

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


async def _show(route: Route, result: object) -> None:
    if isinstance(result, Iterator):
        await on_thread(lambda: _print_all(route, result))
    elif isinstance(result, AsyncIterator):
        async for part in result:
            route.print(part)
            await route.channel.session.drain()
    elif is_long_table(result):
        await on_thread(partial(route.print, result))
    elif result is not None:
        route.print(result)


def _print_all(route: Route, parts: Iterator[object]) -> None:
    for part in parts:
        route.print(part)


async def _confirm(route: Route, question: str) -> None:
    session = route.channel.session
    if not session.interactive:  # the answer would be the script's next line
        raise CommandError("in a script this needs --yes", MISUSED)
    answer = await route.channel.ask(f"{one_line(question)} [y/N] ")
    if answer.strip().lower() not in ("y", "yes"):
        raise CommandError("cancelled")
