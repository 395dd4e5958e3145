import asyncio
import os
import signal
import socket
import subprocess
import sys

import pytest
from support import probe
from support.clients import identity, keys_file, ssh_connection, terminal_opening, wire
from support.servers import environment, free_port, run_cli, serving
from support.windows import window

import rlserver


async def test_leaving_the_block_leaves_nothing_behind(tmp_path):
    def state():
        return asyncio.all_tasks(), len(os.listdir("/dev/fd")), signal.getsignal(signal.SIGTERM)

    before = state()
    async with serving(tmp_path, ssh=0, telnet=0, metrics=0) as server:
        address = server.addresses["telnet"]
        clients = [socket.create_connection(each) for each in server.addresses.values()]
        async with wire(address, terminal_opening() + b"sleep\r") as client:
            await client.expect(b"sleeping")
    for client in clients:
        client.close()
    assert state() == before


async def test_a_port_in_use_raises_and_opens_no_other_door(tmp_path):
    port = free_port()
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(OSError, match=r"telnet .* in use"):
        async with serving(tmp_path, ssh=port, telnet=taken.getsockname()):
            pass
    socket.create_server(("127.0.0.1", port)).close()


async def test_a_wrong_keyword_raises_with_the_nearest_right_one(tmp_path):
    with pytest.raises(ValueError, match="did you mean authorized_keys"):
        async with serving(tmp_path, ssh=0, authorised_keys="keys"):
            pass


async def test_a_program_is_wrapped_in_place_of_an_application_and_not_beside_one(tmp_path):
    settings = {"command": ["echo", "wrapped"], "telnet": 0, "state_dir": tmp_path}
    async with (
        rlserver.serve(**settings) as server,
        wire(server.addresses["telnet"], terminal_opening()) as client,
    ):
        await client.expect(b"wrapped")
    with pytest.raises(ValueError, match="not both app and command"):
        async with rlserver.serve(probe.app, **settings):
            pass


async def test_two_servers_share_nothing(tmp_path):
    async with serving(tmp_path, ssh=0) as one, serving(tmp_path, ssh=0) as other:
        assert one.password != other.password
        async with (
            ssh_connection(one.addresses["ssh"], password=one.password) as first,
            ssh_connection(other.addresses["ssh"], password=other.password) as second,
        ):
            await (await first.create_process("sleep")).stdout.readline()
            assert (await second.run("who")).stdout == "who=guest.\n"


@pytest.mark.parametrize("allow", [None, "files"])
async def test_the_host_is_closed_to_remote_users_until_allowed(tmp_path, allow):
    async def app(session):
        session.print([each for each in ("files", "commands", "eval") if session.allows(each)])

    async with (
        serving(tmp_path, app, telnet=0, allow=allow) as server,
        wire(server.addresses["telnet"], terminal_opening()) as client,
    ):
        await client.expect(b"['files']" if allow else b"[]")


async def test_an_application_that_ignores_cancellation_cannot_hold_the_server(tmp_path, caplog):
    released = asyncio.Event()

    async def app(session):
        session.print("here")
        while not released.is_set():
            try:
                await released.wait()
            except asyncio.CancelledError:
                continue

    server = serving(tmp_path, app, telnet=0)
    async with wire((await server.__aenter__()).addresses["telnet"], terminal_opening()) as client:
        await client.expect(b"here")
        await asyncio.wait_for(server.__aexit__(None, None, None), 60)
        assert b"The server is stopping." in await client.rest()
    assert "ignored their cancellation" in caplog.text
    released.set()


def test_a_program_with_no_loop_serves_from_a_thread(tmp_path):
    with rlserver.serve_in_thread(probe.app, telnet=0, state_dir=tmp_path) as server:
        with (
            socket.create_connection(server.addresses["telnet"], 60) as client,
            client.makefile("rb") as lines,
        ):
            client.sendall(b"hello\r\n")
            assert lines.readline().endswith(b"> got 'hello'\r\n")
        with pytest.raises(OSError, match="in use"):
            rlserver.serve_in_thread(probe.app, telnet=server.addresses["telnet"], state_dir=tmp_path)
    socket.create_server(server.addresses["telnet"]).close()


ON_A_THREAD = """
import sys, threading, rlserver, support.probe
server = rlserver.serve_in_thread(support.probe.app, ssh=0, authorized_keys="keys")
def work():
    threading.main_thread().join()
    print(server.addresses["ssh"].port, flush=True)
    sys.stdin.read()
threading.Thread(target=work).start()
"""


async def test_a_server_on_a_thread_outlives_the_main_one_and_ends_quietly_with_the_program(tmp_path):
    ada = identity(tmp_path)
    keys_file(tmp_path, ada.line)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    argv = [sys.executable, "-c", ON_A_THREAD]
    with subprocess.Popen(argv, cwd=tmp_path, env=environment(tmp_path), **pipes) as program:
        address = "127.0.0.1", int(await asyncio.to_thread(program.stdout.readline))
        async with ssh_connection(address, ada) as client:
            await client.run(input="kept\rexit\r", term_type="xterm")
            assert (await client.run("history")).stdout == "history=kept|exit.\n"
        assert program.communicate(timeout=60) == (b"", b"")


SERVICE = """
import asyncio, rlserver
app = rlserver.{}()
async def main():
    async with rlserver.serve(app) as server:
        await server.wait()
if __name__ == "__main__":
    asyncio.run(main())
"""


@pytest.mark.parametrize("kind", ["Console", "PythonShell"])
async def test_each_program_has_its_own_history_however_it_is_started(tmp_path, kind):
    (tmp_path / "mail").mkdir()
    for file in ("shop.py", "mail/__main__.py"):
        (tmp_path / file).write_text(SERVICE.format(kind))
    for arguments, line in (("shop.py", "1"), ("-m mail", "2"), ("-m rlserver shop:app", "3")):
        argv = [sys.executable, *arguments.split()]
        async with window(argv, env=environment(tmp_path), cwd=tmp_path) as terminal:
            await terminal.expect("> ")
            await terminal.type(f"#{line}\r\x04")
            assert await terminal.wait_closed() == 0

    def kept(name):
        run_cli(tmp_path, "--history-name", name, "--export-history", name, "--history-format", "bash")
        return (tmp_path / name).read_text().split()

    assert (kept("shop:app"), kept("mail:app")) == (["#1", "#3"], ["#2"])
