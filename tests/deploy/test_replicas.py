"""Two replicas, a real Redis, and a real HAProxy with the Compose file's own configuration."""

import asyncio
import re
import signal
import subprocess
from contextlib import AsyncExitStack, asynccontextmanager

import pytest
from support.clients import identity, keys_file, run, ssh_command, ssh_window
from support.eventually import eventually
from support.programs import need
from support.redis_server import RedisServer
from support.servers import PROBE, ROOT, audited, free_port, http_get, server_process
from support.windows import shows


class Cluster:
    def __init__(self, folder, redis):
        self.folder, self.redis, self.replicas = folder, redis, {}
        self.ada, self.bob = identity(folder), identity(folder, "bob")
        self.address = "127.0.0.1", free_port()

    async def start(self, stack):
        configuration = (ROOT / "deploy/compose/haproxy.cfg").read_text()
        flags = ["--authorized-keys", keys_file(self.folder, self.ada.line, self.bob.line)]
        flags += ["--history", self.redis.url, "--state-dir", self.folder / "state", "--audit-file", "audit"]
        flags += ["--ssh", 0, "--metrics", 0, "--proxy-from", "127.0.0.1", "--drain-delay", 3]
        for name in ("replica-1", "replica-2"):
            replica = await stack.enter_async_context(server_process(self.folder / name, PROBE, *flags))
            self.replicas[name] = replica
        for name, replica in self.replicas.items():
            ssh, health = await replica.address("ssh"), await replica.address("metrics")
            line = f"server {name} 127.0.0.1:{ssh[1]} port {health[1]}"
            configuration = re.sub(f"server {name} .*", line, configuration)
        configuration = configuration.replace("bind :2222", "bind {}:{}".format(*self.address))
        assert set(re.findall(r"(\S*):\d+\b", configuration)) == {"127.0.0.1"}
        (self.folder / "haproxy.cfg").write_text(configuration)
        log = stack.enter_context((self.folder / "haproxy.log").open("w"))
        argv = [need("haproxy"), "-db", "-n", "100", "-f", self.folder / "haproxy.cfg"]
        stack.callback(stack.enter_context(subprocess.Popen(argv, stdout=log, stderr=log)).kill)
        await eventually(lambda: self.ask("x"))

    async def ask(self, line, *options):
        return (await run([*ssh_command(self.address, self.ada, *options), line])).stdout.strip()

    @asynccontextmanager
    async def login(self, who=None, *, avoiding=None):
        """A terminal, and the replica that it reached."""
        for _ in range(20):
            async with ssh_window(self.folder, self.address, who or self.ada) as terminal:
                await shows(terminal, ">")
                await terminal.type("pid\r")
                pid = int((await eventually(lambda: re.search(r"pid=(\d+)\.", terminal.text)))[1])
                [replica] = [each for each in self.replicas.values() if each.pid == pid]
                if replica is not avoiding:
                    yield terminal, replica
                    return
        pytest.fail("the proxy always chose the same replica")

    async def history(self):
        return [line for line in (await self.ask("history"))[8:-1].split("|") if line != "pid"]


@pytest.fixture
async def cluster(tmp_path):
    async with AsyncExitStack() as stack:
        cluster = Cluster(tmp_path, stack.enter_context(RedisServer(tmp_path)))
        await cluster.start(stack)
        yield cluster
        assert not [each.log for each in cluster.replicas.values() if "Traceback" in each.log]


async def enter(terminal, line):
    await terminal.type(line + "\r")
    await terminal.expect(f"got '{line}'")


async def unwritten(replica):
    _, page = await http_get(await replica.address("metrics"), "/metrics")
    return float(re.search(r"^rlserver_history_unwritten_lines (\S+)", page, re.MULTILINE)[1])


async def test_the_replicas_act_as_one_server(cluster):
    async with cluster.login() as (ada, first), cluster.login(cluster.bob, avoiding=first) as (bob, second):

        async def everyone_is_listed():
            return await cluster.ask("who") == "who=ada,ada,bob."

        await eventually(everyone_is_listed)
        await bob.type("half")
        await shows(bob, "> half")
        await ada.type("wall \x16\x1b[2Jhello\r")
        await shows(bob, "wall says ^[[2Jhello", "> half")
    assert len({(await each.logged(r"host key (\S+)"))[1] for each in (first, second)}) == 1


async def test_the_real_client_is_seen_through_the_proxy(cluster):
    answer = await cluster.ask("whoami", "-b", "127.0.0.9")
    assert "peer=127.0.0.9:" in answer
    logins = [record for name in cluster.replicas for record in audited(cluster.folder / name, "login")]
    assert sum(record["peer"].startswith("127.0.0.9:") for record in logins) == 1


async def test_a_killed_replicas_lines_are_under_up_on_the_other(cluster):
    async with cluster.login() as (terminal, doomed):
        await enter(terminal, "before the crash")
        await eventually(lambda: is_written(doomed))
        doomed.signal(signal.SIGKILL)
        assert await terminal.wait_closed() == 255
    async with cluster.login() as (terminal, _):
        await terminal.type("\x1b[A\x1b[A")
        await shows(terminal, "> before the crash")


async def is_written(replica):
    return await unwritten(replica) == 0


async def test_no_line_is_lost_while_redis_is_away(cluster):
    async with cluster.login() as (one, first), cluster.login(avoiding=first) as (other, second):
        await enter(one, "before")
        await eventually(lambda: is_written(first))
        await eventually(lambda: is_written(second))
        cluster.redis.kill()
        await enter(one, "during 1")
        await enter(other, "during 2")
        await enter(one, "during 3")
        assert (await unwritten(first), await unwritten(second)) == (2, 1)
        assert await cluster.ask("new login") == "got 'new login'"
        await first.logged("WARNING rlserver.history")
        await asyncio.to_thread(cluster.redis.start)
        await eventually(lambda: is_written(first))
        await eventually(lambda: is_written(second))
        for replica in (first, second):
            assert "correct-horse" not in replica.log

    async def all_are_there_once():
        return sorted(await cluster.history()) == ["before", "during 1", "during 2", "during 3"]

    await eventually(all_are_there_once)


async def test_a_stopped_replica_drains_and_no_login_fails(cluster):
    async with cluster.login() as (terminal, leaving):
        leaving.signal(signal.SIGTERM)
        await enter(terminal, "still served")
        for _ in range(200):
            assert await cluster.ask("x") == "got 'x'"
            if leaving.process.poll() is not None:
                break
            await asyncio.sleep(0.2)
        assert (await leaving.status(), await terminal.wait_closed()) == (0, 0)
        assert "The server is stopping." in terminal.screen
    assert await cluster.history() == ["still served"]
