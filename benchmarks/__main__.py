"""Runs the measurements and prints them, with their ratios."""

import argparse
import asyncio
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from benchmarks import guest, measures
from benchmarks import wrapper as wrapping
from benchmarks.holds import WAYS, longest_gaps


class Scale(NamedTuple):
    rounds: int = 15
    idle: int = 200
    pastes: tuple[int, ...] = (10_000, 50_000, 100_000, 1_000_000)
    buffer: int = 100_000
    history: int = 100_000
    sessions: int = 5000
    typists: int = 200
    seconds: float = 10
    items: int = 100_000


TINY = Scale(1, 2, (100, 500, 1000, 10_000), 1000, 100, 10, 2, 0.2, 2000)
PEERS = {"telnet": ["prompt_toolkit"], "ssh": ["prompt_toolkit", "asyncssh"]}


def fraction(ours, theirs):
    return f"1/{theirs / ours:.1f}" if ours > 0 else "too small to tell"


async def keys(scale):
    for transport, peers in PEERS.items():
        kinds = ["rlserver", "without uvloop", "console", "floor", "floor on uvloop", *peers]
        costs = await measures.typing(transport, kinds, scale.rounds)
        print(f"\nA key over {transport}: server CPU, and bytes sent")
        for kind, (cpu, sent) in costs.items():
            ratios = f"{cpu / costs['floor'][0]:6.2f} x floor  {fraction(cpu, costs['prompt_toolkit'][0]):>6}"
            print(f"  {kind:16}{cpu * 1e6:8.1f} us {sent:6.2f} B {ratios} of prompt_toolkit")


async def memory(scale):
    for transport, peers in PEERS.items():
        kinds = ["rlserver", "console", "floor", *peers]
        sizes = {kind: await measures.idle_memory(kind, transport, scale.idle) for kind in kinds}
        print(f"\nAn idle session over {transport}")
        for kind, (base, size) in sizes.items():
            share = fraction(size, sizes["prompt_toolkit"][1])
            print(f"  {kind:16}{size / 1024:8.1f} KiB  {share} of prompt_toolkit; at first {base >> 20} MiB")


async def pastes(scale):
    small, usual, large, largest = scale.pastes
    rounds = max(1, scale.rounds // 3)
    theirs = (await measures.pasting("asyncssh", (usual,), rounds, bracketed=False))[usual]
    print("\nA paste over ssh, until the application has it")
    print(f"  asyncssh: {usual:,} B in {theirs * 1e3:.1f} ms")
    for bracketed in (True, False):
        times = await measures.pasting("rlserver", scale.pastes, rounds, bracketed=bracketed)
        print(
            f"  rlserver, {'bracketed' if bracketed else 'unbracketed'}: {times[usual] * 1e3:.1f} ms,"
            f" {fraction(times[usual], theirs)} of asyncssh;"
            f" {small:,} to {large:,} B: {times[large] / times[small]:.1f} x;"
            f" {large:,} to {largest:,} B: {times[largest] / times[large]:.1f} x"
        )


async def harder(scale):
    costs = await measures.harder_keys(scale.rounds, scale.buffer, scale.history)
    print(f"\nA key against one on a short line ({costs['short'] * 1e6:.1f} us)")
    for place in ("at the end", "at the start"):
        print(f"  {place} of a buffer of {scale.buffer:,} B: {costs[place] / costs['short']:.2f} x")
    print(f"  with suggestions from {scale.history:,} entries: {costs['suggesting'] / costs['short']:.2f} x")
    small, large = costs["2 lines"], costs["50 lines"]
    print(f"A key in a Python block of 50 lines: {large / small:.2f} x one of 2 lines ({small * 1e6:.1f} us)")


async def waiting(scale):
    costs = await guest.waiting_cost(["rlserver", "manhole", "aiomonitor"], max(1, scale.rounds // 2))
    print("\nA worker that waits: start-up CPU and added memory")
    for name, (cpu, size) in costs.items():
        shares = f"{fraction(cpu, costs['aiomonitor'][0])} and {fraction(size, costs['aiomonitor'][1])}"
        print(f"  {name:12}{cpu * 1e3:7.1f} ms {size / 2**20:5.1f} MiB  {shares} of aiomonitor")


async def service(scale):
    rate, shares = await guest.throughput(max(1, scale.rounds // 2), scale.rounds * 2, scale.seconds / 50)
    print(f"\nRequests a second of FastAPI under uvicorn, against {rate:,.0f} without rlserver")
    for name, share in shares.items():
        print(f"  {name:20}{share:7.1%}")


async def spinning(scale):
    print("\nBeside a busy main thread")
    for program, name in {"spinning": "spinning in Python", "turning": "a loop that never sleeps"}.items():
        login, echo = await guest.echo_beside(program, 4 * scale.rounds)
        print(f"  {name:26}login {login:.2f} s, median echo {echo * 1e3:.1f} ms")


async def holds(scale):
    print("\nThe longest gap between turns of the program's loop, in ms: by the clock, and in CPU time")
    print(" " * 52 + "".join(f"{way:>16}" for way in WAYS))
    for name, gaps in await longest_gaps(scale.items, max(1, scale.rounds // 5)):
        print(f"  {name:50}" + "".join(f"{clock * 1e3:10.0f}{cpu * 1e3:6.0f}" for clock, cpu in gaps))


async def crowd(scale):
    print(f"\n{scale.sessions:,} telnet sessions, {scale.typists} of them typing five keys a second")
    for kind in ("rlserver", "floor"):
        middle, slow, idle = await measures.crowd(kind, scale.sessions, scale.typists, scale.seconds)
        echo = f"median {middle * 1e3:.2f} ms, 99% {slow * 1e3:.2f} ms"
        print(f"  {kind:10} echo: {echo}; idle: {idle:.3%} of a core")


async def start(scale):
    times = measures.start_up(scale.rounds)
    ours, theirs = times["rlserver"], times["prompt_toolkit"]
    print(f"\nTo the first prompt: {ours * 1e3:.0f} ms, {ours / theirs:.2f} x prompt_toolkit")


async def wrapper(scale):
    if missing := wrapping.missing():
        print(f"\nThe wrapper is skipped: {', '.join(missing)} is not installed")
        return
    for program in list(wrapping.PROGRAMS)[: scale.rounds]:
        print(f"\nThe wrapper around {program}, until the last answer")
        for kind, times in wrapping.times(program, scale.idle, max(1, scale.rounds // 3)).items():
            ours = times.pop("rlserver")
            ratios = ", ".join(f"{ours / theirs:.2f} x {name}" for name, theirs in times.items())
            print(f"  {kind:24}{ours * 1e3:7.1f} ms  {ratios}")


PARTS = {
    part.__name__: part
    for part in (waiting, service, spinning, holds, keys, memory, pastes, harder, start, wrapper, crowd)
}


async def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {' '.join(PARTS)}; by default all")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {min(unknown)}")
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = ", ".join(
        f"{name} {version(name)}"
        for name in ("prompt_toolkit", "asyncssh", "uvloop", "aiomonitor", "manhole")
    )
    print(f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores")
    print(f"Python {platform.python_version()}, {packages}")
    for name in options.parts or PARTS:
        await PARTS[name](TINY if options.tiny else Scale())


asyncio.run(main())
