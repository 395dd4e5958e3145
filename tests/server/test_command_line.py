import re
import resource
import shlex
import signal
import socket
import subprocess
import sys

import pytest
from support.clients import identity, ssh_window, terminal_opening, wire
from support.programs import need
from support.servers import PROBE, command, environment, run_cli, server_process
from support.windows import shows, window

from rlserver.server.settings import SETTINGS


def test_help_through_a_pipe(tmp_path):
    result = run_cli(tmp_path, "--pty", input="help\n")
    assert (result.returncode, result.stderr) == (0, "")
    assert "history" in result.stdout


def test_every_setting_has_a_flag_in_the_help(tmp_path):
    flags = set(re.findall(r"--[a-z-]+", run_cli(tmp_path, "--help").stdout))
    assert {name for name, setting in SETTINGS.items() if setting.flag not in flags} == {"app", "command"}


async def test_the_banner_gives_two_commands_that_connect(tmp_path):
    async with window(
        command("--pty", "--ssh", 0, "--telnet", 0), env=environment(tmp_path), size=(120, 24)
    ) as local:
        await local.expect("> ")
        ssh, telnet = (
            shlex.split(line, comments=True) for line in re.findall(r"(?:ssh|telnet) .*", local.text)
        )
        [password] = re.findall(r"Password: +(\w+)", local.text)
        async with (
            ssh_window(tmp_path, (ssh[-1], ssh[-2])) as by_ssh,
            window([need(telnet[0]), *telnet[1:]], env=environment(tmp_path)) as by_telnet,
        ):
            await by_ssh.expect("assword:")
            await by_ssh.type(password + "\r")
            for terminal in (by_ssh, by_telnet, local):
                await terminal.expect("> ")
                await terminal.type("elp\x01h\r")
                await terminal.expect("history")
            await local.type("exit\r")
            assert await local.wait_closed() == 0
            await by_ssh.expect("The server is stopping.")
            assert await by_ssh.wait_closed() == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--ssh 0 --authorized-keys missing", "authorized keys missing: No such file"),
        ("--ssh 0 --host-key mine.py", "host key mine.py: it must be a private key"),
        ("--ssh 0 --state-dir mine.py/state", "Not a directory"),
        ("--ssh 0 --password-file empty", "it must hold one line"),
        ("--telnet 0 --telnet-cert mine.py", "expected a PEM certificate"),
        ("--ssh http", "--ssh: expected PORT"),
        ("--ssh a..b:22", "the host is not known"),
        ("--shh 22", "(did you mean --ssh?)"),
        ("--rc missing", "rc file missing: No such file"),
        ("--config missing", "settings file missing: No such file"),
        ("--audit-file missing/audit", "audit file missing/audit: No such file"),
        ("--history ftp://host", "redis://"),
        ("--import-history missing", "missing: No such file"),
        ("--import-history mine.py --history memory", "in memory"),
        ("missing:app", "cannot import missing: there is no such module"),
        ("mine.py:app", "(leave out .py)"),
        ("./mine.py:app", "(did you mean mine:app?)"),
        ("mine.py", "(did you mean mine:NAME"),
        ("mine", "(did you mean mine:NAME"),
        ("mine:ap", "mine has no attribute ap (did you mean app?)"),
        ("mine:number", "not an application"),
        ("mine:plain", "not an application"),
        ("mine:alone", "not an application"),
        ("broken:app", "ZeroDivisionError"),
        ("consol", "(did you mean console?)"),
        ("-- missing-program", "missing-program: command not found"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, arguments, cause):
    module = "number = 1\nasync def app(session): pass\nasync def alone(): pass\ndef plain(): pass\n"
    (tmp_path / "mine.py").write_text(module)
    (tmp_path / "broken.py").write_text("1 / 0")
    (tmp_path / "empty").touch()
    result = run_cli(tmp_path, *arguments.split())
    assert result.returncode in (1, 2)
    assert re.fullmatch(f"rlserver: .*{re.escape(cause)}.*\n", result.stderr.replace(f"{tmp_path}/", ""))


@pytest.mark.parametrize("protocol", ["ssh", "telnet", "metrics"])
def test_a_port_in_use_gets_one_line(tmp_path, protocol):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = run_cli(tmp_path, f"--{protocol}", port)
    assert result.returncode == 1
    assert (
        result.stderr
        == f"rlserver: cannot listen for {protocol} on 127.0.0.1:{port}: Address already in use\n"
    )


def test_flags_win_over_variables_and_variables_over_the_file(tmp_path):
    (tmp_path / "settings.toml").write_text(f'app = "{PROBE}"\nmax_line = 3')

    def limit(*flags, **variables):
        result = run_cli(tmp_path, *flags, input="x" * 9, RLSERVER_CONFIG="settings.toml", **variables)
        return re.findall(r"more than (\d+)", result.stderr)

    assert limit() == ["3"]
    assert limit(RLSERVER_MAX_LINE=4) == ["4"]
    assert limit("--max-line", 5, RLSERVER_MAX_LINE=4) == ["5"]


def test_check_binds_nothing_and_writes_nothing(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run_cli(tmp_path, "--check", "--ssh", taken.getsockname()[1], "--audit-file", "audit")
    assert (result.returncode, result.stdout, result.stderr) == (0, "The settings are valid.\n", "")
    assert list(tmp_path.iterdir()) == []


def test_check_finds_what_a_running_server_would_only_warn_of(tmp_path):
    (tmp_path / "keys").write_text("ssh-ed25519 AAAA cut\n")
    (tmp_path / "rc").write_text("bindkey '^A' 'unclosed\n")
    result = run_cli(tmp_path, "--check", "--ssh", 0, "--authorized-keys", "keys", "--rc", "rc")
    assert result.returncode == 1
    assert "keys: line 1 is refused" in result.stderr
    assert re.search(r"rlserver: \S*/rc\b.*1", result.stderr)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--audit-file missing/audit", "cannot write the audit file"),
        ("--state-dir text/state", "cannot write the history file"),
        ("--history .", "cannot write the history file"),
        ("--history text", "--import-history"),
        ("--ssh 0 --host-key text/key", "cannot make the host key"),
    ],
)
def test_check_finds_what_could_not_be_written(tmp_path, arguments, cause):
    (tmp_path / "text").write_text("ls -l\n")
    result = run_cli(tmp_path, "--check", *arguments.split())
    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr


def test_a_local_start_imports_no_network_library(tmp_path):
    options = {"env": environment(tmp_path, PYTHONPROFILEIMPORTTIME=1), "capture_output": True, "text": True}
    imports = subprocess.run(command(PROBE), input="", check=True, timeout=60, **options).stderr
    assert "rlserver.session" in imports
    assert not re.findall(
        r"\b(asyncssh|telnetlib3|uvloop|redis|prometheus_client|rich)$", imports, re.MULTILINE
    )


async def test_a_line_that_the_application_received_survives_kill_9(tmp_path):
    for expected in ("history", "history|one|die|history"):
        async with (
            server_process(tmp_path, PROBE, "--telnet", 0) as server,
            wire(await server.address("telnet"), terminal_opening()) as client,
        ):
            assert await client.ask(b"history") == expected
            client.send(b"one\rdie\r")
            assert await server.status() == -signal.SIGKILL


async def test_imported_history_is_under_up_and_can_be_exported(tmp_path):
    (tmp_path / "old").write_bytes(b": 1700000000:0;first\\\r\nsecond\r\n: 1700000001:0;caf\xe9")
    assert run_cli(tmp_path, PROBE, "--import-history", "old").stdout.startswith("Imported 2 lines")
    assert run_cli(tmp_path, PROBE, "--import-history", "old").stdout.startswith("Imported 0 lines")
    async with window(command(PROBE), env=environment(tmp_path)) as terminal:
        await shows(terminal, ">")
        await terminal.type("\x1b[A")
        await shows(terminal, "> café")
    export = [PROBE, "--export-history", "new", "--history-format", "bash-timestamps"]
    assert run_cli(tmp_path, *export, "--history-user", "other").stdout.startswith("Exported 0 lines")
    assert run_cli(tmp_path, *export).returncode == 0
    assert (tmp_path / "new").read_text() == "#1700000000\nfirst\nsecond\n#1700000001\ncafé\n"
    assert "exists already" in run_cli(tmp_path, *export).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
async def test_the_descriptor_limit_is_raised_to_fit_the_sessions(tmp_path):
    low = ["sh", "-c", 'ulimit -Sn 64 && exec "$@"', "sh"]
    async with server_process(tmp_path, PROBE, "--telnet", 0, "--max-sessions", 500, launcher=low) as server:
        await server.address("telnet")
        assert resource.prlimit(server.pid, resource.RLIMIT_NOFILE)[0] > 600


@pytest.mark.parametrize("log_format", ["text", "json"])
async def test_the_log_gives_the_host_key_for_users_to_compare(tmp_path, log_format):
    host = identity(tmp_path, "host")
    async with server_process(
        tmp_path, "--ssh", 0, "--host-key", host.file, "--log-format", log_format
    ) as server:
        assert (await server.logged(r"host key (SHA256:[\w+/]{43})"))[1] == host.key.get_fingerprint()


def test_a_shell_s_history_is_not_taken_for_a_damaged_store(tmp_path):
    (file := tmp_path / ".zsh_history").write_text("ls\n")
    done = run_cli(tmp_path, "--history", file, input="help\n")
    assert done.returncode == 2 and done.stderr.endswith("to copy its lines, use --import-history\n")
    assert file.read_text() == "ls\n"
