"""Each measurement. Servers that are compared take turns, so that they share the machine's ups and downs."""

import asyncio
import os
import pty
import random
import resource
import select
import subprocess
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from statistics import median, quantiles

from benchmarks.clients import connect
from benchmarks.servers import ROOT, environment, started

COMMAND = b"show jobs --queue default --state failed --limit 20 --since 1h"[:60]
LEFT = b"\x1b[D"
WORK = [*(bytes([byte]) for byte in COMMAND), *[LEFT] * 10, *(bytes([byte]) for byte in b"hello"), b"\r"]
PASTE_START, PASTE_END = b"\x1b[200~", b"\x1b[201~"


async def cost_of(server, client, keys):
    """CPU seconds and bytes sent, for each key."""
    cpu, received = server.cpu, client.received
    for key in keys:
        await client.press(key, b">" if key == b"\r" and not server.kind.startswith("floor") else b"")
        await client.settle()
    return (server.cpu - cpu) / len(keys), (client.received - received) / len(keys)


async def typing(transport, kinds, rounds):
    """For each kind of server, the median cost of a key of the standard work."""
    async with AsyncExitStack() as stack:
        servers = [await stack.enter_async_context(started(kind, transport)) for kind in kinds]
        clients = [await connect(server) for server in servers]
        costs = {kind: [] for kind in kinds}
        for _ in range(1 + rounds):
            for server, client in zip(servers, clients, strict=True):
                costs[server.kind].append(await cost_of(server, client, WORK))
        for client in clients:
            client.close()
    return {kind: tuple(map(median, zip(*each[1:], strict=True))) for kind, each in costs.items()}


async def idle_memory(kind, transport, count):
    """The resident bytes with a few sessions, and their growth for each further one at its prompt."""
    async with started(kind, transport) as server:
        clients = [await connect(server) for _ in range(max(2, count // 10))]
        before = server.memory
        clients += [await connect(server) for _ in range(count)]
        await asyncio.sleep(0.2)
        growth = server.memory - before
        for client in clients:
            client.close()
    return before, growth / count


def prose(size):
    return (b"lorem ipsum dolor sit amet " * (size // 27 + 1))[: size - 1] + b"."


async def pasting(kind, sizes, rounds, *, bracketed):
    """For each size, the median seconds from sending a paste over SSH until the application has the line."""
    async with started(kind, "ssh") as server:
        client, times = await connect(server), {size: [] for size in sizes}
        for size in sizes * rounds:
            text = PASTE_START + prose(size) + PASTE_END if bracketed else prose(size)
            times[size].append(await client.press(text + b"\r", b"got %d." % size))
            await client.settle(0.05)
        client.close()
    return {size: median(each) for size, each in times.items()}


def python_block(lines):
    body = (
        f"    total_{n} = max(sum(jobs[{n}]), 10) if ready else 'none'  # step {n}" for n in range(lines - 2)
    )
    return "\r".join(["def report(jobs, ready):", *body, "    "]).encode()


async def harder_keys(rounds, buffer_size, history_size):
    """The median CPU seconds of a key, in each of several situations."""
    rng, keys = random.Random(0), WORK[:-1]
    words = COMMAND.decode().split()
    history = [" ".join([*rng.choices(words, k=6), str(number)]) for number in range(history_size)]
    statement = [bytes([byte]) for byte in b"return sorted(job.name for job in jobs if job.size > 100)"]
    async with (
        started("rlserver", "telnet") as plain,
        started("suggesting", "telnet", history=history) as suggesting,
        started("python", "telnet") as python,
    ):
        situations = {
            "short": (plain, b"", keys),
            "at the end": (plain, PASTE_START + prose(buffer_size) + PASTE_END, keys),
            "at the start": (plain, PASTE_START + prose(buffer_size) + PASTE_END + b"\x01", keys),
            "suggesting": (suggesting, b"", keys),
            "2 lines": (python, PASTE_START + python_block(2) + PASTE_END, statement),
            "50 lines": (python, PASTE_START + python_block(50) + PASTE_END, statement),
        }
        costs = {name: [] for name in situations}
        for _ in range(rounds):
            for name, (server, opening, typed) in situations.items():
                client = await connect(server)
                if opening:
                    await client.press(opening)
                await client.settle(0.1)
                costs[name].append((await cost_of(server, client, typed))[0])
                client.close()
    return {name: median(each) for name, each in costs.items()}


async def crowd(kind, sessions, typists, seconds):
    """Median and 99th-percentile seconds to an echo, and the share of a core used while all are idle."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, sessions + 1000), most))
    flags = "--max-sessions", str(sessions), "--max-user-sessions", str(sessions)
    async with started(kind, "telnet", *flags) as server:
        clients = []
        while len(clients) < sessions:
            clients += await asyncio.gather(
                *(connect(server) for _ in range(min(50, sessions - len(clients))))
            )
        await asyncio.sleep(min(1, seconds))
        cpu = server.cpu
        await asyncio.sleep(seconds / 2)
        idle = (server.cpu - cpu) / (seconds / 2)
        echoes = []

        async def type_steadily(number):
            await asyncio.sleep(0.2 * number / typists)
            for _ in range(max(2, int(5 * seconds))):
                echoes.append(await clients[number].press(b"x"))
                await asyncio.sleep(max(0, 0.2 - echoes[-1]))

        await asyncio.gather(*map(type_steadily, range(typists)))
        for client in clients:
            client.close()
    return median(echoes), quantiles(echoes, n=100, method="inclusive")[-1], idle


PROGRAMS = {
    "rlserver": ["-m", "rlserver", "--pty"],
    "prompt_toolkit": ["-c", "import prompt_toolkit; prompt_toolkit.prompt('> ')"],
}


def start_up(rounds):
    """For each program, the median seconds from starting it on a pty until its prompt."""
    times = {name: [] for name in PROGRAMS}
    with tempfile.TemporaryDirectory() as home:
        for name in [*PROGRAMS] * (1 + rounds):
            times[name].append(_time_to_prompt([sys.executable, *PROGRAMS[name]], home))
    return {name: median(each[1:]) for name, each in times.items()}


def _time_to_prompt(command, home):
    ours, theirs = pty.openpty()
    start, shown = time.perf_counter(), b""
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    process = subprocess.Popen(command, cwd=ROOT, env=environment(home), start_new_session=True, **streams)
    try:
        while b">" not in shown:
            if not select.select([ours], [], [], 60)[0] or b"Traceback" in shown:
                raise RuntimeError(f"{command} gave no prompt: {shown!r}")
            shown += os.read(ours, 4096)
        return time.perf_counter() - start
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)
