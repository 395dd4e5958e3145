"""Showing what a command returns or yields."""

from __future__ import annotations

from collections.abc import AsyncIterator, Iterator
from functools import partial

from rlserver._util.loops import run_on
from rlserver._util.threads import on_thread
from rlserver.apps.route import Route
from rlserver.apps.text import is_long_table


class Results:
    """Turning a value into text runs the program's code, so it happens where the placement says."""

    def __init__(self, route: Route, *, paged: bool, builtin: bool) -> None:
        self._route = route
        self._builtin = builtin
        self._pager = None
        if paged:
            from rlserver.apps.console.pager import Pager

            self._pager = Pager(route.channel)

    def show_from_thread(self, result: object) -> None:
        if result is not None:
            all(map(self._show_part_from_thread, result if isinstance(result, Iterator) else [result]))

    async def show(self, result: object) -> None:
        """On the session's loop."""
        if isinstance(result, Iterator):
            call = on_thread if self._builtin else self._route.channel.placement.blocking
            await call(partial(self.show_from_thread, result))
        elif result is not None:
            await self._show_part(result)

    async def stream(self, parts: AsyncIterator[object]) -> None:
        """On the loop that the generator belongs to."""
        async for part in parts:
            if not await run_on(self._route.loop, partial(self._show_part, part)):
                break
            await self._route.channel.session.drain()

    def _show_part_from_thread(self, part: object) -> bool:
        """False once the user has seen enough."""
        drawn = self._draw(part)
        return self._pager is None or self._route.call(partial(self._pager.show, drawn))

    async def _show_part(self, part: object) -> bool:
        placement, draw = self._route.channel.placement, partial(self._draw, part)
        if is_long_table(part):
            drawn = await (on_thread if self._builtin else placement.blocking)(draw)
        else:
            drawn = draw() if self._builtin or isinstance(part, str) else await placement.brief(draw)
        return self._pager is None or await self._pager.show(drawn)

    def _draw(self, part: object) -> object:
        """Print the value, or make it ready for the pager."""
        if self._pager is None:
            self._route.print(part)
            return None
        self._route.flush()
        return self._pager.prepare(part)
