"""Signals, systemd and metrics, on a process of its own."""

import asyncio
import signal
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families
from support.clients import identity, keys_file, run, ssh_command, ssh_window, terminal_opening, wire
from support.eventually import eventually
from support.programs import need
from support.servers import PROBE, audited, free_port, http_get, server_process, serving
from support.windows import shows


async def test_sigterm_tells_everyone_and_lets_a_command_finish(tmp_path):
    ada = identity(tmp_path)
    flags = ["--authorized-keys", keys_file(tmp_path, ada.line), "--shutdown-grace", 60]
    async with server_process(tmp_path, PROBE, "--ssh", 0, "--telnet", 0, *flags) as server:
        async with (
            ssh_window(tmp_path, await server.address("ssh"), ada) as idle,
            wire(await server.address("telnet"), terminal_opening()) as busy,
        ):
            await shows(idle, ">")
            busy.send(b"until done\rnever\r")
            await busy.expect(b"waiting")
            server.signal(signal.SIGTERM)
            assert await idle.wait_closed() == 0
            assert "The server is stopping." in idle.screen
            assert idle.output.rfind(b"\x1b[?2004l") > idle.output.rfind(b"\x1b[?2004h")
            await busy.expect(b"The server is stopping.")
            (tmp_path / "done").touch()
            await busy.expect(b"found")
            assert b"got" not in await busy.rest()
        assert await server.status() == 0
    assert "Traceback" not in server.log


@pytest.mark.parametrize(("grace", "signals"), [(0.2, 1), (600, 2)])
async def test_a_command_is_cut_off_by_the_grace_time_or_a_second_signal(tmp_path, grace, signals):
    flags = ["--telnet", 0, "--shutdown-grace", grace, "--audit-file", "audit"]
    async with (
        server_process(tmp_path, PROBE, *flags) as server,
        wire(await server.address("telnet"), terminal_opening() + b"sleep\r") as client,
    ):
        await client.expect(b"sleeping")
        server.signal(signal.SIGTERM)
        await client.expect(b"The server is stopping.")
        if signals == 2:
            server.signal(signal.SIGTERM)
        assert await server.status() == 0
    assert [record["event"] for record in audited(tmp_path)] == ["login", "start", "command", "logout"]
    assert "Traceback" not in server.log


async def test_a_stopping_server_fails_its_health_check_while_it_still_serves(tmp_path):
    async with server_process(tmp_path, PROBE, "--telnet", 0, "--metrics", 0, "--drain-delay", 600) as server:
        metrics = await server.address("metrics")
        assert await http_get(metrics, "/healthz") == (200, "ok\n")
        server.signal(signal.SIGTERM)

        async def draining():
            return await http_get(metrics, "/healthz") == (503, "draining\n")

        await eventually(draining)
        async with wire(await server.address("telnet"), terminal_opening()) as client:
            assert await client.ask(b"size") == "80x24"


async def test_sighup_reloads_and_reopens_the_audit_file(tmp_path):
    settings, base = tmp_path / "settings.toml", f'app = "{PROBE}"\ntelnet = 0\naudit_file = "audit"\n'
    settings.write_text(base)
    async with server_process(tmp_path, "--config", settings) as server:
        address = await server.address("telnet")
        async with wire(address, terminal_opening()) as earlier:
            await earlier.expect(b"> ")
            (tmp_path / "audit").rename(tmp_path / "audit.1")
            settings.write_text(base + "max_windw = 30")
            server.signal(signal.SIGHUP)
            await server.logged("not reloaded: .*did you mean max_window")
            settings.write_text(base.replace('"audit"', '"moved"') + 'rc = "missing"')
            server.signal(signal.SIGHUP)
            await server.logged("not reloaded: .*rc file")
            assert await earlier.ask(b"size") == "80x24"
            await eventually(lambda: audited(tmp_path, "command"))

            settings.write_text(base + "max_window = 30\nmetrics = 0")
            server.signal(signal.SIGHUP)
            await server.logged("metrics has changed, which takes a restart\n.*reloaded")
            async with wire(address, terminal_opening()) as later:
                assert await later.ask(b"size") == "30x24"
            assert await earlier.ask(b"size") == "80x24"


async def test_socket_activation(tmp_path):
    ada, ssh, telnet = identity(tmp_path), ("127.0.0.1", free_port()), ("127.0.0.1", free_port())
    launcher = [need("systemd-socket-activate"), "-E", "PYTHONPATH", "--fdname", "ssh:telnet"]
    launcher += [f"--listen={host}:{port}" for host, port in (ssh, telnet)]
    flags = ["--authorized-keys", keys_file(tmp_path, ada.line), "--state-dir", tmp_path]
    async with server_process(tmp_path, PROBE, *flags, launcher=launcher) as server:
        await server.logged("Listening on .* as 4")
        assert (await run([*ssh_command(ssh, ada), "first"])).stdout == "got 'first'\n"
        async with wire(telnet, terminal_opening()) as client:
            assert await client.ask(b"pid") == str(server.pid)
        server.signal(signal.SIGTERM)
        assert await server.status() == 0


async def test_the_service_manager_hears_of_each_state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("manager")
        manager.settimeout(60)

        async def state():
            return (await asyncio.to_thread(manager.recv, 100)).split(b"\n")[0]

        port = free_port()
        async with server_process(tmp_path, PROBE, "--telnet", port, NOTIFY_SOCKET="manager") as server:
            assert await state() == b"READY=1"
            socket.create_connection(("127.0.0.1", port)).close()
            server.signal(signal.SIGHUP)
            assert [await state(), await state()] == [b"RELOADING=1", b"READY=1"]
            server.signal(signal.SIGTERM)
            assert await state() == b"STOPPING=1"


async def test_metrics_count_what_happened(tmp_path):
    async def app(session):
        await session.readline("> ")
        await session.readline("> ")
        for _ in range(5000):
            session.print("x" * 10_000)
        await session.readline("end> ")

    async with serving(tmp_path, app, telnet=0, metrics=0, max_sessions=1) as server:
        async with wire(server.addresses["telnet"], terminal_opening() + b"a\rb\r") as client:
            await client.expect(b"end> ")
            async with wire(server.addresses["telnet"], terminal_opening()) as refused:
                await refused.rest()
            status, page = await http_get(server.addresses["metrics"], "/metrics")
        assert (await http_get(server.addresses["metrics"], "/other"))[0] == 404
    families = text_string_to_metric_families(page)
    found = {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
    assert status == 200
    assert found["rlserver_sessions", "telnet"] == found["rlserver_logins_total", "ok", "telnet"] == 1
    assert found["rlserver_refusals_total", "too many sessions", "telnet"] == 1
    assert found["rlserver_commands_total", "ok", "telnet"] == 2
    assert found["rlserver_dropped_output_bytes_total",] > 10_000_000
    assert found["rlserver_history_lag_seconds",] == 0


async def test_files_are_still_found_after_the_program_changes_its_folder(tmp_path):
    ada = identity(tmp_path)
    keys_file(tmp_path, ada.line)
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "settings.toml").write_text("ssh = 0")
    flags = ["--config", "settings.toml", "--authorized-keys", "keys", "--state-dir", "state"]
    async with server_process(tmp_path, "python", *flags, RLSERVER_AUDIT_FILE="audit") as server:
        ssh = ssh_command(await server.address("ssh"), ada)
        assert (await run([*ssh, "import os; os.chdir('elsewhere')"])).returncode == 0
        server.signal(signal.SIGHUP)
        await server.logged(": reloaded")
        assert (await run([*ssh, "import os; os.listdir()"])).stdout == "[]\n"
