"""A busy program keeps the GIL from rlserver's thread."""

import asyncio
import sys

import pytest
from support.eventually import eventually

import rlserver
from rlserver._util.gil import quick_handover

# A long switch interval makes the starvation certain, however the machine schedules threads.
BUSY = """
import asyncio, os, sys, time, uvloop
from rlserver.server.installed import starvation
from support import service
starvation._RELIEF = 3

def report(seen=[0.005]):
    if (interval := round(sys.getswitchinterval(), 6)) != seen[-1]:
        seen.append(interval)
        print(f"interval {interval:g}", flush=True)

async def with_a_loop():
    service.wsgi()
    while not os.path.exists("go"):
        await asyncio.sleep(0.01)
    sys.setswitchinterval(600)
    while True:
        report()
        sum(range(200_000))
        await asyncio.sleep(0)

def with_none():
    service.wsgi()
    while not os.path.exists("go"):
        time.sleep(0.01)
    sys.setswitchinterval(0.5)
    while True:
        report()
"""


@pytest.mark.parametrize(
    ("main", "own"),
    [("asyncio.run(with_a_loop())", 600), ("uvloop.run(with_a_loop())", 600), ("with_none()", 0.5)],
)
async def test_a_client_gets_in_and_the_program_gets_its_interval_back(service, main, own):
    service.start("-c", BUSY + main)
    await service.workers(1)
    (service.folder / "go").touch()
    await eventually(lambda: f"interval {own}\n" in service.log)

    async def relieved():
        assert await service.output("flood 1") == "line 0\n"
        return "interval 1e-05\n" in service.log

    await eventually(relieved, 120)
    await eventually(lambda: f"interval 1e-05\ninterval {own}\n" in service.log, 120)


async def test_stopping_leaves_nothing_on_the_program_s_loop(service):
    def watched():
        return len(asyncio.get_running_loop()._selector.get_map())

    before = watched()
    async with rlserver.install(ssh=service.console[1], authorized_keys=service.folder / "keys"):
        await eventually(lambda: watched() == before + 1)
    await eventually(lambda: watched() == before)


def test_overlapping_blocks_restore_the_interval_when_the_last_ends():
    usual, first, second = sys.getswitchinterval(), quick_handover(), quick_handover()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert sys.getswitchinterval() < usual
    second.__exit__(None, None, None)
    assert sys.getswitchinterval() == usual


def test_an_interval_that_the_program_sets_meanwhile_stays():
    usual = sys.getswitchinterval()
    try:
        with quick_handover():
            sys.setswitchinterval(0.25)
        assert sys.getswitchinterval() == 0.25
    finally:
        sys.setswitchinterval(usual)
