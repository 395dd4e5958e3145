"""The wrapper as the command line starts it, under a shell with job control."""

import shlex
import sqlite3
import subprocess
from contextlib import closing

import pytest
from support import windows
from support.eventually import eventually
from support.programs import need
from support.servers import PROBE, command, environment, run_cli
from support.windows import shows


@pytest.fixture
async def shell(tmp_path):
    options = {"cwd": tmp_path, "env": environment(tmp_path, PS1="% "), "size": (200, 24)}
    async with windows.window([need("bash"), "--norc"], **options) as terminal:
        await shows(terminal, "%")

        async def start(*arguments, after="", prompt="$"):
            await terminal.type(f"PS1='$ ' {shlex.join(command(*arguments))} {after}\r")
            await shows(terminal, prompt)
            return terminal

        yield start


async def test_with_the_output_in_a_pipe_the_editor_is_on_the_terminal(shell, tmp_path):
    terminal = await shell("--", need("dash"), "-i", after="| tee log")
    await terminal.type("cho $((6 * 7))\x01e\r")
    await terminal.expect("$ echo $((6 * 7))")
    await terminal.expect("42")
    await terminal.type("exit\r")
    await shows(terminal, "%")
    assert (tmp_path / "log").read_text() == "42\n"


async def test_every_line_of_a_paste_has_its_prompt_and_is_stored(shell, tmp_path):
    terminal = await shell("--history", "h.db", "--", need("dash"))
    lines = [f"echo {number}" for number in range(50)]
    await terminal.type("\r".join([*lines, "kill -9 $PPID; exit", ""]))
    await shows(terminal, "%")
    await terminal.expect("$ echo 48\n48\n$ echo 49\n49\n")
    with closing(sqlite3.connect(tmp_path / "h.db")) as stored:
        entries = [line.decode() for (line,) in stored.execute("SELECT line FROM entries ORDER BY id")]
    assert entries == [*lines, "kill -9 $PPID; exit"]


async def test_the_flags(shell, tmp_path):
    (tmp_path / "words").write_text("frobnicate\r\nzap\r\n", encoding="utf-16")
    flags = ["--complete-words", "words", "--prompt", "mine> ", "--history-ignore", "token"]
    terminal = await shell(*flags, "--", need("dash"), prompt="mine>")
    await terminal.type("echo fro\t\recho TOKEN\r\x10")
    await shows(terminal, "frobnicate", "mine> echo TOKEN", "TOKEN", "mine> echo frobnicate")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--always-edit"], "--always-edit is for the wrapper"),
        (["--history-ignore", "("], "is no regular expression"),
        (["--complete-words", "none", "--", "sh"], "cannot use the word file"),
    ],
)
def test_a_wrong_flag_is_named(tmp_path, arguments, cause):
    result = run_cli(tmp_path, *arguments)
    assert result.returncode == 2 and cause in result.stderr


async def test_ctrl_z_stops_a_running_command_at_once(shell):
    terminal = await shell(PROBE, prompt=">")
    await terminal.type("sleep\r")
    await terminal.expect("sleeping")
    await terminal.type("\x1a")
    await terminal.expect("Stopped")
    await terminal.type("kill -9 %1\r")


@pytest.mark.parametrize("modes", ["sane", "-icanon"], ids=["reading lines", "reading keys"])
async def test_ctrl_z_stops_the_wrapped_child_too(shell, tmp_path, modes):
    def state():
        pid = (tmp_path / "pid").read_text().strip()
        return subprocess.check_output([need("ps"), "-o", "state=", "-p", pid], text=True)[0]

    terminal = await shell("--", "sh", "-c", f"echo $$ > pid; stty {modes}; printf '$ '; read x; echo got $x")
    await terminal.type("\x1a")
    await terminal.expect("Stopped")
    await eventually(lambda: state() == "T")
    await terminal.type("fg\r")
    await eventually(lambda: state() != "T")
    await terminal.type("on\r")
    await shows(terminal, "got on", "%")
