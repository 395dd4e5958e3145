import asyncio
import re
import signal
import socket
import struct
import termios
import zlib

import pytest
from support.clients import (
    AYT,
    DO,
    DONT,
    ECHO,
    IAC,
    IP,
    NAWS,
    NEW_ENVIRON,
    SB,
    SE,
    TIMING_MARK,
    TTYPE,
    WILL,
    WONT,
    run,
    slow_link,
    telnet_window,
    terminal_opening,
    window_size,
    wire,
)
from support.eventually import eventually
from support.programs import need
from support.servers import PROBE, audited, environment, refusals, server_process, serving
from support.windows import shows, until, window

from rlserver import Ansi
from rlserver.session.terminal_io import TerminalIO


@pytest.fixture
async def address(tmp_path):
    async with serving(tmp_path, telnet=0, history="memory") as server:
        yield server.addresses["telnet"]


@pytest.mark.parametrize("end", [b"\r\n", b"\n", b"\r\0", b"\r"])
async def test_a_socket_that_answers_nothing_gets_plain_mode(address, end):
    async with wire(address, b"help" + end + b"more" + end) as client:
        await client.expect(b"> ")
        assert await client.expect(b"got 'more'\r\n") == b"got 'help'\r\n> got 'more'\r\n"
        assert b"\x1b" not in client.received


async def test_a_server_that_was_held_up_does_not_take_a_terminal_for_a_silent_socket(tmp_path):
    async with (
        server_process(tmp_path, PROBE, "--telnet", 0) as server,
        wire(await server.address("telnet")) as client,
    ):
        await client.expect(IAC + DO + TTYPE)
        server.signal(signal.SIGSTOP)
        client.send(terminal_opening())
        await asyncio.sleep(0.5)  # longer than it waits for an answer
        server.signal(signal.SIGCONT)
        assert (await client.ask(b"whoami")).endswith("term=xterm")


async def test_new_environ_is_never_asked_for(address):
    async with wire(address, IAC + WILL + NEW_ENVIRON) as client:
        opening = await client.expect(b"> ")
    assert IAC + DONT + NEW_ENVIRON in opening
    assert IAC + SB + NEW_ENVIRON not in opening


async def test_a_client_that_speaks_first_gets_no_reply_twice(address):
    async with wire(address, IAC + WILL + NAWS + IAC + WILL + TTYPE + IAC + DO + ECHO) as client:
        await client.expect(b"> ")
        client.send(b"count 2\r\nab\r\n")
        await client.expect(b"line 0\r\nline 1\r\n")
        await client.expect(b"got 'ab'\r\n")
    replies = re.findall(rb"\xff[\xfb-\xfe].", client.received, re.DOTALL)
    assert len(replies) == len(set(replies))


async def test_the_telnet_interrupt_stops_a_command_and_its_mark_is_answered(address):
    async with wire(address, terminal_opening() + b"sleep\r") as client:
        await client.expect(b"sleeping")
        client.send(IAC + IP + IAC + DO + TIMING_MARK)
        answer = await client.expect(b"> ")
    assert IAC + WILL + TIMING_MARK in answer
    assert b"woke" not in answer


async def test_the_same_line_comes_wherever_the_bytes_are_cut(address):
    sent = b"a" + IAC + IAC + window_size(255, 50) + b"b\r\0c" + IAC + AYT + b"\r\nsize\r\n"
    async with wire(address, terminal_opening()) as client:
        await client.expect(b"> ")
        for byte in sent:
            client.send(bytes([byte]))
            await asyncio.sleep(0.005)
        await client.expect(b"size=255x50.")
    assert re.findall("got (.*)\r", client.received.decode(errors="ignore")) == ["'a\ufffdb'", "'c'"]


@pytest.mark.parametrize(("reported", "size"), [((0, 0), "80x24"), ((65535, 65535), "1000x1000")])
async def test_a_window_size_is_clamped(address, reported, size):
    async with wire(address, terminal_opening(size=reported)) as client:
        assert await client.ask(b"size") == size


@pytest.mark.parametrize(
    ("reported", "term"),
    [(b"XTERM", "xterm"), (b"\x1b]0;x\x07", "dumb"), (b"x" * 5000, "dumb")],
    ids=range(3),
)
async def test_a_terminal_type_is_only_a_name(address, reported, term):
    async with wire(address, terminal_opening(reported)) as client:
        assert (await client.ask(b"whoami")).endswith(f" term={term}")


async def test_options_that_were_never_agreed_have_no_effect(address, caplog):
    compression, short_size = IAC + SB + b"\x57" + IAC + SE, IAC + SB + NAWS + b"\1" + IAC + SE
    log_out, line_mode = IAC + DO + b"\x12", IAC + WILL + b"\x22"
    async with wire(address, terminal_opening() + compression + short_size + log_out + line_mode) as client:
        await client.expect(IAC + WONT + b"\x12")
        await client.expect(IAC + DONT + b"\x22")
        assert await client.ask(b"size") == "80x24"
        client.send(zlib.compress(b"inflated\r" * 9).replace(IAC, b"") + b"\x03\x03\rend\r")
        await client.expect(b"end'")
    assert b"inflated" not in client.received
    assert not caplog.records


async def test_an_endless_subnegotiation_closes_the_connection(address, tmp_path):
    async with wire(address, IAC + SB + TTYPE + b"x" * 40_000) as client:
        await client.rest()
    assert await refusals(tmp_path) == [("flood", None)]


async def test_a_flood_reaches_the_session_in_small_pieces(address, monkeypatch):
    """Between pieces, others have their turn."""
    sizes, received = [], TerminalIO.received
    monkeypatch.setattr(
        TerminalIO, "received", lambda link, data: sizes.append(len(data)) or received(link, data)
    )
    async with wire(address, terminal_opening()) as client:
        await client.ask(b"size")
        client.send(b"a" * 900_000 + b"\r")
        await client.expect(b"got 900000 characters")
    assert max(sizes) <= 32 * 1024


async def test_a_script_that_closes_its_half_gets_its_answer(address):
    result = await run(
        [need("socat"), "-t", "60", "-", "TCP:{}:{}".format(*address)], "sleep 0.3\n", errors="ignore"
    )
    assert "woke" in result.stdout


@pytest.mark.parametrize(
    "opening",
    [
        b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\nbody\r\n",
        b"GET /" + b"a" * 3000 + b" HTTP/1.1\r\n\r\n",
        b"\x16\x03\x01\x02\x00\nline\n",
        b"PROXY TCP4 192.0.2.7 192.0.2.1 1 2\r\nline\r\n",
    ],
    ids=["post", "long get", "tls", "unexpected proxy"],
)
@pytest.mark.parametrize("late", [False, True])
async def test_another_protocol_is_dropped_before_any_line_runs(address, tmp_path, opening, late):
    async with wire(address) as client:
        if late:
            await client.expect(b"> ")
        client.send(opening)
        assert b"got" not in await client.rest()
    assert await refusals(tmp_path) == [("not telnet", None)]
    assert not audited(tmp_path, "command")


async def test_a_reset_at_any_moment_leaves_no_trace_in_the_log(address, caplog):
    opening = terminal_opening() + b"count 1000\r"
    for length in range(0, len(opening) + 1, 3):
        async with wire(address, opening[:length]) as client:
            linger = socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
            client.writer.get_extra_info("socket").setsockopt(*linger)
            await asyncio.sleep(0.001 * (length % 4))
    async with wire(address, terminal_opening()) as client:
        assert await client.ask(b"size") == "80x24"
    assert not caplog.records


async def test_real_telnet_reports_its_terminal_and_sends_an_interrupt(address, tmp_path):
    async with telnet_window(tmp_path, address) as terminal:
        await shows(terminal, ">")
        await terminal.type("whoami\rsleep\r")
        await terminal.expect("term=xterm-256color.")
        await terminal.expect("sleeping")
        await terminal.type("\x1d")
        await terminal.expect("telnet>")
        await terminal.type("send ip\r")
        await shows(terminal, "^C", ">")
        await terminal.type("exit\r")
        await terminal.expect("Connection closed by foreign host.")


@pytest.mark.parametrize("program", [["busybox", "telnet"], ["plink", "-telnet", "-P"]], ids=lambda p: p[0])
async def test_other_telnet_clients_get_the_editor(address, tmp_path, program):
    where = address[::-1] if program[0] == "plink" else address
    async with window([need(program[0]), *program[1:], *where], env=environment(tmp_path)) as terminal:
        await shows(terminal, ">")
        await terminal.type("bc\x01a\r")
        await shows(terminal, "> abc", "got 'abc'", ">")


async def test_each_client_gets_colour_by_its_own_terminal(tmp_path, monkeypatch):
    async def app(session):
        await session.readline(Ansi("\x1b[31mred\x1b[0m> "))

    monkeypatch.delenv("TERM", raising=False)
    async with serving(tmp_path, app, telnet=0) as server:
        async with wire(server.addresses["telnet"], terminal_opening(b"xterm-256color")) as client:
            assert re.search(rb"\x1b\[[0-9;]*31mred", await client.expect(b"> "))
        async with wire(server.addresses["telnet"], terminal_opening(b"dumb")) as client:
            assert b"\x1b" not in await client.expect(b"red> ")


def echoes(terminal):
    """Whether the real client has left its terminal's own echo on."""
    return bool(terminal.modes[3] & termios.ECHO)


@pytest.mark.parametrize("with_password", [True, False])
async def test_real_telnet_on_a_slow_link_hides_the_password_and_gets_the_editor(tmp_path, with_password):
    async with (
        serving(tmp_path, telnet=0, telnet_login=with_password) as server,
        slow_link(server.addresses["telnet"], 0.4) as address,
        telnet_window(tmp_path, address) as terminal,
    ):
        if with_password:
            await terminal.expect("Password:")
            await terminal.type(server.password + "\r")
        await until(terminal, lambda: b"\x1b[?2004h" in terminal.output)
        await terminal.type("hoami\x01w\r")
        await terminal.expect("term=xterm-256color.")
        assert server.password not in terminal.text


async def set_mode(terminal, mode):
    prompts = terminal.text.count("telnet>")
    await terminal.type("\x1d")
    await until(terminal, lambda: terminal.text.count("telnet>") > prompts)
    await terminal.type(f"mode {mode}\r")
    await shows(terminal, ">")


async def test_real_telnet_in_line_mode_echoes_once_and_hides_a_secret(address, tmp_path):
    async with telnet_window(tmp_path, address) as terminal:
        await shows(terminal, ">")
        await set_mode(terminal, "line")
        await until(terminal, lambda: echoes(terminal))
        await terminal.type("secret\r")
        await shows(terminal, "> secret", "secret:")
        await terminal.type("hunter2\r")
        await shows(terminal, "secret:", "a secret of 7", ">")
        await terminal.type("once\r")
        await shows(terminal, "a secret of 7", "> once", "got 'once'", ">")
        await set_mode(terminal, "character")
        await terminal.type("bc\x01a\r")
        await shows(terminal, "> abc", "got 'abc'", ">")


async def test_an_option_that_is_switched_off_is_answered_once(address):
    async with wire(address, terminal_opening()) as client:
        await client.expect(b"> ")
        client.send((IAC + DONT + ECHO + IAC + WONT + NAWS) * 2)
        assert (await client.ask(b"whoami")).endswith("term=None")
    assert client.received.count(IAC + WONT + ECHO) == client.received.count(IAC + DONT + NAWS) == 1
    assert b"whoami" not in client.received


async def test_a_secret_typed_ahead_in_line_mode_starts_no_negotiation_loop(address):
    async with wire(address, IAC + DONT + ECHO + b"secret\r\nhunter2\r\n") as client:
        await client.expect(b"a secret of 7")
        client.send(IAC + DO + ECHO)
        await client.expect(IAC + WONT + ECHO)
        client.send(IAC + DONT + ECHO)
        assert (await client.ask(b"whoami")).endswith("term=None")
    assert re.findall(rb"\xff(.)\x01", client.received) == [WILL, WILL, WONT]


async def test_the_login_asks_a_client_in_line_mode_not_to_echo_the_password(tmp_path):
    async with (
        serving(tmp_path, telnet=0, check_password=lambda *_: True, telnet_login=True) as server,
        wire(server.addresses["telnet"], IAC + DONT + ECHO) as client,
    ):
        await client.expect(b"User: ")
        client.send(b"ann\r\n")
        assert await client.expect(b"Password: ") == IAC + WILL + ECHO + b"Password: "


async def test_a_session_that_changed_its_mode_can_still_be_ended(tmp_path):
    sessions = []

    async def app(session):
        sessions.append(session)
        await session.readline("> ")

    async with (
        serving(tmp_path, app, telnet=0, history="memory") as server,
        wire(server.addresses["telnet"], terminal_opening()) as client,
    ):
        await client.expect(b"> ")
        client.send(IAC + DONT + ECHO)
        await client.expect(b"> ")
        await sessions[0].kick(sessions[0].user)
        await eventually(lambda: audited(tmp_path, "logout"))
