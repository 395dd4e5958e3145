"""One user cannot hurt another. `pytest -s tests/load` prints what the bystander saw."""

import asyncio
import os
import re
import statistics
import sys
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import asyncssh
import pytest
from support.clients import (
    AYT,
    DO,
    IAC,
    WILL,
    identity,
    keys_file,
    ssh_connection,
    terminal_opening,
    window_size,
    wire,
)
from support.eventually import eventually
from support.screens import paste
from support.servers import PROBE, http_get, server_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

SECONDS = 1.0
MOST_SENT = 64 * 1024 * 1024
HUNG = 3.0
"""An echo this late means that the loop was held, however busy the machine is."""
MEMORY = 64 * 1024 * 1024


class Target:
    def __init__(self, server, addresses, who):
        self.server, self.addresses, self.who = server, addresses, who
        self._proc = Path(f"/proc/{server.pid}")

    def memory(self, field):
        return 1024 * int(re.search(rf"{field}:\s*(\d+)", (self._proc / "status").read_text())[1])

    def processor_time(self):
        return sum(map(int, (self._proc / "stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")

    async def in_use(self):
        """Descriptors, tasks and sessions."""
        async with wire(self.addresses["telnet"], terminal_opening()) as client:
            tasks = await client.ask(b"tasks")
            _, page = await http_get(self.addresses["metrics"], "/metrics")
            sessions = sum(map(float, re.findall(r"^rlserver_sessions\S+ (.*)", page, re.MULTILINE)))
            return len(os.listdir(self._proc / "fd")), int(tasks), sessions

    async def is_idle(self):
        before = self.processor_time()
        await asyncio.sleep(0.3)
        return self.processor_time() - before < 0.025


async def for_a_while(*work):
    tasks = [asyncio.create_task(each) for each in work]
    await asyncio.wait(tasks, timeout=SECONDS)
    for task in tasks:
        task.cancel()
    for result in await asyncio.gather(*tasks, return_exceptions=True):
        assert not isinstance(result, Exception) or isinstance(result, OSError | asyncssh.Error), result


async def pour(writer, data):
    for _ in range(MOST_SENT // len(data) if data else 0):
        writer.write(data)
        await writer.drain()
        await asyncio.sleep(0)
    await asyncio.sleep(SECONDS)


async def discard(reader):
    while await reader.read(1 << 16):
        await asyncio.sleep(0)


def over_telnet(first=b"", repeated=b"", *, reads=True):
    async def load(target):
        async with wire(target.addresses["telnet"], terminal_opening()) as client:
            await client.expect(b"> ")
            client.send(first)
            work = [
                pour(client.writer, repeated * (1 + 16384 // len(repeated or b"."))),
                discard(client.reader),
            ]
            if not reads:
                work.pop().close()
            await for_a_while(*work)

    return load


def over_ssh(first=b"", repeated=b"", *, reads=True):
    async def load(target):
        connection = await ssh_connection(target.addresses["ssh"], target.who)
        process = await connection.create_process(term_type="xterm", encoding=None, window=2**30)
        await process.stdout.readuntil(b"> ")
        process.stdin.write(first)
        if not reads:
            connection._transport.pause_reading()
        await for_a_while(pour(process.stdin, repeated * 4096), discard(process.stdout))
        connection.abort()

    return load


async def ssh_resizes(target):
    async def storm():
        for number in range(100_000):
            process.change_terminal_size(20 + number % 900, 24)
            if number % 100 == 0:
                await asyncio.sleep(0)

    async with ssh_connection(target.addresses["ssh"], target.who) as connection:
        process = await connection.create_process(term_type="xterm")
        process.stdin.write("x" * 5000)
        await for_a_while(storm(), discard(process.stdout))


async def ssh_channels(target):
    async with ssh_connection(target.addresses["ssh"], target.who) as connection:
        opened = [connection.create_process(term_type="xterm") for _ in range(400)]
        results = await asyncio.gather(*opened, return_exceptions=True)
        assert any(isinstance(result, asyncssh.ChannelOpenError) for result in results)


async def clients_that_drop_mid_key(target):
    async def visit(keys):
        async with wire(target.addresses["telnet"], terminal_opening() + keys) as client:
            await client.expect(b"> ")

    halves = [b"\x1b", b"\x1b[1;", b"\xe7\x95", b"\x18", b"\x1b[200~abc", b"\x12ab", b"\x16", IAC]
    for _ in range(2):
        await asyncio.gather(*map(visit, halves * 25))
        await asyncio.sleep(0.3)


async def clients_that_never_log_in(target):
    async with AsyncExitStack() as stack:
        silent = [await stack.enter_async_context(wire(target.addresses["ssh"])) for _ in range(300)]
        await silent[150].rest()  # only the newest hundred may wait
        async with ssh_connection(target.addresses["ssh"], target.who) as connection:
            assert (await connection.run("x")).stdout == "got 'x'\n"


async def clients_that_are_refused(target):
    async def visit():
        with suppress(asyncssh.Error, OSError):
            await ssh_connection(target.addresses["ssh"], client_keys=[stranger])

    stranger = asyncssh.generate_private_key("ssh-ed25519")
    await asyncio.gather(*(visit() for _ in range(200)))


LOADS = {
    "letters": over_telnet(repeated=b"a"),
    "editing keys": over_telnet(repeated=b"one two\x01\x1bf\x14\x0b\x19\x1f\x05\x1b[D"),
    "lines": over_telnet(repeated=b"a line\r"),
    "a paste with no end": over_telnet(b"\x1b[200~", b"pasted\r"),
    "keys on a full line": over_telnet(paste("word " * 200_000).encode(), b"\x01x\x05\x7f\x1bb"),
    "huge counts": over_telnet(
        repeated=b"\x1b9" * 9 + b"a" + b"\x1b9" * 6 + b"a\x15" + b"\x1b9" * 9 + b"\x19"
    ),
    "an endless escape sequence": over_telnet(b"\x1b[", b"1;"),
    "keys that are never read back": over_telnet(repeated=b"abc\x0c\t\t\x03", reads=False),
    "keys during a command": over_telnet(b"sleep\r", b"a", reads=False),
    "endless output": over_telnet(b"flood\r"),
    "endless output, unread": over_telnet(b"spew\r", reads=False),
    "telnet resizes": over_telnet(b"x" * 5000, window_size(40, 24) + window_size(900, 900)),
    "telnet options": over_telnet(repeated=IAC + DO + b"\x22" + IAC + WILL + b"\x27" + IAC + AYT),
    "telnet options, unread": over_telnet(repeated=IAC + DO + b"\x06", reads=False),
    "ssh keys": over_ssh(repeated=b"ab\x01\x0b"),
    "ssh output": over_ssh(b"flood\r"),
    "ssh output, unread": over_ssh(b"spew\r", reads=False),
    "ssh resizes": ssh_resizes,
    "ssh channels": ssh_channels,
    "clients that drop mid-key": clients_that_drop_mid_key,
    "clients that never log in": clients_that_never_log_in,
    "clients that are refused": clients_that_are_refused,
}


@pytest.fixture
async def target(tmp_path):
    ada = identity(tmp_path)
    flags = ["--ssh", 0, "--telnet", 0, "--metrics", 0, "--authorized-keys", keys_file(tmp_path, ada.line)]
    flags += ["--log-level", "warning", "--max-user-sessions", 250, "--stall-timeout", 2]
    async with server_process(tmp_path, PROBE, *flags) as server:
        yield Target(
            server,
            {protocol: await server.address(protocol) for protocol in ("ssh", "telnet", "metrics")},
            ada,
        )


async def echo_times(target, load):
    argv = [
        Path(__file__).with_name("bystander.py"),
        str(target.addresses["telnet"][1]),
        terminal_opening().hex(),
    ]
    pipes = {"stdin": asyncio.subprocess.PIPE, "stdout": asyncio.subprocess.PIPE}
    bystander = await asyncio.create_subprocess_exec(sys.executable, *argv, **pipes)
    try:
        assert await bystander.stdout.readline() == b"ready\n"
        await asyncio.wait_for(load(target), 120)
        await asyncio.sleep(0.1)
    finally:
        bystander.stdin.close()
        times, _ = await bystander.communicate()
    assert bystander.returncode == 0
    return [float(each) for each in times.split()]


@pytest.mark.parametrize("name", LOADS)
async def test_a_bystander_is_served_and_everything_is_given_back(target, name):
    before, memory, log = await target.in_use(), target.memory("VmRSS"), target.server.log
    times = await echo_times(target, LOADS[name])
    growth = target.memory("VmHWM") - memory
    median, worst = (f"{1000 * figure(times):.1f} ms" for figure in (statistics.median, max))
    print(f"\n{name}: echo median {median}, worst {worst}; memory +{growth >> 20} MiB")
    assert max(times) < HUNG
    assert growth < MEMORY

    async def all_is_given_back():
        return all(now <= then for now, then in zip(await target.in_use(), before, strict=True))

    await eventually(all_is_given_back)
    await eventually(target.is_idle)
    logged = target.server.log.removeprefix(log)
    assert "Traceback" not in logged
    assert len(logged) < 1000
