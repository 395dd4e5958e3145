"""The service's own tests, written with the test kit. `connect` is rlserver's pytest fixture."""

import asyncio
import re

import pytest

from .admin import make_console
from .service import JobQueue


@pytest.fixture
async def queue():
    queue = JobQueue()
    worker = asyncio.create_task(queue.work())
    yield queue
    worker.cancel()


async def test_a_job_is_watched_to_its_end(connect, queue):
    terminal = await connect(make_console(queue), user="ann")
    await terminal.type("add small 1000\rwatch small\rlist\r")
    await terminal.expect(re.compile(r"PRIMES.*jobs> ", re.DOTALL))
    assert "168 primes below 1000" in terminal.screen
    assert terminal.screen[-2].split() == ["small", "done", "normal", "ann", "100%", "168"]


async def test_tab_finds_a_job_and_cancelling_asks_first(connect, queue):
    terminal = await connect(make_console(queue))
    await terminal.type("pause\radd nightly\rcan\tn\t\r")
    assert terminal.screen[-2:] == ["jobs> cancel nightly", "Cancel nightly? [y/N]"]
    await terminal.type("y\r")
    assert queue.jobs["nightly"].state == "cancelled"


async def test_ctrl_c_stops_the_watching_and_not_the_job(connect, queue):
    terminal = await connect(make_console(queue))
    await terminal.type("pause\radd big\rwatch big\r")
    await terminal.expect("0/100")
    await terminal.type("\x03")
    assert terminal.screen[-1] == "jobs>" and queue.jobs["big"].open


async def test_a_script_learns_of_a_failure(connect, queue):
    terminal = await connect(make_console(queue), term=None, command="watch nothing")
    assert await terminal.wait_closed() == 1
    assert terminal.errors == b"watch: there is no job called nothing\n"
