"""What a key and an idle session cost, counted and not timed."""

import asyncio
import gc
import sys
import tracemalloc
from contextlib import AsyncExitStack

import pytest
from support.screens import Recorder, paste

from rlserver import dialects, testing
from rlserver.limits import KIB, Limits

UNHURRIED = Limits(time_slice=1000)


def calls_for(terminal, *packets):
    """How many functions are called to deal with the packets."""
    events = []
    sys.setprofile(lambda frame, event, argument: events.append(event))
    try:
        for packet in packets:
            terminal._wire.receiver.received(packet.encode())
    finally:
        sys.setprofile(None)
    return events.count("call") + events.count("c_call")


@pytest.mark.parametrize("mode", ["emacs", "vi"])
@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_a_letter_is_one_byte_and_needs_nothing_of_the_loop(connect, dialect, mode, monkeypatch):
    terminal = await connect(Recorder(rprompt="[db]"), dialect=dialect, mode=mode, limits=UNHURRIED)
    wire, loop, text = terminal._wire, asyncio.get_running_loop(), b"select name from users"
    wire.events.clear()
    with monkeypatch.context() as patch:
        for name in ("create_task", "create_future", "call_soon", "call_at"):
            patch.setattr(loop, name, lambda *_, name=name, **__: pytest.fail(f"{name} was called"))
        for letter in text:
            wire.receiver.received(bytes([letter]))
            assert not terminal._clock.timers
    assert wire.events == [bytes([letter]) for letter in text]


@pytest.mark.parametrize("wrap", [paste, str])
@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_a_paste_is_not_handled_letter_by_letter(connect, dialect, wrap):
    terminal = await connect(Recorder(), dialect=dialect, limits=UNHURRIED)
    assert calls_for(terminal, wrap("some words " * 50_000)) < 20_000
    assert len(terminal.session.editor.buffer) == 550_000
    assert len(terminal.output) < 2 * 80 * 24


@pytest.mark.parametrize("filler", ["some words ", "界 e\u0301 ", "a line\n"])
@pytest.mark.parametrize("keys", [["a", "b"], ["a", "\x7f"], ["\x02", "\x06"]], ids=["type", "erase", "move"])
async def test_a_key_in_a_long_buffer_costs_about_what_it_does_on_a_short_line(connect, filler, keys):
    costs = []
    for size in (20, 100_000):
        terminal = await connect(Recorder(), limits=UNHURRIED)
        await terminal.type(paste(filler * (size // len(filler))) + "end")
        costs.append(calls_for(terminal, *keys * 40))
    assert costs[1] <= 3 * costs[0]


@pytest.mark.parametrize(
    ("widget", "keys", "ending"),
    [
        ("complete-word", "", "status "),
        ("copy-prev-shell-word", "", "stasta"),
        ("insert-last-word", "", "stalast"),
        ("history-incremental-pattern-search-backward", "f?r", "fir"),
    ],
)
async def test_a_widget_looks_at_few_of_a_huge_line_s_words(connect, widget, keys, ending):
    text, rc = "first " + "f b " * 200_000, f"bindkey ^T {widget}"
    app = Recorder(completer=["status"])
    terminal = await connect(app, rc=rc, history=[text + "last"], limits=UNHURRIED)
    await terminal.type(paste(text) + "sta")
    assert calls_for(terminal, "\x14", *keys) < 100_000
    editor = terminal.session.editor
    assert editor.buffer[editor.cursor :].startswith(ending) if keys else editor.buffer.endswith(ending)


async def test_an_idle_session_is_small_and_has_one_task_and_no_timer():
    async with AsyncExitStack() as stack:

        async def arrive():
            terminal = await stack.enter_async_context(testing.connect(Recorder()))
            await terminal.type("status\rsel")
            assert not terminal._clock.timers

        await arrive()
        tasks = len(asyncio.all_tasks())
        tracemalloc.start()
        stack.callback(tracemalloc.stop)
        for _ in range(20):
            await arrive()
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] / 20 < 30 * KIB
        assert len(asyncio.all_tasks()) == tasks + 20
