"""Handing the terminal to a child."""

import asyncio
import os
import re
import signal
from contextlib import suppress

import pytest
from support.eventually import eventually
from support.leaks import no_leaks
from support.programs import is_running, need
from support.screens import Recorder

from rlserver import testing

PATIENCE = 30


def runs(*argv, **options):
    async def app(session):
        session.print("keep")
        await session.readline("go> ")
        session.print("status", await session.run(argv, **options))
        await Recorder()(session)

    return app


async def test_a_child_has_a_terminal_of_the_users_type_and_size(connect, tmp_path):
    script = (
        'echo $TERM $X $(stty size </dev/tty); read word; echo "<$word>" $(stty size); touch here; exit 3'
    )
    terminal = await connect(runs("sh", "-c", script, env={"X": "x"}, cwd=tmp_path), size=(70, 20))
    await terminal.type("\r")
    await terminal.expect("xterm-256color x 20 70", PATIENCE)
    await terminal.resize(60, 15)
    await terminal.type("ab\x7fc\r")
    await terminal.expect("status 3\n> ", PATIENCE)
    assert terminal.screen[3:] == ["ac", "<ac> 15 60", "status 3", ">"]
    assert (tmp_path / "here").exists()


@pytest.mark.parametrize("loop", ["asyncio", "uvloop"])
def test_on_either_loop_the_child_has_its_terminal_and_no_other_descriptor(loop):
    async def check():
        app = runs("sh", "-c", f"test -e /dev/fd/{private.fileno()} && exit; stty size </dev/tty; exec cat")
        async with testing.connect(app) as terminal:
            await terminal.type("\r")
            await terminal.expect("24 80", PATIENCE)
            await terminal.type("\x03")
            await terminal.expect("status 130\n> ", PATIENCE)

    with open(os.devnull) as private:
        os.set_inheritable(private.fileno(), True)
        pytest.importorskip(loop).run(check())


async def test_vi_edits_a_file_and_gives_the_screen_back(connect, tmp_path):
    (path := tmp_path / "note").write_text("hello\n")
    terminal = await connect(runs(need("vi"), str(path), env={"HOME": str(tmp_path)}))
    await terminal.type("\r")
    await terminal.expect("hello", PATIENCE)
    await terminal.type("A world\x1b:wq\r")
    await terminal.expect("status 0\n> ", PATIENCE)
    assert path.read_text() == "hello world\n"
    assert terminal.screen[-2:] == ["status 0", ">"]


async def test_less_pages_and_follows_a_resize(connect, tmp_path):
    (path := tmp_path / "long").write_text("".join(f"row {number}.\n" for number in range(100)))
    quiet = {"HOME": str(tmp_path), "LESS": "", "LESSHISTFILE": "-"}
    terminal = await connect(runs(need("less"), str(path), env=quiet), size=(80, 10))
    await terminal.type("\r")
    await terminal.expect("row 8.", PATIENCE)
    await terminal.resize(80, 20)
    await terminal.type("r")  # less notices a resize that came just before its read only at the next key.
    await terminal.expect("row 18.", PATIENCE)
    await terminal.type("G")
    await terminal.expect("row 99.", PATIENCE)
    await terminal.type("q")
    await terminal.expect("status 0\n> ", PATIENCE)
    assert terminal.screen == ["keep", "go>", "status 0", ">"]


async def test_ctrl_c_goes_to_the_child_even_if_the_server_ignores_it(connect, request):
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    terminal = await connect(runs("sh", "-c", "echo ready; exec cat"))
    await terminal.type("\r")
    await terminal.expect("ready", PATIENCE)
    await terminal.type("\x03")
    await terminal.expect("status 130\n> ", PATIENCE)


async def test_printed_text_waits_for_the_child_and_unread_keys_come_back(connect):
    terminal = await connect(runs("sh", "-c", "echo ready; read word; printf 42"))
    await terminal.type("\r")
    await terminal.expect("ready", PATIENCE)
    terminal.session.print("news")
    await terminal.type("word\rahead")
    await terminal.expect("> ahead", PATIENCE)
    assert terminal.screen[-4].endswith("42")
    assert terminal.screen[-3:] == ["news", "status 0", "> ahead"]


@pytest.mark.parametrize("trap", ["", "trap '' HUP;"])
async def test_a_disconnect_ends_the_child(trap):
    async with (
        no_leaks(),
        testing.connect(runs("sh", "-c", trap + 'echo "<$$>"; exec sleep 100')) as terminal,
    ):
        await terminal.type("\r")
        await terminal.expect(re.compile(r"<\d+>"), PATIENCE)
        pid = int(terminal.screen[-1].strip("<>"))
        assert is_running(pid)
    assert not is_running(pid)


async def test_a_child_that_floods_waits_for_its_reader(connect):
    terminal = await connect(runs("yes"))
    terminal.stop_reading()
    await terminal.type("\r")
    await eventually(lambda: terminal._wire.unsent > 64 * 1024)
    for _ in range(10):
        await terminal.pause(1)
    assert terminal._wire.unsent < 128 * 1024


async def test_a_missing_program_raises_and_leaves_nothing():
    async def app(session):
        with pytest.raises(FileNotFoundError):
            await session.run(["/no/such/program"])
        with pytest.raises(ValueError, match="a list"):
            await session.run("ls -l")
        await Recorder()(session)

    async with no_leaks(), testing.connect(app) as terminal:
        await terminal.expect("> ", PATIENCE)


async def test_without_a_terminal_the_child_has_pipes(connect):
    async def app(session):
        return await session.run(["sh", "-c", "cat; echo oops >&2; exit 2"])

    terminal = await connect(app, term=None)
    await terminal.type("a\x03\n")
    await terminal.end_input()
    assert await terminal.wait_closed(PATIENCE) == 2
    assert (terminal.output, terminal.errors) == (b"a\x03\n", b"oops\n")


async def test_a_script_s_bytes_reach_the_child_unchanged(connect):
    async def app(session):
        await session.readline()
        return await session.run(["cat"])

    terminal, data = await connect(app, term=None), bytes(range(256)) + "界".encode()
    await terminal.type(b"go\r\n" + data[:-1])
    await terminal.type(data[-1:])
    await terminal.end_input()
    await terminal.wait_closed(PATIENCE)
    assert terminal.output == data


async def test_a_full_screen_child_that_is_cut_off_gives_the_screen_back(connect):
    timeout = asyncio.timeout(None)

    async def app(session):
        session.print("keep")
        with suppress(TimeoutError):
            async with timeout:
                await session.run(["sh", "-c", r"printf '\033[?1049;1000h\033[?25l\033[Hdrawn'; sleep 60"])
        await session.readline("after> ")

    terminal = await connect(app)
    await terminal.expect("drawn", PATIENCE)
    timeout.reschedule(0)
    await terminal.expect("after>", PATIENCE)
    assert terminal.screen == ["keep", "after>"]
    assert b"\x1b[?1000l\x1b[?25h" in terminal.output
