"""Showing what a command returns or yields."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Iterator
from functools import partial

from rlserver._util.aside import import_aside
from rlserver._util.loops import run_on
from rlserver._util.threads import on_thread
from rlserver.apps.console.data import LONG_TEXT, Report, as_json, for_reading, is_long
from rlserver.apps.route import Route


class Results:
    """Turning a value into text runs the program's code, so it happens where the placement says."""

    def __init__(self, route: Route, *, paged: bool, builtin: bool, json: bool = False) -> None:
        self._route = route
        self._builtin = builtin
        self._json = json
        self._generated = False  # Items from a generator each stay on one line.
        self._drawn = False
        self._pager = None
        if paged and not json:  # The pager would break long lines.
            from rlserver.apps.pager import Pager

            self._pager = Pager(route.channel)

    def show_from_thread(self, result: object) -> None:
        if isinstance(result, Iterator):
            self._generated = True
            all(map(self._show_part_from_thread, result))
        elif result is not None:
            self._show_part_from_thread(result)

    async def show(self, result: object) -> None:
        """On the session's loop."""
        if isinstance(result, Iterator):
            call = on_thread if self._builtin else self._route.channel.placement.blocking
            await call(partial(self.show_from_thread, result))
        elif result is not None:
            await self._show_part(result)

    async def stream(self, parts: AsyncIterator[object]) -> None:
        """On the loop that the generator belongs to."""
        self._generated = True
        upcoming: Awaitable[object] = anext(parts)
        while True:
            try:
                part = await upcoming
            except StopAsyncIteration:
                return
            try:
                if not await run_on(self._route.loop, partial(self._show_part, part)):
                    return
                await self._route.channel.session.drain()
                upcoming = anext(parts)
            except asyncio.CancelledError as cancellation:
                if not isinstance(parts, AsyncGenerator):
                    raise
                # It may be meant for a block in which the generator has yielded, such as `interruptible`.
                upcoming = parts.athrow(cancellation)

    def finish(self) -> None:
        """With `--json`, even a command that returned nothing gives a document."""
        if self._json and not (self._drawn or self._generated):
            self._route.print("null")

    def _show_part_from_thread(self, part: object) -> bool:
        """False once the user has seen enough."""
        drawn = self._draw(part)
        return self._pager is None or drawn is None or self._route.call(partial(self._pager.show, drawn))

    async def _show_part(self, part: object) -> bool:
        placement, draw = self._route.channel.placement, partial(self._draw, part)
        if is_long(part):
            drawn = await (on_thread if self._builtin else placement.blocking)(draw)
        else:
            if self._route.channel.session.interactive and not isinstance(part, str | int | float | Report):
                await import_aside("rlserver.apps.console.tables")
            drawn = draw() if self._builtin or isinstance(part, str) else await placement.brief(draw)
        return self._pager is None or drawn is None or await self._pager.show(drawn)

    def _draw(self, part: object) -> object:
        """Print the value, or make it ready for the pager."""
        session, self._drawn = self._route.channel.session, True
        if self._json:
            shown: object = as_json(part, indent=session.interactive and not self._generated)
        else:
            shown = for_reading(part, session, lay_out=not self._generated)
        if shown is None and part is not None:
            return None
        if self._pager is None:
            self._print(shown)
            return None
        self._route.flush()
        return self._pager.prepare(shown)

    def _print(self, shown: object) -> None:
        """A long text goes in pieces, each ending with a line if it can. Styles could not be cut so."""
        start = 0
        if type(shown) is str and not self._route.on_loop:
            while len(shown) - start > LONG_TEXT:
                end = shown.rfind("\n", start, start + LONG_TEXT) + 1 or start + LONG_TEXT
                end += shown[end - 1 : end + 1] == "\r\n"
                self._route.print(shown[start:end], end="")
                start = end
            shown = shown[start:]
        self._route.print(shown)
