"""What every terminal promises, over the three adapters with real clients and over the test kit."""

import asyncio
import os
import signal
from contextlib import AsyncExitStack, asynccontextmanager

import pytest
from rlserver.protocols.pty import open_local
from support import probe
from support.clients import identity, keys_file, ssh_window, telnet_window
from support.eventually import eventually
from support.screens import paste
from support.servers import serving
from support.windows import shows, until, window

import rlserver.testing
from rlserver.session.services import Services


@asynccontextmanager
async def through_pty(folder, app):
    async with window() as terminal:
        session = rlserver.Session(open_local(*[terminal.slave] * 3), Services(read_environment=False))
        serving = asyncio.create_task(session._serve(app))
        resize = terminal.resize

        async def resize_and_tell(columns, rows):  # the kernel tells only processes that the pty controls
            await resize(columns, rows)
            signal.raise_signal(signal.SIGWINCH)

        terminal.resize = resize_and_tell
        try:
            yield terminal
        finally:
            await terminal.disconnect()
            await asyncio.wait_for(serving, 30)


@asynccontextmanager
async def through_telnet(folder, app):
    async with (
        serving(folder, app, telnet=0, history="memory") as server,
        telnet_window(folder, server.addresses["telnet"]) as terminal,
    ):
        yield terminal


@asynccontextmanager
async def through_ssh(folder, app):
    ada = identity(folder)
    async with (
        serving(folder, app, ssh=0, authorized_keys=keys_file(folder, ada.line), history="memory") as server,
        ssh_window(folder, server.addresses["ssh"], ada) as terminal,
    ):
        yield terminal


def through_kit(folder, app):
    return rlserver.testing.connect(app)


@pytest.fixture(params=[through_kit, through_pty, through_telnet, through_ssh], ids=lambda way: way.__name__)
def connect(request, tmp_path, monkeypatch):
    """Every test also proves that its session leaves no task or descriptor."""
    monkeypatch.setenv("TERM", "xterm-256color")

    @asynccontextmanager
    async def connected(app=probe.app):
        before = asyncio.all_tasks(), os.listdir("/dev/fd")
        async with AsyncExitStack() as stack:
            terminal = await stack.enter_async_context(request.param(tmp_path, app))
            await shows(terminal, ">")
            yield terminal
        await eventually(lambda: asyncio.all_tasks() <= before[0])
        await eventually(lambda: len(os.listdir("/dev/fd")) <= len(before[1]))

    return connected


async def test_a_line_is_edited_and_delivered(connect):
    async with connect() as terminal:
        await terminal.type("wrld\x1b[D\x1b[D\x1b[Do\x01hello ")
        await shows(terminal, "> hello world")
        await until(terminal, lambda: terminal.cursor[0] == 8)
        await terminal.type("\r")
        await shows(terminal, "> hello world", "got 'hello world'", ">")


async def test_a_typed_letter_costs_one_byte(connect):
    async with connect() as terminal:
        await terminal.type("a")
        await shows(terminal, "> a")
        before = len(terminal.output)
        await terminal.type("b")
        await shows(terminal, "> ab")
        assert terminal.output[before:] == b"b"


async def test_wide_characters_and_a_bad_byte(connect):
    async with connect() as terminal:
        await terminal.type("界é".encode() + b"\xff!\r")
        await shows(terminal, "got '界é\ufffd!'", ">")


async def test_type_ahead_keeps_its_order(connect):
    async with connect() as terminal:
        await terminal.type("sleep 0.1\ra\rb\r")
        await shows(terminal, "> sleep 0.1", "sleeping", "woke", "> a", "got 'a'", "> b", "got 'b'", ">")


async def test_history_and_completion(connect):
    async with connect() as terminal:
        await terminal.type("first\r\x1b[A sta\t")
        await shows(terminal, "> first status")


async def test_a_paste_runs_nothing(connect):
    async with connect() as terminal:
        await terminal.type(paste("a\tb\rc") + "\r")
        await shows(terminal, r"got 'a\tb\nc'", ">")


async def test_a_large_paste_arrives_whole(connect):
    async with connect() as terminal:
        await terminal.type(paste("0123456789" * 10_000) + "\x01\x0b\x19\x0c\r")
        await eventually(lambda: b"got 100000 characters" in terminal.output)


async def test_ctrl_c_drops_a_line_and_cancels_a_command(connect):
    async with connect() as terminal:
        await terminal.type("dropped\x03sleep\r")
        await shows(terminal, "> sleep", "sleeping")
        await terminal.type("\x03")
        await shows(terminal, "sleeping", "^C", ">")
        assert b"got" not in terminal.output


async def test_a_resize_reaches_the_session(connect):
    sessions = []

    async def app(session):
        sessions.append(session)
        await probe.app(session)

    async with connect(app) as terminal:
        assert sessions[0].size == (80, 24)
        await terminal.type("x" * 50)
        await shows(terminal, "> " + "x" * 50)
        await terminal.resize(40, 20)
        await eventually(lambda: sessions[0].size == (40, 20))
        await terminal.type("y")
        await shows(terminal, "> " + "x" * 38, "x" * 12 + "y")
        assert sum(row.startswith(">") for row in terminal.screen) == 1


async def test_a_watched_descriptor_prints_above_the_line(connect):
    readable, writable = os.pipe()

    async def app(session):
        session.watch(readable, lambda fd: session.print(os.read(fd, 100).decode()))
        await probe.app(session)

    async with connect(app) as terminal:
        await terminal.type("half")
        await shows(terminal, "> half")
        os.write(writable, b"news")
        await shows(terminal, "news", "> half")
    os.close(readable)
    os.close(writable)


async def test_a_secret_is_never_sent_back(connect):
    async with connect() as terminal:
        await terminal.type("secret\r")
        await shows(terminal, "secret:")
        await terminal.type("hunter2\r\x1b[A")
        await shows(terminal, "a secret of 7", "> secret")
        assert b"hunter" not in terminal.output


async def test_a_reader_that_stops_loses_nothing(connect):
    printed = []

    async def app(session):
        await session.readline("> ")
        for number in range(300):
            session.print(f"<{number}>".ljust(10_000, "."))
            printed.append(number)
            await session.drain()
        session.print("done")
        await session.readline("> ")

    async with connect(app) as terminal:
        terminal.stop_reading()
        await terminal.type("\r")
        await eventually(lambda: printed)
        await asyncio.sleep(0.2)
        await terminal.resume_reading()
        await eventually(lambda: b"done" in terminal.output[-100:])
        numbers = [int(piece.partition(b">")[0]) for piece in bytes(terminal.output).split(b"<")[1:]]
        assert numbers == list(range(300))


@pytest.mark.parametrize("keys", ["", "half a line\x1b[", "sleep\r", "flood\r"])
async def test_a_disconnect_cancels_the_application(connect, keys):
    cancelled = asyncio.Event()

    async def app(session):
        try:
            await probe.app(session)
        except asyncio.CancelledError:
            cancelled.set()
            raise
        cancelled.set()  # a client that closes its socket in good order has merely ended its input

    async with connect(app) as terminal:
        await terminal.type(keys)
        await asyncio.sleep(0.05)
        await terminal.disconnect()
        await asyncio.wait_for(cancelled.wait(), 30)


async def test_the_last_output_arrives_and_paste_mode_is_turned_off(connect):
    async def app(session):
        await probe.app(session)
        session.print("goodbye")

    async with connect(app) as terminal:
        await terminal.type("\x04")
        await terminal.expect("goodbye")
        await eventually(
            lambda: terminal.output.rfind(b"\x1b[?2004l") > terminal.output.rfind(b"\x1b[?2004h")
        )


async def test_an_application_that_raises_costs_one_line(connect, caplog):
    async with connect() as terminal:
        await terminal.type("fail\r")
        await terminal.expect("The application failed: RuntimeError: it broke")
        assert b"Traceback" not in terminal.output
    assert "Traceback" in caplog.text
