"""What a service pays for having rlserver installed."""

import asyncio
import itertools
import subprocess
import sys
import time
from statistics import median

from benchmarks.clients import connect
from benchmarks.measures import COMMAND
from benchmarks.servers import ROOT, environment, free_port, hosted, wait_until_listening

REQUEST = b"GET / HTTP/1.1\r\nHost: bench\r\n\r\n"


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
    await asyncio.sleep(seconds)
    rate = (sum(each.answered for _, each in connections) - before) / (time.perf_counter() - began)
    for transport, _ in connections:
        transport.abort()
    return rate


async def type_commands(client, echoes):
    """Five keys a second, with an Enter after each command."""
    for key in itertools.cycle(COMMAND + b"\r"):
        echoes.append(await client.press(bytes([key])))
        await asyncio.sleep(0.2)


async def throughput(rounds, seconds):
    """The service's requests a second without rlserver, and the median share of that in each other case.

    Two processes of one program differ by a few percent, so the same without rlserver is measured twice.
    """
    ports = {name: free_port() for name in ("without", "without, again", "nobody connected")}
    async with (
        hosted("serving", "none", WEB_PORT=str(ports["without"])),
        hosted("serving", "none", WEB_PORT=str(ports["without, again"])),
        hosted("serving", "rlserver", WEB_PORT=str(ports["nobody connected"])) as server,
    ):
        for port in ports.values():
            await wait_until_listening(port)
        shares, rates = {name: [] for name in [*ports, "one person typing"]}, []
        for _ in range(rounds):
            turn = {name: await requests_a_second(port, seconds) for name, port in ports.items()}
            typing = asyncio.create_task(type_commands(client := await connect(server), []))
            turn["one person typing"] = await requests_a_second(ports["nobody connected"], seconds)
            typing.cancel()
            client.close()
            rates.append(turn["without"])
            for name, rate in turn.items():
                shares[name].append(rate / turn["without"])
    return median(rates), {name: median(each) for name, each in shares.items() if name != "without"}


async def echo_beside_spinning(keys):
    """The seconds to a first prompt, and the median to an echo, while the main thread spins."""
    async with hosted("spinning", "rlserver") as server:
        await asyncio.sleep(3.5)
        began = time.perf_counter()
        client = await connect(server)
        login, echoes = time.perf_counter() - began, []
        for key in itertools.islice(itertools.cycle(COMMAND), keys):
            await client.settle(0.05)
            echoes.append(await client.press(bytes([key])))
        client.close()
    return login, median(echoes)
