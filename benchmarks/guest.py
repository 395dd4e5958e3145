"""What a service pays for having rlserver installed."""

import asyncio
import itertools
import random
import subprocess
import sys
import time
from contextlib import AsyncExitStack
from statistics import median

from benchmarks.clients import connect
from benchmarks.measures import COMMAND
from benchmarks.servers import ROOT, environment, free_port, hosted, wait_until_listening

REQUEST = b"GET / HTTP/1.1\r\nHost: bench\r\n\r\n"
GUESTS = {
    "without": "none",
    "without, again": "none",
    "nobody connected": "rlserver",
    "one person typing": "rlserver",
}


async def waiting_cost(guests, rounds):
    """For each guest, the median CPU seconds and bytes in a worker. Another holds rlserver's port."""
    costs = {guest: [] for guest in guests}
    async with hosted("serving", "rlserver", WEB_PORT="0") as holder:
        for guest in guests * (1 + rounds):
            command = [sys.executable, "-m", "benchmarks.hosts", "waiting", guest, str(holder.port)]
            done = subprocess.run(
                command, cwd=ROOT, env=environment(holder.home), capture_output=True, check=True
            )
            costs[guest].append([*map(float, done.stdout.split()[:2])])
    return {guest: tuple(map(median, zip(*each[1:], strict=True))) for guest, each in costs.items()}


class Requests(asyncio.Protocol):
    """One request after another, on one connection."""

    answered = 0

    def connection_made(self, transport):
        self.transport = transport
        transport.write(REQUEST)

    def data_received(self, data):
        if data.endswith(b"}"):
            self.answered += 1
            self.transport.write(REQUEST)


async def requests_a_second(port, seconds):
    loop = asyncio.get_running_loop()
    connections = [await loop.create_connection(Requests, "127.0.0.1", port) for _ in range(16)]
    began, before = time.perf_counter(), sum(each.answered for _, each in connections)
    answered = 0
    async with asyncio.timeout(60):
        while not answered:
            await asyncio.sleep(seconds)
            answered = sum(each.answered for _, each in connections) - before
    rate = answered / (time.perf_counter() - began)
    for transport, _ in connections:
        transport.abort()
    return rate


async def type_commands(client):
    """Five keys a second, with an Enter after each command."""
    for key in itertools.cycle(COMMAND + b"\r"):
        await client.press(bytes([key]))
        await asyncio.sleep(0.2)


async def rates_by_turns(turns, seconds):
    """Starts a service for each case, and loads them in turn. Returns each turn's requests a second."""
    ports = {case: free_port() for case in GUESTS}
    async with AsyncExitStack() as stack:
        servers = {
            case: await stack.enter_async_context(hosted("serving", GUESTS[case], WEB_PORT=str(port)))
            for case, port in ports.items()
        }
        for port in ports.values():
            await wait_until_listening(port)
        client = await connect(servers["one person typing"])
        stack.callback(client.close)
        stack.callback(asyncio.create_task(type_commands(client)).cancel)
        orders = (random.sample(list(ports), len(ports)) for _ in range(turns))
        return [{case: await requests_a_second(ports[case], seconds) for case in order} for order in orders]


async def throughput(starts, turns, seconds):
    """The service's requests a second without rlserver, and the median share of that in each other case.

    Two processes of one program differ by a few percent, so the services are started several times.
    "without, again" shows how much noise is left.
    """
    rates = [rate for _ in range(starts) for rate in await rates_by_turns(turns, seconds)]
    shares = {case: median(rate[case] / rate["without"] for rate in rates) for case in list(GUESTS)[1:]}
    return median(rate["without"] for rate in rates), shares


async def echo_beside(program, keys):
    """The seconds to a first prompt, and the median to an echo, beside a busy program of `hosts.py`."""
    async with hosted(program, "rlserver") as server:
        await asyncio.sleep(3.5)
        began = time.perf_counter()
        client = await connect(server)
        login, echoes = time.perf_counter() - began, []
        for key in itertools.islice(itertools.cycle(COMMAND), keys):
            await client.settle(0.05)
            echoes.append(await client.press(bytes([key])))
        client.close()
    return login, median(echoes)
