"""The local terminal, as a process of its own meets it."""

import os
import signal
import subprocess
import sys
import termios

import pytest
from support.programs import need
from support.servers import PROBE, command, environment, run_cli
from support.windows import shows, until, window

EMBEDDED = """
import asyncio, rlserver, support.probe
async def main():
    async with rlserver.serve(support.probe.app, pty=True) as server:
        await server.wait()
asyncio.run(main())
"""


@pytest.mark.parametrize(
    ("argv", "way_out", "status"),
    [
        (command(PROBE), "\x04", 0),
        (command(PROBE), "exit 5\r", 5),
        (command(PROBE), "fail\r", 1),
        (command(PROBE), signal.SIGTERM, 0),
        (command(PROBE, "--telnet", 0, "--pty"), signal.SIGTERM, 0),
        ([sys.executable, "-c", EMBEDDED], signal.SIGTERM, -signal.SIGTERM),
        ([sys.executable, "-c", EMBEDDED], signal.SIGHUP, -signal.SIGHUP),
    ],
)
async def test_the_modes_are_restored_on_every_way_out(tmp_path, argv, way_out, status):
    async with window() as terminal:
        modes = terminal.modes
        modes[6][termios.VERASE], modes[6][termios.VMIN] = b"\b", b"\5"
        termios.tcsetattr(terminal.slave, termios.TCSANOW, modes)
        terminal.start(argv, env=environment(tmp_path))
        await shows(terminal, ">")
        assert terminal.modes != modes
        if isinstance(way_out, str):
            await terminal.type(way_out)
        else:
            terminal.process.send_signal(way_out)
        assert await terminal.wait_closed() == status
        assert terminal.modes == modes
        assert os.get_blocking(terminal.slave)
        assert terminal.output.rfind(b"\x1b[?2004l") > terminal.output.rfind(b"\x1b[?2004h") >= 0


OWN_HANDLER = """
import asyncio, signal, rlserver
async def app(session):
    signal.signal(signal.SIGTERM, lambda *_: print("handled"))
    await session.readline("> ")
async def main():
    async with rlserver.serve(app, pty=True) as server:
        await server.wait()
    signal.raise_signal(signal.SIGTERM)
asyncio.run(main())
"""


async def test_a_handler_that_the_program_sets_during_the_session_stays(tmp_path):
    async with window([sys.executable, "-c", OWN_HANDLER], env=environment(tmp_path)) as terminal:
        await shows(terminal, ">")
        await terminal.type("\r")
        assert await terminal.wait_closed() == 0
        await terminal.expect("handled")


@pytest.mark.parametrize("closed", ["<&-", ">&-"])
def test_a_closed_standard_stream_gets_one_line(tmp_path, closed):
    argv = ["sh", "-c", f'exec "$@" {closed}', "sh", *command(PROBE)]
    result = subprocess.run(argv, input=b"hello", capture_output=True, env=environment(tmp_path), timeout=60)
    assert result.returncode == 2
    assert result.stderr == b"rlserver: cannot serve this terminal: standard input or output is closed\n"


async def test_ctrl_z_suspends_and_fg_brings_the_line_back(tmp_path):
    async with window([need("bash"), "--norc", "-i"], env=environment(tmp_path, PS1="$ ")) as terminal:
        await shows(terminal, "$")
        await terminal.type(f"{sys.executable} -m rlserver {PROBE}\r")
        await shows(terminal, ">")
        await terminal.type("half\x1a")
        await terminal.expect("Stopped")
        await shows(terminal, "$")
        await terminal.type("fg\r")
        await shows(terminal, "> half")
        await terminal.type("\x01a \r")
        await shows(terminal, "> a half", "got 'a half'", ">")
        await terminal.type("\x04")
        await shows(terminal, "$")


async def test_a_resize_arrives_by_its_signal(tmp_path):
    async with window(command(PROBE), env=environment(tmp_path)) as terminal:
        await shows(terminal, ">")
        await terminal.type("x" * 50)
        await shows(terminal, "> " + "x" * 50)
        before = len(terminal.output)
        await terminal.resize(40, 10)
        await until(terminal, lambda: len(terminal.output) > before)
        await terminal.type("\x15size\r")
        await shows(terminal, "> size", "size=40x10.", ">")


async def test_a_closed_window_ends_the_process(tmp_path):
    async with window(command(PROBE), env=environment(tmp_path)) as terminal:
        await shows(terminal, ">")
        process, terminal.process = terminal.process, None
    try:
        assert process.wait(60) == 129
    finally:
        process.kill()


def test_a_pipe_is_read_as_a_script(tmp_path):
    result = run_cli(tmp_path, PROBE, input="one\r\ntwo\nno final newline")
    expected = "got 'one'\ngot 'two'\ngot 'no final newline'\n"
    assert (result.returncode, result.stdout, result.stderr) == (0, expected, "")


@pytest.mark.parametrize(("content", "expected"), [(None, ""), ("count 2\n", "line 0\nline 1\n")])
def test_files_serve_as_input_and_output(tmp_path, content, expected):
    (tmp_path / "in").write_text(content or "")
    with open(tmp_path / "in" if content else os.devnull) as source, open(tmp_path / "out", "w") as sink:
        subprocess.run(
            command(PROBE), stdin=source, stdout=sink, env=environment(tmp_path), check=True, timeout=60
        )
    assert (tmp_path / "out").read_text() == expected


def test_a_reader_that_leaves_ends_endless_output_quietly(tmp_path):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command(PROBE), env=environment(tmp_path), **pipes) as process:
        try:
            process.stdin.write(b"flood\n")
            process.stdin.flush()
            assert process.stdout.read(3) == b"xxx"
            process.stdout.close()
            assert process.wait(60) == 129
            assert process.stderr.read() == b""
        finally:
            process.kill()


@pytest.mark.parametrize(("mode", "sent"), [("iutf8", "é".encode()), ("-iutf8", b"\xe9")])
async def test_in_the_c_locale_the_terminal_s_modes_say_whether_it_is_utf8(tmp_path, mode, sent):
    async with window() as terminal:
        subprocess.run([need("stty"), mode], stdin=terminal.slave, check=True)
        terminal.start(command(PROBE), env=environment(tmp_path, LC_ALL="C"))
        await shows(terminal, ">")
        await terminal.type(sent + b"\r")
        await until(terminal, lambda: b"got '" + sent + b"'" in terminal.output)
        await terminal.type(sent + b"\x7fx\r")
        await terminal.expect("got 'x'")
