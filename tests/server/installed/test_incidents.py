"""Each fault of examples/incidents.py, found over real ssh."""

import json
import re

import pytest
from support.eventually import eventually
from support.servers import ROOT
from support.windows import shows

EXAMPLE = ROOT / "examples" / "incidents.py"


def line_of(text):
    (number,) = [n for n, line in enumerate(EXAMPLE.read_text().splitlines(), 1) if text in line]
    return f"incidents.py:{number}"


@pytest.fixture
async def incidents(service):
    service.start(EXAMPLE)
    await service.workers(1)
    return service


async def test_a_blocking_call(incidents):
    place = f"{line_of('time.sleep(seconds)')} in fetch_rates"
    await incidents.output("fault blocking-call 600")
    async with incidents.window() as ada:
        await ada.expect(f"The program's event loop is blocked at {place}.")
        await ada.type("python --thread len(running)\r")
        await shows(ada, "1", "incidents>")
    assert f"loop turn    blocked at {place}" in await incidents.output("status")
    assert f"MainThread (event loop), at {place}" in await incidents.output("threads")
    assert re.search(rf"blocking-call\tfetch_rates\t{place.split()[0]}", await incidents.output("tasks"))
    assert f"s so far, at {place}" in await incidents.output("stalls")
    assert "when its loop turns" in (await incidents.ssh("tasks cancel blocking-call")).stderr


async def test_a_stall_that_is_over(incidents):
    await incidents.output("fault blocking-call 1")

    async def recorded():
        stalls = json.loads(await incidents.output("stalls --json"))
        return [each for each in stalls if each["ended"] and each["stack"][-1]["function"] == "fetch_rates"]

    (stall,) = await eventually(recorded)
    assert stall["seconds"] > 0.1
    await incidents.output("stalls off")
    assert "Watching is off" in await incidents.output("stalls")


async def test_a_busy_loop(incidents):
    await incidents.output("fault busy-loop 600")
    loop = json.loads(await incidents.output("profile 2 --json"))[0]
    assert "(event loop)" in loop["thread"] and loop["functions"][0]["place"].endswith(" in checksum")
    assert "in verify_forever" in await incidents.output("profile 0.5")


async def test_a_profile_puts_the_switch_interval_back(incidents):
    await incidents.output("profile 0.1")

    async def restored():
        return await incidents.output("python import sys; sys.getswitchinterval()") == "0.005\n"

    await eventually(restored, 90)


async def test_a_deadlock(incidents):
    await incidents.output("fault deadlock")

    async def stuck():
        return (
            f"2 threads: credit, debit, at {line_of('with second:')} in transfer"
            in await incidents.output("threads")
        )

    await eventually(stuck)
    assert "second = <locked _thread.lock" in await incidents.output("threads --locals")


async def test_a_leak(incidents):
    await incidents.output("memory trace on")
    await incidents.output("memory")
    await incidents.output("fault leak 600")

    async def grown():
        report = json.loads(await incidents.output("memory --json"))
        types = {each["type"] for each in report["types"]}
        return {"__main__.Receipt", "bytes"} <= types and report["lines"][0]["line"].endswith(
            line_of("bytes(1000)")
        )

    await eventually(grown)


async def test_a_stuck_task(incidents):
    await incidents.output("fault stuck-task")
    listing = await incidents.output("tasks")
    assert listing.count(f"read_replies\t{line_of('Nobody will ever')}") == 2 and "rlserver" not in listing
    tree = await incidents.output("tasks stack stuck-task")
    assert re.search(r"in sync_partners\n.*\n  Waits for 2 tasks: (.*\n)+.* in replies\n", tree)
    assert await incidents.output("tasks cancel stuck-task") == "Cancelled stuck-task.\n"


async def test_a_breakpoint(incidents):
    async with incidents.window() as ada:
        await ada.type("debug\r")
        await ada.expect("(Pdb)")
        await ada.type("p orde\t['it\t\r")
        await shows(ada, "'pears'", "(Pdb)")
        assert "blocked at incidents.py" in await incidents.output("status")
        await ada.type("print('mine'); extra = 1\rnext\rnext\rp order['count'] + extra\r")
        await ada.expect("\nmine\n")
        await ada.type("quit\r")
        await shows(ada, "The program goes on.", "incidents>")
        await ada.type("debug\r")
        await shows(ada, "(Pdb)")
    assert "\n" not in (await incidents.output("python 1 + 1")).strip()
    assert "No command came for 0.2 seconds" in await idle(incidents)
    assert "Traceback" not in incidents.log and "mine" not in incidents.log


async def idle(service):
    async with service.window() as ada:
        await ada.type("debug --idle 0.2\r")
        await shows(ada, "The program goes on.", "incidents>")
        return ada.text
