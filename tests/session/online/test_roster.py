"""`who` and `wall`, in one process and across replicas that share a real Redis."""

import asyncio
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support.clients import ssh_connection
from support.eventually import eventually
from support.redis_server import PASSWORD, RedisServer, failing_over
from support.servers import ROOT, serving

from rlserver.history import open_store
from rlserver.history.rules import Rules
from rlserver.history.store import Entry
from rlserver.session.online import open_roster

DOOMED = """
import asyncio, sys, types
from rlserver.session.online.redis import RedisRoster
async def main():
    roster = RedisRoster(sys.argv[1], lifetime=1)
    roster.join(types.SimpleNamespace(user="bob", peer="here", transport="ssh", started=0))
    await roster.start()
    await asyncio.sleep(60)
asyncio.run(main())
"""


def join(roster, user, started=0):
    heard = []
    member = SimpleNamespace(user=user, peer="here", transport="ssh", started=started, heard=heard)
    member.print = heard.append
    roster.join(member)
    return member


async def until_listed(roster, *users):
    async def listed():
        return tuple(presence.user for presence in await roster.who()) == users

    await eventually(listed)


@pytest.fixture
def redis(tmp_path):
    with RedisServer(tmp_path) as server:
        yield server


@pytest.fixture
async def replicas(redis):
    rosters = [open_roster(redis.url) for _ in range(2)]
    for roster in rosters:
        await roster.start()
    await until_subscribed(redis)
    yield rosters
    await asyncio.gather(*(roster.close() for roster in rosters))


async def until_subscribed(redis):
    await eventually(lambda: redis.ask("PUBSUB", "NUMSUB", "rlserver:1:wall:0")[1] == 2)


async def test_one_broken_member_does_not_keep_a_message_from_the_rest():
    roster = open_roster("history.db")
    broken, ann, gone = (join(roster, user) for user in ("broken", "ann", "gone"))
    broken.print = int
    roster.leave(gone)
    await roster.wall("hello")
    assert (ann.heard, gone.heard) == (["hello"], [])
    assert [presence.user for presence in await roster.who()] == ["broken", "ann"]


async def test_who_spans_replicas(replicas):
    here, there = replicas
    join(here, "ann", 2)
    odd = join(there, "b\ud800\n", 1)
    join(there, "cat", 3)
    await until_listed(here, odd.user, "ann", "cat")
    there.leave(odd)
    await until_listed(here, "ann", "cat")
    await there.close()
    await until_listed(here, "ann")


async def test_wall_reaches_everyone_once(replicas, redis):
    ann, bob = join(replicas[0], "ann"), join(replicas[1], "bob")
    redis.ask("PUBLISH", "rlserver:1:wall:0", "not a message")
    await replicas[0].wall("one\0\ud800")
    await eventually(lambda: bob.heard)
    await replicas[1].wall("two")
    await eventually(lambda: "two" in ann.heard)
    assert ann.heard == bob.heard == ["one\0\ud800", "two"]


async def test_a_killed_replica_expires(replicas, redis):
    with subprocess.Popen([sys.executable, "-c", DOOMED, redis.url]) as doomed:
        try:
            await until_listed(replicas[0], "bob")
        finally:
            doomed.kill()
    await until_listed(replicas[0])


@pytest.mark.parametrize(("fail", "recover"), [("kill", "start"), ("freeze", "thaw")])
async def test_in_an_outage_each_replica_serves_its_own(replicas, redis, caplog, fail, recover):
    here, there = replicas
    getattr(redis, fail)()
    ann, bob = join(here, "ann", 1), join(there, "bob", 2)
    assert not await here.wall("local") and not (await here.who()).complete
    assert ann.heard == ["local"]
    assert [presence.user for presence in await here.who()] == ["ann"]
    assert "only this replica" in caplog.text and PASSWORD not in caplog.text
    getattr(redis, recover)()
    await until_listed(here, "ann", "bob")
    await until_subscribed(redis)
    await here.wall("back")
    await eventually(lambda: bob.heard == ["back"])


async def test_the_console_says_when_other_replicas_were_not_reached(redis, tmp_path):
    async with (
        serving(tmp_path, "console", ssh=0, history=redis.url, check_password=lambda *_: True) as server,
        ssh_connection(server.addresses["ssh"], user="ann", password="x") as client,
    ):
        redis.kill()
        for command in ("who", "wall hello"):
            result = await client.run(command)
            assert result.exit_status == 1 and "other replicas were not reached" in result.stderr
            assert "ann" in result.stdout


async def test_wall_follows_a_failover(tmp_path):
    with failing_over(tmp_path) as (url, demote, promote):
        here, there = open_roster(url), open_roster(url)
        await asyncio.gather(here.start(), there.start())
        demote()
        assert not await here.wall("lost")
        promote()
        bob = join(there, "bob")

        async def heard():
            await here.wall("hello")
            return bob.heard

        assert set(await eventually(heard)) == {"hello"}
        await asyncio.gather(here.close(), there.close())


def documented_user(redis, without=""):
    rules = re.search(r"^ACL SETUSER [^`]*", (ROOT / "docs/history.md").read_text(), re.MULTILINE)[0]
    redis.ask(*(word for word in rules.split() if word != without))
    return f"redis://rlserver:PASSWORD@127.0.0.1:{redis.port}/1"


async def test_the_documented_acl_is_enough(redis):
    url = documented_user(redis)
    here, there, store = open_roster(url), open_roster(url), open_store(url, Rules(max_entries=1))
    await asyncio.gather(here.start(), there.start())
    bob = join(there, "bob")
    await until_listed(here, "bob")
    await eventually(lambda: redis.ask("PUBSUB", "NUMSUB", "rlserver:1:wall:1")[1] == 2)
    await eventually(lambda: here.wall("hello"))
    await eventually(lambda: bob.heard)
    await there.close()
    await until_listed(here)
    await store.extend("ann", "app", [Entry("one"), Entry("two")])
    await store.save_preferences("ann", "vi")
    assert await store.entries("ann", "app") == [Entry("two")]
    await asyncio.gather(here.close(), store.close())
    assert redis.ask("ACL", "LOG") == []


async def test_an_acl_without_channels_costs_one_warning(redis, caplog):
    roster = open_roster(documented_user(redis, without="&rlserver:1:*"))
    await roster.start()
    await eventually(
        lambda: redis.ask("INFO", "commandstats").get("cmdstat_subscribe", {}).get("rejected_calls", 0) > 2
    )
    assert not await roster.wall("hello")
    await roster.close()
    (warning,) = [record.message for record in caplog.records if "slow" not in record.message]
    assert "wall does not reach other replicas; allow &rlserver:1:*" in warning


async def test_kick_reaches_other_replicas(replicas):
    here, there = replicas
    members = [join(here, "bob"), join(there, "bob"), join(there, "cat", 1)]
    for member in members:
        member._dismiss = lambda message, heard=member.heard: not heard.append(f"ended: {message}")
    await until_listed(here, "bob", "bob", "cat")
    assert await here.kick("bob", "bye") == 2
    await eventually(lambda: members[1].heard)
    assert [member.heard for member in members] == [["ended: bye"], ["ended: bye"], []]
