"""A Python shell inside a running program.

Run `python examples/embedding.py`, then `telnet 127.0.0.1 2323` and look at `ticks`.
"""

import asyncio
import contextlib
import sys

import rlserver

ticks = 0


async def main(port: int) -> None:
    global ticks
    async with rlserver.install(rlserver.PythonShell(globals()), telnet=port) as server:
        print("telnet", *server.addresses["telnet"], flush=True)
        while True:
            ticks += 1
            await asyncio.sleep(1)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(main(int(sys.argv[1]) if sys.argv[1:] else 2323))
