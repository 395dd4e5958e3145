"""A service with a switch for each kind of fault: python -m examples.incidents

Log in as it tells you, enter `fault blocking-call` or another, and then find it. docs/incidents.md shows how.
"""

import asyncio
import os
import threading
import time
from typing import Literal

import rlserver

console = rlserver.Console("incidents> ", namespace=globals())
sessions_cache = []
accounts, ledger = threading.Lock(), threading.Lock()
running = set()


class Receipt:
    def __init__(self):
        self.scan = bytes(1000)


async def fetch_rates(seconds):
    time.sleep(seconds)  # It should have been `await asyncio.sleep`.


def checksum():
    total = 0
    for number in range(20_000):
        total += number * number
    return total


async def verify_forever(seconds):
    """The loop still turns, so only a profile shows this."""
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        checksum()
        await asyncio.sleep(0)


def transfer(first, second, both_started):
    with first:
        both_started.wait()
        with second:
            pass


async def remember_receipts(seconds):
    for _ in range(int(seconds * 20)):
        sessions_cache.extend(Receipt() for _ in range(200))
        await asyncio.sleep(0.05)


async def replies():
    yield await asyncio.Future()  # Nobody will ever set it.


async def read_replies():
    async for reply in replies():
        print(reply)


async def sync_partners():
    await asyncio.gather(read_replies(), read_replies())


async def take_orders():
    while True:
        order = {"item": "pears", "count": 3}
        rlserver.breakpoint()
        order["count"] += 1
        await asyncio.sleep(0.2)


@console.command
async def fault(
    kind: Literal["blocking-call", "busy-loop", "deadlock", "leak", "stuck-task"], seconds: float = 30
):
    """Switch a fault on. The first two and the leak last for this many seconds."""
    if kind == "deadlock":
        both_started = threading.Barrier(2)
        for name, locks in {"debit": (accounts, ledger), "credit": (ledger, accounts)}.items():
            threading.Thread(target=transfer, args=[*locks, both_started], name=name, daemon=True).start()
        return
    work = {"blocking-call": fetch_rates, "busy-loop": verify_forever, "leak": remember_receipts}.get(kind)
    running.add(asyncio.create_task(work(seconds) if work else sync_partners(), name=kind))


async def main():
    settings = {"authorized_keys": "keys"} if os.path.exists("keys") else {}
    port = os.environ.get("CONSOLE_PORT", 2222)
    async with rlserver.install(console, ssh=port, allow="files,eval", watch_stalls=0.1, **settings):
        print(f"ssh -p {port} 127.0.0.1", flush=True)
        await take_orders()


if __name__ == "__main__":
    asyncio.run(main())
