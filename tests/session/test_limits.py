"""Every buffer and wait has a bound, and a stated result past it."""

import asyncio
import re
import tracemalloc

import pytest
from support.eventually import eventually
from support.screens import Recorder, paste

from rlserver.limits import KIB, MIB, Limits


@pytest.mark.parametrize("term", ["xterm", "dumb", None])
@pytest.mark.parametrize("step", [1, 7, 1000])
async def test_a_line_past_the_limit_is_refused_and_never_delivered_cut(connect, term, step):
    terminal = await connect(app := Recorder(), term=term, limits=Limits(max_line=50))
    keys = "x" * 60 + "\r" + "y" * 50 + "\r"
    for start in range(0, len(keys), step):
        await terminal.type(keys[start : start + step])
    assert app.lines == ["y" * 50]
    await terminal.expect("50 characters")


async def test_a_paste_past_the_limit_is_refused_whole(connect):
    terminal = await connect(app := Recorder(), limits=Limits(max_line=50))
    await terminal.type(paste("drop\r" * 20))
    await terminal.expect("50 characters")
    assert (app.lines, terminal.session.editor.buffer) == ([], "")


async def test_a_count_past_the_limit_rings_the_bell(connect):
    terminal = await connect(Recorder(), limits=Limits(max_line=50))
    await terminal.type("\x1b4\x1b0x\x1b4\x1b0y")
    assert terminal.session.editor.buffer == "x" * 40
    assert b"\a" in terminal.output


@pytest.mark.parametrize(("term", "keys"), [("xterm", "a\x02\x06\x7f"), ("xterm", "a\r"), (None, "\n")])
async def test_a_flood_of_keys_lets_others_run(connect, keys, term):
    terminal = await connect(Recorder(), term=term, limits=Limits(time_slice=0.0001))
    waiting = terminal.session._io.input
    typing, seen = asyncio.create_task(terminal.type(keys * 1000)), set()
    while not typing.done():
        seen.add(len(waiting))
        await asyncio.sleep(0)
    assert len(seen) > 10
    assert len(waiting) == 0


async def test_reading_pauses_while_too_much_is_waiting_and_nothing_is_lost(connect):
    go_on, recorder = asyncio.Event(), Recorder(history=False)

    async def app(session):
        await go_on.wait()
        await recorder(session)

    terminal = await connect(app, limits=Limits(max_waiting_input=100 * KIB))
    lines = [f"{number:01000}" for number in range(400)]
    await terminal.type("\r".join(lines) + "\r")
    assert len(terminal.session._io.input) < 200 * KIB
    go_on.set()
    await terminal.type("")
    assert recorder.lines == lines


async def test_an_endless_escape_sequence_is_dropped(connect):
    terminal = await connect(Recorder())
    await terminal.type("\x1b[" + "1" * (4 * KIB - 2))
    await terminal.type("ok")
    assert terminal.screen == ["> ok"]


async def test_a_paste_with_no_end_is_closed_by_silence_and_kept(connect):
    terminal = await connect(app := Recorder())
    await terminal.type("\x1b[200~a\r")
    await terminal.pause(1.9)
    await terminal.type("b")
    await terminal.pause(2)
    assert (app.lines, terminal.screen) == ([], ["> a", "b"])
    await terminal.type("\r")
    assert app.lines == ["a\nb"]


@pytest.mark.parametrize(("claimed", "size"), [((0, 0), (80, 24)), ((2**31, 65535), (1000, 1000))])
async def test_the_window_is_clamped(connect, claimed, size):
    assert (await connect(Recorder(), size=claimed)).session.size == size
    terminal = await connect(Recorder(), size=(30, 30))
    await terminal.resize(*claimed)
    assert terminal.session.size == size


async def test_print_drops_what_a_stopped_reader_has_no_room_for_and_says_how_much(connect):
    terminal = await connect(Recorder(), limits=Limits(max_unsent=8 * KIB))
    terminal.stop_reading()
    for _ in range(1000):
        terminal.session.print("x" * 49)
    await terminal.resume_reading()
    dropped = sum(map(int, re.findall(rb"\[(\d+) bytes of output dropped\]", terminal.output)))
    kept = terminal.output.count(b"x" * 49) * 50
    assert kept + dropped == 50_000
    assert kept < 13 * KIB
    assert terminal.screen[-1] == ">"


async def test_a_reader_that_keeps_up_loses_nothing(connect):
    terminal = await connect(Recorder(), limits=Limits(max_unsent=8 * KIB))
    for _ in range(1000):
        terminal.session.print("x" * 49)
    await terminal.type("")
    assert terminal.output.count(b"x" * 49) == 1000


async def test_short_prints_for_a_stopped_reader_weigh_little_more_than_their_text(connect):
    terminal = await connect(Recorder(), limits=Limits(max_unsent=40 * KIB))
    terminal.stop_reading()
    tracemalloc.start()
    for _ in range(20_000):
        terminal.session.print("x")
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used < 200 * KIB


async def floods(session):
    async for _ in session.lines("> "):
        async with session.interruptible():
            for number in range(2000):
                session.print(f"{number:0999}")
                await session.drain()
        session.print("end")


async def test_drain_waits_for_the_reader(connect):
    terminal = await connect(floods)
    terminal.stop_reading()
    await terminal.type("\r")
    for _ in range(30):
        await terminal.pause(1)
    assert terminal._wire.unsent < MIB // 8
    await terminal.resume_reading()
    await eventually(lambda: b"end" in terminal.output)
    assert len(re.findall(rb"\d{999}\r\n", terminal.output)) == 2000


async def test_ctrl_c_gets_through_to_a_command_that_waits_for_its_reader(connect):
    terminal = await connect(floods)
    terminal.stop_reading()
    await terminal.type("\r")
    await terminal.type("\x03")
    await terminal.resume_reading()
    assert terminal.output.count(b"\n") < 200
    assert terminal.screen[-3:] == ["^C", "end", ">"]


async def test_typing_without_reading_piles_up_no_output(connect):
    terminal = await connect(app := Recorder(answer="x" * 1000, history=False))
    terminal.stop_reading()
    await terminal.type("a\x0c\r" * 2000)
    assert len(app.lines) < 200
    await terminal.resume_reading()
    await eventually(lambda: terminal.output.count(b"x" * 1000) == 2000)


async def test_a_minute_without_progress_closes_the_session(connect):
    terminal = await connect(floods)
    terminal.stop_reading()
    await terminal.type("\r")
    await terminal.pause(59)
    assert terminal.status is None
    await terminal.pause(2)
    assert terminal.status == 129


async def test_an_idle_session_is_closed_and_a_key_puts_that_off(connect):
    terminal = await connect(Recorder(), limits=Limits(idle_timeout=10))
    await terminal.pause(9)
    await terminal.type("a")
    await terminal.pause(9)
    assert terminal.status is None
    await terminal.pause(2)
    assert terminal.status == 129
    assert "Closed after 10 seconds of idleness." in terminal.screen
