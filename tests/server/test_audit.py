import json
import logging
import os
import re

import asyncssh
import pytest
from support.clients import identity, keys_file, ssh_connection, terminal_opening, wire
from support.eventually import eventually
from support.servers import PROBE, audited, http_get, refusals, server_process, serving

HOSTILE = "x\n2030-01-01T00:00:00.000Z INFO forged\r\x1b[2J\x9b\u2028"


class HostileName(asyncssh.SSHClient):
    def connection_made(self, connection):
        connection._username = HOSTILE  # which asyncssh would refuse as an option


async def test_a_visit_leaves_one_record_for_each_step(tmp_path, caplog):
    caplog.set_level(logging.INFO, "rlserver.audit")
    ada = identity(tmp_path)
    async with (
        serving(tmp_path, ssh=0, authorized_keys=keys_file(tmp_path, ada.line)) as server,
        ssh_connection(server.addresses["ssh"], ada) as connection,
    ):
        peer = "{}:{}".format(*connection.get_extra_info("sockname"))
        process = await connection.create_process(term_type="xterm")
        process.stdin.write("secret\rhunter2\rsleep 0.05\rsleep\r")
        await process.stdout.readuntil("woke")
        await process.stdout.readuntil("sleeping")
        process.stdin.write("\x03fail\r")
        await process.wait()
    records = audited(tmp_path)
    assert [(each["event"], each["line"], each["outcome"]) for each in records] == [
        ("login", None, "ok"),
        ("start", "secret", "running"),
        ("command", "secret", "ok"),
        ("start", "sleep 0.05", "running"),
        ("command", "sleep 0.05", "ok"),
        ("start", "sleep", "running"),
        ("command", "sleep", "interrupted"),
        ("start", "fail", "running"),
        ("command", "fail", "error"),
        ("logout", None, "error"),
    ]
    who = {"user": "ada", "fingerprint": ada.key.get_fingerprint(), "peer": peer, "transport": "ssh"}
    for record in records:
        assert record.items() >= who.items()
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", record["time"])
    assert records[-1]["duration"] >= records[4]["duration"] >= 0.04
    assert [json.loads(each.message) for each in caplog.records if each.name == "rlserver.audit"] == records
    assert "hunter2" not in caplog.text


async def test_a_line_that_the_history_filter_drops_is_not_recorded(tmp_path):
    async with (
        serving(tmp_path, telnet=0, history_filter=lambda line: "token" not in line) as server,
        wire(server.addresses["telnet"], terminal_opening() + b"token abc\r") as client,
    ):
        assert await client.ask(b"history") == "history"
    assert [record["line"] for record in audited(tmp_path, "command")] == [None, "history"]
    assert "abc" not in (tmp_path / "audit").read_text()


async def test_a_command_that_kills_the_process_is_on_record(tmp_path):
    async with (
        server_process(tmp_path, PROBE, "--telnet", 0, "--audit-file", "audit") as server,
        wire(await server.address("telnet"), terminal_opening() + b"die\r"),
    ):
        assert await server.status() == -9
    assert [(each["event"], each["line"]) for each in audited(tmp_path)] == [
        ("login", None),
        ("start", "die"),
    ]


@pytest.mark.parametrize("log_format", ["text", "json"])
async def test_nothing_that_a_client_sends_forges_a_log_line(tmp_path, log_format):
    (tmp_path / "raiser.py").write_text("async def app(session):\n    raise ValueError(session.command)\n")
    ada = identity(tmp_path)
    flags = ["--authorized-keys", keys_file(tmp_path, ada.line + "\x1b[31m"), "--log-format", log_format]
    async with server_process(tmp_path, "raiser:app", "--ssh", 0, "--log-level", "debug", *flags) as server:
        address = "127.0.0.1", int((await server.logged(r"(?:-p |127.0.0.1:)(\d+)\D"))[1])
        async with ssh_connection(address, ada) as connection:
            assert "\x1b" not in (await connection.run(HOSTILE)).stderr
        with pytest.raises(asyncssh.Error):
            await ssh_connection(address, client_factory=HostileName)
        await server.logged("logout")
    assert "forged" in server.log
    lines = server.log.split("\n")[:-1]
    assert all(line.isprintable() and not line.startswith("2030") for line in lines)
    if log_format == "json":
        assert all("level" in json.loads(line) for line in lines)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
async def test_a_full_disk_costs_one_warning(tmp_path, caplog):
    async with (
        serving(tmp_path, telnet=0, audit_file="/dev/full") as server,
        wire(server.addresses["telnet"], terminal_opening()) as client,
    ):
        assert [await client.ask(b"size") for _ in range(3)] == ["80x24"] * 3
    assert caplog.messages == ["cannot write to the audit file: No space left on device"]


@pytest.mark.parametrize(
    ("limit", "message"),
    [("max_sessions", b"allows 2. Try"), ("max_user_sessions", b"allows 2 for one user")],
)
async def test_a_session_past_the_limit_is_refused_until_one_ends(tmp_path, limit, message):
    async with serving(tmp_path, telnet=0, **{limit: 2}) as server:
        address, opening = server.addresses["telnet"], terminal_opening()
        async with wire(address, opening) as first, wire(address, opening) as second:
            await first.expect(b"> ")
            await second.expect(b"> ")
            async with wire(address, opening + b"x\r") as third:
                assert message in await third.rest()
            assert await refusals(tmp_path) == [("too many sessions", None)]
        await eventually(lambda: len(audited(tmp_path, "logout")) == 2)
        async with wire(address, opening) as later:
            await later.expect(b"> ")


async def test_sessions_on_one_ssh_connection_count_too(tmp_path):
    async with (
        serving(tmp_path, ssh=0, max_user_sessions=2) as server,
        ssh_connection(server.addresses["ssh"], password=server.password) as connection,
    ):
        sleepers = [await connection.create_process("sleep") for _ in range(2)]
        refused = await connection.run("x")
        assert (refused.exit_status, refused.stdout) == (1, "")
        assert "Too many sessions" in refused.stderr
        assert [await each.stdout.readline() for each in sleepers] == ["sleeping\n"] * 2


@pytest.mark.parametrize("protocol", ["ssh", "telnet"])
async def test_a_login_that_takes_too_long_is_closed(tmp_path, protocol):
    async with (
        serving(tmp_path, **{protocol: 0}, telnet_login=True, login_timeout=0.1) as server,
        wire(server.addresses[protocol]) as client,
    ):
        await client.rest()
        assert await refusals(tmp_path) == [("login timeout", None)]


async def test_an_idle_session_is_closed_with_a_message(tmp_path):
    async with (
        serving(tmp_path, telnet=0, idle_timeout=0.2) as server,
        wire(server.addresses["telnet"], terminal_opening()) as client,
    ):
        assert b"Closed after 0.2 seconds of idleness." in await client.rest()


async def test_an_outcome_that_holds_users_text_is_audited_but_is_no_label(tmp_path):
    async def app(session):
        async for line in session.lines():
            session.set_outcome(f"no such customer: {line}")

    async with (
        serving(tmp_path, app, telnet=0, metrics=0) as server,
        wire(server.addresses["telnet"], terminal_opening() + b"ann\rbob\r"),
    ):
        await eventually(lambda: len(audited(tmp_path, "command")) == 2)
        _, page = await http_get(server.addresses["metrics"], "/metrics")
    assert re.findall("^rlserver_commands_total(.*)", page, re.M) == [
        '{outcome="other",transport="telnet"} 2.0'
    ]
    assert audited(tmp_path, "command")[0]["outcome"] == "no such customer: ann"
