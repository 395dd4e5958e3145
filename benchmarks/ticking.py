"""A program that times its own loop, with a console in it: `python -m benchmarks.ticking HOW PORT SIZE`.

HOW is `serve` or `install`. For each line on standard input, it prints the longest gap since the last one.
"""

import asyncio
import gc
import os
import random
import sys
import time
from pathlib import Path

import rlserver

TICK = 0.001


class Ticker:
    """The longest gap between two turns of the loop, by the clock and in the CPU time of all threads."""

    def __init__(self):
        self._last, self._longest = self._now(), (0.0, 0.0)
        asyncio.get_running_loop().add_reader(0, self.report)
        self.tick()

    def _now(self):
        return time.perf_counter(), time.process_time()

    def tick(self):
        before, self._last = self._last, self._now()
        gaps = [now - then for now, then in zip(self._last, before, strict=True)]
        self._longest = tuple(map(max, gaps, self._longest))
        asyncio.get_running_loop().call_later(TICK, self.tick)

    def report(self):
        if not os.read(0, 100):
            os._exit(0)
        longest = self._longest
        gc.collect()  # A later collection is then the doing of what comes next.
        self._last, self._longest = self._now(), (0.0, 0.0)
        os.write(1, b"%f %f\n" % longest)


def make_console(size):
    """Its data is made beforehand, since that is the program's cost and not rlserver's."""
    names = [f"item-{number:06}" for number in random.Random(0).sample(range(size), size)]
    few, text = names[: size // 10], "".join(f"{name} is in stock\n" for name in names[: size // 4])
    records = [{"name": name, "count": 7, "place": "north"} for name in few]
    table = dict.fromkeys(name.replace("-", "_") for name in names)
    console, tasks = rlserver.Console(namespace={**table, "table": table}), []

    def answering(name, value, **options):
        console.command(name, **options)(lambda: value)

    answering("mark", "marked.")
    answering("text", text)
    answering("paged-text", text, pager=True)
    answering("records", records)
    answering("paged-records", records, pager=True)

    @console.command(complete={"item": names})
    @console.command("few", complete={"item": few})
    def many(item: str):
        return f"got {len(item)}."

    @console.command
    async def async_text():
        return text

    @console.command
    async def plain(session: rlserver.Session):
        session.editor.options.menu_select = False
        await session.readline("plain: ", completer=names)

    @console.command
    def total(numbers: list[int]):
        return f"total {sum(numbers)}."

    @console.command
    def cat(file: Path):
        pass

    @console.command
    async def spawn(count: int):
        tasks.extend(asyncio.create_task(asyncio.sleep(3600)) for _ in range(count - len(tasks)))

    @console.command
    async def flood():
        import logging

        logging.getLogger("shop").addHandler(logging.NullHandler())
        for number, name in enumerate(few):
            logging.getLogger("shop").warning("sold %s", name)
            if not number % 10:
                await asyncio.sleep(0)
        return "flooded."

    return console


async def main(how, port, size):
    console = make_console(size)
    settings = {"ssh": port, "authorized_keys": Path.home() / "keys", "history_name": "bench"}
    settings |= {"allow": "files,eval", "max_user_sessions": 1000}
    Ticker()
    if how == "install":
        rlserver.install(console, **settings)
        await asyncio.Event().wait()
    async with rlserver.serve(console, **settings) as server:
        await server.wait()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], *map(int, sys.argv[2:])))
