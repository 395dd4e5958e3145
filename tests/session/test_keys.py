"""Keys arrive whole and in order, however and whenever they are sent."""

import asyncio
from collections import namedtuple
from itertools import pairwise

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support.fuzz import fuzz
from support.screens import Recorder, paste

from rlserver import testing


async def test_a_lone_escape_changes_the_mode_after_a_wait_that_can_be_set(connect):
    terminal = await connect(Recorder(), mode="vi")
    terminal.session.editor.options.key_timeout = 0.1
    await terminal.type("abc\x1b")
    await terminal.pause(0.09)
    assert terminal.cursor == (5, 0)
    await terminal.pause(0.02)
    assert terminal.cursor == (4, 0)


async def test_an_escape_with_keys_behind_it_does_not_wait(connect):
    terminal = await connect(Recorder(), mode="vi")
    await terminal.type("abc\x1b0x")
    assert terminal.screen == ["> bc"]


async def test_a_bad_byte_is_replaced(connect):
    terminal = await connect(app := Recorder())
    await terminal.type(b"a\xe9b\r")
    assert (app.lines, terminal.status) == (["a\ufffdb"], None)


async def test_the_terminal_is_never_asked_where_its_cursor_is(connect):
    terminal = await connect(Recorder(answer="42"))
    await terminal.type("a\rb")
    await terminal.resize(40, 10)
    assert terminal.screen == ["> a", "42", "> b"]
    assert b"6n" not in terminal.output


@pytest.mark.parametrize(("mode", "before"), [("emacs", ""), ("vi", "\x1b")])
async def test_a_paste_is_text(connect, mode, before):
    terminal = await connect(app := Recorder(completer=["apple"]), mode=mode)
    await terminal.type(before + paste("a\tb\rc\r"))
    assert app.lines == []
    await terminal.type("\r")
    assert app.lines == ["a\tb\nc\n"]


async def test_lines_typed_ahead_each_get_their_own_prompt(connect):
    async def app(session):
        async for line in session.lines("> "):
            await asyncio.sleep(0.1)
            session.print(f"did {line}")

    terminal = await connect(app)
    await terminal.type("a\rb\rc\r")
    await terminal.expect("did c\n> ")
    assert terminal.screen == ["> a", "did a", "> b", "did b", "> c", "did c", ">"]


async def test_keys_wait_for_an_async_completer(connect):
    async def complete(word):
        await asyncio.sleep(0.02)
        return ["status"]

    fast, slow = Recorder(completer=complete), Recorder(completer=complete)
    terminal = await connect(fast)
    await terminal.type("sta\t\r")
    await terminal.expect("\n> ")
    terminal = await connect(slow)
    for key in "sta\t\r":
        await terminal.type(key)
    await terminal.expect("\n> ")
    assert fast.lines == slow.lines
    assert fast.lines[0].strip() == "status"


async def test_ctrl_c_ends_a_completer_that_hangs(connect):
    async def complete(word):
        await asyncio.Event().wait()

    terminal = await connect(app := Recorder(completer=complete))
    await terminal.type("sta\t\x03ok\r")
    assert app.lines == ["ok"]


async def test_a_completer_that_raises_is_reported(connect, caplog):
    terminal = await connect(app := Recorder(completer=lambda word: 1 / 0))
    await terminal.type("ab\tc\r")
    assert app.lines == ["abc"]
    assert "ZeroDivisionError" in terminal.screen[0]
    assert "Traceback" in caplog.text


@pytest.mark.parametrize(
    ("mode", "keys"),
    [
        ("emacs", "\x12\x1b[C"),
        ("emacs", "\x12ol"),
        ("emacs", "st\t\t\t"),
        ("vi", "ab\x1bd"),
        ("vi", "\x1b/o"),
    ],
)
async def test_ctrl_c_gives_a_clean_prompt_in_the_starting_keymap(connect, mode, keys):
    terminal = await connect(app := Recorder(completer=["start", "stop"]), mode=mode, history=["old"])
    await terminal.type(keys)
    await terminal.type("\x03")
    assert (terminal.screen[-1], terminal.cursor) == (">", (2, len(terminal.screen) - 1))
    await terminal.type("dw\r")
    assert app.lines == ["dw"]


@pytest.mark.parametrize("term", ["xterm", "dumb", "emacs"])
async def test_a_secret_leaves_no_trace(connect, term):
    secrets = []

    async def app(session):
        session.editor.options.suggestions = True
        secrets.append(await session.readline("password: ", secret=True))
        await Recorder()(session)

    terminal = await connect(app, term=term)
    if term == "emacs":
        await terminal.type("s3cret\n")
    else:
        for key in [*"s3cret\x15\x19\r", "\x1b[A", "\x19", "\x1f", "s", "\x15", "\x12", "s3"]:
            await terminal.type(key)
    assert (secrets, list(terminal.session.history)) == (["s3cret"], [])
    assert b"cret" not in terminal.output


KEYS = [
    *(
        "a",
        "word ",
        "界",
        "e\u0301",
        "👨‍👩‍👧",
        "st\t",
        "\r",
        "\x7f",
        "\x01",
        "\x05",
        "\x17",
        "\x19",
        "\x03",
        "\x12o",
    ),
    *("\x1b[A", "\x1bOB", "\x1b[D", "\x1b[3~", "\x1b[99;5~", "\x1bb", "\x1b2", paste("p\tq\r界")),
]


ROWS = 100
Outcome = namedtuple("Outcome", "text shown filled")


async def outcome(packets, mode):
    app = Recorder(answer="ok\n", completer=["status"])
    async with testing.connect(app, mode=mode, history=["old"], size=(20, ROWS)) as terminal:
        filled = False
        for packet in packets:
            await terminal.type(packet)
            filled = filled or len(terminal.screen) >= ROWS
        await terminal.pause()
        editor = terminal.session.editor
        return Outcome((app.lines, editor.buffer, editor.cursor), (terminal.screen, terminal.cursor), filled)


@fuzz()
@given(
    st.sampled_from(["emacs", "vi"]),
    st.lists(st.sampled_from([*map(str.encode, KEYS), b"\xe9", b"\xf0\x9f"]), min_size=5, max_size=25),
    st.sets(st.integers(0, 100), max_size=20),
)
@example("emacs", [paste("p\tq\r界").encode(), b"\x1b2" * 3, b"\x19", b"\x1b[A"], set())
def test_the_same_lines_and_screen_come_out_wherever_the_bytes_are_cut(mode, keys, cuts):
    data = b"".join(keys)
    whole = asyncio.run(outcome([data], mode))
    for places in (sorted(cuts), range(len(data))):
        packets = [data[start:end] for start, end in pairwise([0, *places, None])]
        cut = asyncio.run(outcome(packets, mode))
        assert cut.text == whole.text
        # A text that outgrows the window scrolls no further than it must, so its view depends on the frames.
        assert cut.shown == whole.shown or cut.filled


@fuzz()
@given(
    st.sampled_from(["emacs", "vi"]),
    st.sampled_from(["xterm", "dumb", "emacs", None]),
    st.binary(min_size=50),
)
def test_no_bytes_make_a_session_fail(mode, term, data):
    async def feed():
        async with testing.connect(Recorder(completer=["a1", "a2"]), mode=mode, term=term) as terminal:
            await terminal.type(data)
            await terminal.pause()
            return terminal.error

    assert asyncio.run(feed()) is None
