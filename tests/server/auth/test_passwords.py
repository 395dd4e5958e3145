"""Passwords over SSH and telnet, and telnet's own rules."""

import asyncio
import logging
import os
import socket
import ssl
import stat
import sys

import asyncssh
import pytest
from support.clients import run, ssh_connection, ssh_window, telnet_window, terminal_opening, wire
from support.programs import need
from support.servers import audited, refusals, run_cli, serving
from support.windows import shows

from rlserver._util.text import system_user
from rlserver.server.auth import passwords
from rlserver.server.net import peers


async def test_the_generated_password_is_printed_once_and_openssh_can_use_it(tmp_path, capsys, caplog):
    caplog.set_level(logging.DEBUG)
    async with serving(tmp_path, ssh=0) as server, ssh_window(tmp_path, server.addresses["ssh"]) as terminal:
        await terminal.expect("assword:")
        await terminal.type(server.password + "\r")
        await shows(terminal, ">")
        await terminal.type("whoami\r")
        await terminal.expect("user=guest ")
    assert capsys.readouterr().err.count(server.password) == 1
    assert server.password not in caplog.text + (tmp_path / "audit").read_text()


@pytest.mark.parametrize("method", ["password", "keyboard-interactive"])
async def test_ssh_allows_three_passwords(tmp_path, method):
    class Guesser(asyncssh.SSHClient):
        def password_auth_requested(self):
            return guesses.pop(0)

        def kbdint_auth_requested(self):
            return ""

        def kbdint_challenge_received(self, name, instructions, lang, prompts):
            return [guesses.pop(0) for _ in prompts]

    async with serving(tmp_path, ssh=0) as server:
        guesses = ["", "a", server.password[:-1], server.password]
        with pytest.raises(asyncssh.Error):
            await ssh_connection(server.addresses["ssh"], client_factory=Guesser, preferred_auth=method)
    assert await refusals(tmp_path) == [("wrong password", None)] * 3
    assert not audited(tmp_path, "login")


async def test_no_session_opens_before_a_login(tmp_path):
    class Impatient(asyncssh.SSHClient):
        def connection_made(self, connection):
            self.connection = connection

        async def password_auth_requested(self):
            self.connection._auth_complete = True  # or asyncssh would hold the request back
            attempts.append(asyncio.create_task(self.connection.run("x")))
            await asyncio.wait(attempts)

    attempts = []
    async with serving(tmp_path, ssh=0) as server:
        with pytest.raises(asyncssh.Error):
            await ssh_connection(server.addresses["ssh"], client_factory=Impatient, preferred_auth="password")
        with pytest.raises(asyncssh.Error):
            await attempts[0]
    assert not audited(tmp_path, "login")


async def check(user, password):
    if user == "broken":
        raise KeyError(password)
    return "no" if user == "vague" else (user, password) == ("ann", "sésame")


@pytest.mark.parametrize(
    ("user", "password"), [("ann", "wrong"), ("bob", "sésame"), ("broken", "sésame"), ("vague", "sésame")]
)
async def test_a_programs_own_check_decides(tmp_path, user, password, caplog):
    async with serving(tmp_path, ssh=0, check_password=check) as server:
        assert server.password is None
        with pytest.raises(asyncssh.PermissionDenied):
            await ssh_connection(server.addresses["ssh"], user=user, password=password)
        async with ssh_connection(server.addresses["ssh"], user="ann", password="sésame") as connection:
            assert (await connection.run("whoami")).stdout.startswith("user=ann ")
    assert "sésame" not in caplog.text


async def test_telnet_asks_for_a_name_and_hides_the_password(tmp_path):
    async with (
        serving(tmp_path, telnet=0, telnet_login=True, check_password=check) as server,
        telnet_window(tmp_path, server.addresses["telnet"]) as terminal,
    ):
        await shows(terminal, "User:")
        await terminal.type("ann\rno\ranx\x7fn\rsésame\r")
        await shows(terminal, "User: ann", "Password:", "Login incorrect.", "User: ann", "Password:", ">")
        await terminal.type("\x1b[A\x19history\r")
        await terminal.expect("history=history.")


async def test_telnet_allows_three_passwords_and_runs_nothing(tmp_path):
    async with (
        serving(tmp_path, telnet=0, telnet_login=True) as server,
        wire(server.addresses["telnet"], f"a\r\nb\r\n\r\n{server.password}\r\nx\r\n".encode()) as client,
    ):
        assert (await client.rest()).count(b"Login incorrect.") == 3
    assert [record["outcome"] for record in audited(tmp_path)] == ["wrong password"] * 3


@pytest.mark.parametrize(
    "saved", [b"open sesame", b"\xef\xbb\xbfopen sesame\r\n", "open sesame\n".encode("utf-16")]
)
async def test_a_password_from_a_file(tmp_path, saved):
    (tmp_path / "password").write_bytes(saved)
    async with serving(tmp_path, telnet=0, telnet_login=True, password_file=tmp_path / "password") as server:
        assert server.password is None
        async with wire(server.addresses["telnet"], terminal_opening() + b"open sesame\r") as client:
            assert (await client.ask(b"whoami")).startswith("guest ")


async def test_failures_slow_their_own_address_only(monkeypatch):
    waits = []

    async def note(seconds):
        waits.append(seconds)

    monkeypatch.setattr(passwords.asyncio, "sleep", note)
    checker = passwords.Passwords("right", passwords.Throttle())
    for _ in range(10):
        assert await checker.identify("", "wrong", "192.0.2.7") is None
    assert await checker.identify("", "right", "192.0.2.8") == "guest"
    assert waits == [0.25, 0.5, 1, 2, 4, 8, 8]


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who owns a TCP socket")


@linux_only
@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
@pytest.mark.parametrize("netlink", [True, False])
async def test_the_servers_own_account_needs_no_login(tmp_path, host, netlink, monkeypatch):
    def unavailable(*_):
        raise OSError

    try:
        socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError:
        pytest.skip(f"this machine has no {host}")
    if not netlink:
        monkeypatch.setattr(peers, "_owner_by_netlink", unavailable)
    async with (
        serving(tmp_path, telnet=(host, 0)) as server,
        wire(server.addresses["telnet"], terminal_opening()) as client,
    ):
        assert (await client.ask(b"whoami")).startswith(f"{system_user()} ")


@linux_only
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can run a client under another account")
@pytest.mark.parametrize("flags", [[], ["-u"]], ids=["stays", "leaves at once"])
async def test_another_account_needs_the_password(tmp_path, flags):
    async with serving(tmp_path, telnet=0) as server:
        client = [need("socat"), "-t", "30", "-", "TCP:{}:{}".format(*server.addresses["telnet"])]
        await run([client[0], *flags, *client[1:]], "intrusion\n", user=65534, errors="ignore")
        result = await run(client, f"{server.password}\nwhoami\n", user=65534, errors="ignore")
    assert "user=guest " in result.stdout
    assert [record["line"] for record in audited(tmp_path, "command")] == ["whoami"]


def test_clear_text_beyond_loopback_takes_a_setting_and_warns(tmp_path):
    refused = run_cli(tmp_path, "--check", "--telnet", "0.0.0.0:2323")
    assert refused.returncode == 2
    assert "--telnet-insecure" in refused.stderr
    allowed = run_cli(tmp_path, "--check", "--telnet", "0.0.0.0:2323", "--telnet-insecure")
    assert allowed.returncode == 0
    assert "clear text" in allowed.stderr


async def test_telnet_over_tls(tmp_path, caplog):
    certificate, key = tmp_path / "certificate", tmp_path / "key"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    await run([need("openssl"), *request.split(), "-out", certificate, "-keyout", key], check=True)
    async with serving(tmp_path, telnet=0, telnet_cert=certificate, telnet_key=key) as server:
        async with wire(server.addresses["telnet"], b"clear text\r\n" * 10) as client:
            assert b">" not in await client.rest()
        context = ssl.create_default_context(cafile=certificate)
        async with wire(server.addresses["telnet"], terminal_opening(), ssl=context) as client:
            assert await client.ask(b"size") == "80x24"
            client.send(b"count 3000\rexit\r")
            assert b"line 2999\r\n" in await client.rest()
    assert not caplog.records


async def test_a_unix_socket_is_private_replaces_a_stale_one_and_is_removed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind("./socket")
    async with serving(tmp_path, telnet="./socket"), wire("./socket", terminal_opening()) as client:
        assert stat.S_IMODE(os.stat("socket").st_mode) == 0o600
        assert await client.ask(b"whoami") == f"{system_user()} peer=unix term=xterm"
        with pytest.raises(OSError, match="in use"):
            async with serving(tmp_path, telnet="./socket"):
                pass
        assert os.path.exists("socket")
    assert not os.path.exists("socket")


@pytest.mark.parametrize("own_users", [False, True])
@pytest.mark.parametrize("method", ["password", "keyboard-interactive"])
async def test_a_password_reaches_its_check_as_it_was_typed(tmp_path, method, own_users):
    password = "5µm² ﬁ\xa0🔑"
    (tmp_path / "password").write_text(password)
    checking = {"check_password": lambda _, given: given == password}
    async with (
        serving(
            tmp_path, ssh=0, **checking if own_users else {"password_file": tmp_path / "password"}
        ) as server,
        ssh_window(
            tmp_path, server.addresses["ssh"], None, f"-oPreferredAuthentications={method}"
        ) as terminal,
    ):
        await terminal.expect("assword:")
        await terminal.type(password + "\r")
        await shows(terminal, ">")
