"""What release 0.1.0 stored opens whole. `record.py` made the files, as users of that release."""

import json
import shutil
from pathlib import Path

import pytest
from support.clients import ssh_connection
from support.redis_server import RedisServer
from support.servers import audited, refusals, serving

from rlserver.history import open_store

RELEASED = Path(__file__).parent / "0.1.0"
IMPORTED = [("status", 1700000000), ("café 😀", 1700000001), ("for x in y:\n    pass", 1700000002)]
TYPED = ["who", "nonsense", "exit"]


@pytest.fixture(params=["history.db", "dump.rdb"])
def location(request, tmp_path):
    copy = shutil.copy(RELEASED / request.param, tmp_path)
    if request.param == "history.db":
        yield copy
    else:
        with RedisServer(tmp_path, appendonly="no") as redis:
            yield redis.url


def with_passwords(folder, app, **settings):
    return serving(folder, app, ssh=0, check_password=lambda _, word: word == "pw", **settings)


async def test_history_opens_whole_and_takes_more(location):
    store = open_store(location)
    entries = await store.entries("ann", "console")
    assert entries[:3] == IMPORTED and [entry.line for entry in entries[3:]] == TYPED
    await (await store.open("a:b é", "console")).add("new")
    await store.close()
    store = open_store(location)
    assert [entry.line for entry in await store.entries("a:b é", "console")] == [*TYPED, "new"]
    await store.close()


@pytest.mark.parametrize(
    ("user", "keys", "expected"),
    [
        ("ann", "\x14", "readline vi 'from ann'"),
        ("bob", "\x14", "zsh emacs 'from bob'"),
        ("cat", "x", "tecla vi 'x'"),
    ],
)
async def test_a_users_key_choice_holds(location, tmp_path, user, keys, expected):
    async def app(session):
        line = await session.readline("> ")
        session.print(session.keys.dialect, session.keys.mode, repr(line))

    async with (
        with_passwords(tmp_path, app, history=location) as server,
        ssh_connection(server.addresses["ssh"], user=user, password="pw") as client,
    ):
        assert expected in (await client.run(input=keys + "\r", term_type="xterm")).stdout


async def test_an_audit_file_goes_on_with_the_same_records(tmp_path):
    old = [json.loads(line) for line in (RELEASED / "audit.jsonl").read_text().splitlines()]
    shutil.copy(RELEASED / "audit.jsonl", tmp_path / "audit")
    async with with_passwords(tmp_path, "console") as server:
        async with ssh_connection(server.addresses["ssh"], user="ann", password="pw") as client:
            await client.run(input="\r".join([*TYPED, ""]), term_type="xterm")
        with pytest.raises(Exception, match="Permission denied"):
            await ssh_connection(server.addresses["ssh"], user="eve", password="wrong")
        await refusals(tmp_path, 2)
    records = audited(tmp_path)
    assert records[: len(old)] == old

    def shape(record):
        """The released fields. Of those that differ from run to run, only the type."""
        varying = ("time", "peer", "duration")
        return {name: type(record[name]) if name in varying else record[name] for name in old[0]}

    new = [record for record in records[len(old) :] if record["event"] in {each["event"] for each in old}]
    assert list(map(shape, new)) == list(map(shape, [*old[:5], old[-1]]))
