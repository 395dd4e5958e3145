"""The wrapper, in front of real programs and sockets."""

import asyncio
import os
import socket
import sys

import pytest
from support.apps import enter, rows, script, shows
from support.eventually import eventually
from support.leaks import no_leaks
from support.programs import need

from rlserver import dialects
from rlserver.apps import wrapper
from rlserver.apps.wrapper.transcript import Transcript


@pytest.fixture
def wrapped(connect, monkeypatch):
    monkeypatch.setenv("PS1", "$ ")

    async def start(program, *arguments, prompt="$", **options):
        terminal = await connect(wrapper.wrap([need(program), *arguments]), **options)
        await shows(terminal, prompt)
        return terminal

    return start


@pytest.mark.parametrize(
    ("argv", "prompt", "line", "leave"),
    [
        (["sh"], "$", "echo $((6 * 7))", "exit 3"),
        (["sqlite3"], "sqlite>", "select 6 * 7;", ".exit 3"),
        (["python3", "-q"], ">>>", "6 * 7", "exit(3)"),
        (["bash", "--norc"], "$", "echo $((6 * 7))", "exit 3"),
    ],
)
@pytest.mark.parametrize("term", ["xterm", "dumb"])
async def test_one_prompt_one_echo_our_editor_and_the_status(wrapped, argv, prompt, line, leave, term):
    terminal = await wrapped(*argv, prompt=prompt, term=term, rc=f"bindkey -s '^T' '{line}'")
    assert await enter(terminal, "\x14", prompt) == ["42"]
    assert await enter(terminal, "\x1b[A", prompt) == ["42"]
    assert rows(terminal)[-5:] == [f"{prompt} {line}", "42", f"{prompt} {line}", "42", prompt]
    assert terminal.session.history[-1] == line
    await terminal.type(f"{leave}\r")
    assert await terminal.wait_closed(20) == 3


@pytest.mark.parametrize(("argv", "prompt"), [(["sh"], "$"), (["sqlite3"], "sqlite>"), (["python3"], ">>>")])
async def test_ctrl_d_ends_the_program(wrapped, argv, prompt):
    async with no_leaks():
        terminal = await wrapped(*argv, prompt=prompt)
        await terminal.type("\x04")
        assert await terminal.wait_closed(20) == 0


async def test_the_prompt_follows_the_program(wrapped):
    terminal = await wrapped("sqlite3", prompt="sqlite>")
    await enter(terminal, "select", "   ...>")
    assert await enter(terminal, "1;", "sqlite>") == ["1"]


async def test_a_pasted_tab_is_text(wrapped):
    terminal = await wrapped("python3", "-q", prompt=">>>")
    await terminal.type("\x1b[200~x = 'a\tb'\rx\x1b[201~\r")
    await shows(terminal, r"'a\tb'", ">>>")


async def test_a_line_longer_than_a_pty_takes_arrives_whole(wrapped):
    terminal = await wrapped("sh")
    await terminal.type(f"echo {'x' * 6000} | wc -c\r")
    await eventually(lambda: [row.strip() for row in rows(terminal)[-2:]] == ["6001", "$"])


async def test_output_while_typing_goes_above_the_line(wrapped, tmp_path):
    os.mkfifo(tmp_path / "gate")
    terminal = await wrapped("sh", "-c", f"printf '$ '; read x < {tmp_path}/gate; printf '\\rnews\\n$ '; cat")
    await terminal.type("half")
    await asyncio.to_thread((tmp_path / "gate").write_text, "\n")
    await eventually(lambda: terminal.screen == ["news", "$ half"])


@pytest.mark.parametrize(
    "argv",
    [
        ["sh", "-c", "stty -echo; printf 'Word: '; read x; stty echo; echo; echo ${#x}"],
        ["sh", "-c", "printf 'Password: '; read x; echo ${#x}"],
        ["python3", "-c", "import getpass; print(len(getpass.getpass('Word: ')))"],
    ],
)
async def test_a_password_stays_hidden_and_out_of_history(wrapped, argv):
    terminal = await wrapped(*argv, prompt="Password:" if "Password" in argv[-1] else "Word:")
    await terminal.type("s3cret\r")
    assert await terminal.wait_closed(20) == 0
    assert terminal.screen[1:] == ["6"] and b"s3cret" not in terminal.output
    assert not terminal.session.history


async def test_a_password_prompt_that_comes_late(wrapped):
    terminal = await wrapped("sh")
    await terminal.type("sleep 0.5; stty -echo; printf 'Word: '; read x; stty echo; echo; echo ${#x}\r")
    await shows(terminal, "Word:")
    await terminal.type("s3cret\r")
    await shows(terminal, "Word:", "6", "$")
    assert b"s3cret" not in terminal.output and len(terminal.session.history) == 1


@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_ctrl_c_reaches_the_program(wrapped, dialect):
    terminal = await wrapped("python3", "-q", prompt=">>>", dialect=dialect)
    await terminal.type("import time; print('asleep'); time.sleep(60)\r")
    await shows(terminal, "asleep")
    await terminal.type("\x03")
    await shows(terminal, "KeyboardInterrupt", ">>>")


async def test_ctrl_c_ends_a_flood(connect):
    terminal = await connect(wrapper.wrap([need("yes")]))
    await eventually(lambda: b"y\r\ny" in terminal.output)
    await terminal.type("\x03")
    assert await terminal.wait_closed(20) == 130


async def test_a_resize_reaches_the_program(wrapped):
    terminal = await wrapped("sh")
    await terminal.resize(100, 30)
    assert await enter(terminal, "stty size", "$") == ["30 100"]


@pytest.mark.parametrize("shell", [["sh"], ["bash", "--norc"]])
async def test_a_full_screen_program_gets_the_keys(wrapped, tmp_path, shell):
    terminal = await wrapped(*shell)
    await terminal.type(f"cd {tmp_path}; {need('vi')} note\r")
    await eventually(lambda: "~" in terminal.screen)
    await terminal.type("ihello\x1b:wq\r")
    await shows(terminal, "$")
    assert await enter(terminal, "cat note", "$") == ["hello"]
    assert len(terminal.session.history) == 2


async def test_a_single_key_needs_no_enter(wrapped):
    code = (
        "import sys, tty; tty.setcbreak(0); print('Key?', end='', flush=True); print(sys.stdin.read(1) * 2)"
    )
    terminal = await wrapped("python3", "-c", code, prompt="Key?")
    await terminal.type("k")
    assert await terminal.wait_closed(20) == 0
    assert terminal.screen == ["Key?kk"]


async def test_a_disconnect_ends_a_child_that_ignores_it(wrapped):
    terminal = await wrapped("sh", "-c", "trap '' HUP; echo $$; printf '$ '; exec sleep 60")
    pid = int(terminal.screen[0])
    await terminal.disconnect()
    await eventually(lambda: not _runs(pid))


def _runs(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


async def test_scripts_get_clean_output():
    sqlite, shell = wrapper.wrap([need("sqlite3")]), wrapper.wrap([need("sh")])
    assert await script(sqlite, stdin="select 1;\nselect 2;") == (0, "1\n2\n", "")
    assert await script(sqlite, "select 3;") == (0, "3\n", "")
    assert await script(shell, stdin="echo no >&2; exit 5\n") == (5, "", "no\n")


@pytest.mark.parametrize("term", ["xterm", None])
async def test_a_missing_program(connect, term):
    terminal = await connect(wrapper.wrap(["no-such-program"]), term=term)
    assert await terminal.wait_closed(20) == 127
    assert b"no-such-program: command not found" in terminal.output + terminal.errors


async def shout(reader, writer):
    writer.write(b"wm> ")
    while line := await reader.readline():
        writer.write(line.upper() + b"wm> ")
    writer.close()


@pytest.mark.parametrize("family", ["unix", "tcp"])
async def test_a_socket(connect, tmp_path, monkeypatch, family):
    monkeypatch.chdir(tmp_path)
    unix = family == "unix"
    async with await (
        asyncio.start_unix_server(shout, "wm") if unix else asyncio.start_server(shout, "127.0.0.1")
    ) as server:
        app = wrapper.connect("wm" if unix else "{}:{}".format(*server.sockets[0].getsockname()))
        terminal = await connect(app)
        await shows(terminal, "wm>")
        assert await enter(terminal, "ove\x01m", "wm>") == ["MOVE"]
        await terminal.type("dropped\x03")
        await shows(terminal, "wm> dropped", "wm>")
        await terminal.type("\x04")
        assert await terminal.wait_closed(20) == 0
        assert await script(app, "raise") == (0, "wm> RAISE\nwm> ", "")


async def test_ctrl_d_leaves_a_socket_that_stays_open(connect, monkeypatch):
    monkeypatch.setattr("rlserver.apps.wrapper.peers._LINGER", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        terminal = await connect(wrapper.connect(str(silent.getsockname()[1])))
        await terminal.type("\x04")
        assert await terminal.wait_closed(20) == 0


async def test_a_socket_that_refuses(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*closed.getsockname())
        outcome = await script(wrapper.connect(address))
    if sys.platform == "linux":
        assert outcome == (1, "", f"Cannot connect to {address}: Connection refused\n")
    assert "No such file" in (await script(wrapper.connect(f"{tmp_path}/none"))).errors


def test_echo_and_sequences_are_found_wherever_the_output_is_cut():
    output = "early\r\nls é\r\n\x1b[?2004l\r\x1b[1mé\x1b[m\r\n\x1b]0;title\x07$ ".encode()
    for cut in range(len(output)):
        transcript = Transcript()
        transcript.expect_echo("ls é\r\n".encode())
        text = "".join(transcript.add(transcript.without_echo(part)) for part in (output[:cut], output[cut:]))
        assert (text, transcript.prompt) == ("early\n\x1b[1mé\x1b[m\n", "$ ")
