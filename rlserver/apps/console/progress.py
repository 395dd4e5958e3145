"""A progress bar under a command's output."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator, Sized
from contextlib import suppress
from typing import Generic, TypeVar

from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rlserver._util.loops import run_on
from rlserver._util.rendering import rich_console
from rlserver._util.terminal_types import takes_sequences
from rlserver._util.text import printable
from rlserver._util.threads import Stopped
from rlserver.apps.route import current

T = TypeVar("T")

_FRAME = 0.1


class Tracked(Generic[T]):
    """What `Console.track` returns. A script gets no bar, and a dumb terminal only the finished one."""

    def __init__(self, items: Iterable[T], description: str, total: int | None) -> None:
        route = current.get()
        if route is None:
            raise RuntimeError("track works only inside a console's command")
        self._route, self._session = route, route.channel.session
        self._items = items
        self._description = printable(description, 40)
        self._total = len(items) if total is None and isinstance(items, Sized) else total
        self._done = 0
        self._ended = asyncio.Event()
        self._painter: asyncio.Task[None] | None = None

    def __iter__(self) -> Iterator[T]:
        route = self._route
        if route.on_loop:
            raise RuntimeError("in an async command, go through track() with async for")
        route.call(self._start)
        try:
            for item in self._items:
                route.check()
                yield item
                self._done += 1
        finally:
            with suppress(Stopped):
                if not route.on_loop:  # The garbage collector may close this generator on the loop.
                    route.call(self._finish)

    async def __aiter__(self) -> AsyncIterator[T]:
        await run_on(self._route.loop, self._start)
        try:
            for item in self._items:
                yield item
                self._done += 1
                await asyncio.sleep(0)
        finally:
            await run_on(self._route.loop, self._finish)

    async def _start(self) -> None:
        if self._session.interactive:
            self._painter = self._route.channel.start(self._paint())
            self._route.painters.add(self._painter)

    async def _finish(self) -> None:
        self._ended.set()
        if self._painter is not None:
            await asyncio.wait([self._painter])

    async def _paint(self) -> None:
        session = self._session
        while takes_sequences(session.term) and not self._ended.is_set():
            # Between frames the terminal is given back, so that output and questions get through.
            async with self._route.channel.turn(), session.raw(keys=False) as raw:
                console = rich_console(session.size, session.colors)
                with console.capture() as frame:
                    console.print(self._bar(), width=session.size[0] - 1)
                raw.write(frame.get().rstrip("\n").encode())
                try:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_FRAME):
                            await self._ended.wait()
                finally:
                    raw.write(b"\r\x1b[K")
                await raw.drain()
        await self._ended.wait()
        session.print(self._bar())

    def _bar(self) -> Table:
        count = f"{self._done}/{self._total}" if self._total is not None else str(self._done)
        row = Table.grid(padding=(0, 1))
        for _ in range(3):
            row.add_column(no_wrap=True)
        width = max(min(40, self._session.size[0] - len(self._description) - 2 * len(count) - 3), 1)
        bar = ProgressBar(self._total, self._done, width)
        row.add_row(Text(self._description), bar, Text(count))
        return row
