"""The session as an application sees it."""

import asyncio
import contextvars
import sys

import pytest
from support.leaks import no_leaks
from support.screens import Recorder

import rlserver
from rlserver.testing import connect as open_session


async def forever(session=None):
    await asyncio.Event().wait()


@pytest.mark.parametrize(("result", "status"), [(None, 0), (3, 3), ("text", 0)])
async def test_what_the_application_returns_is_the_exit_status(connect, result, status):
    async def app(session):
        session.print("bye")
        return result

    terminal = await connect(app)
    assert (terminal.status, terminal.screen) == (status, ["bye"])


async def test_sys_exit_ends_the_session_and_not_the_process(connect):
    async def app(session):
        sys.exit(4)

    assert (await connect(app)).status == 4


async def test_an_exception_is_one_line_for_the_user_and_a_traceback_in_the_log(connect, caplog):
    async def app(session):
        raise KeyError("table")

    terminal = await connect(app)
    assert (terminal.status, terminal.screen) == (1, ["The application failed: KeyError: 'table'"])
    assert "Traceback" in caplog.text


async def test_a_cancellation_that_escapes_the_application_is_a_failure_like_any_other(connect):
    async def app(session):
        task = asyncio.create_task(forever())
        task.cancel()
        await task

    terminal = await connect(app)
    assert (terminal.status, terminal.screen) == (1, ["The application failed: CancelledError"])


async def test_who_from_where_and_on_what(connect):
    session = (await connect(Recorder(), user="ada", term="vt100", size=(100, 30))).session
    assert (session.user, session.peer, session.term, session.size) == ("ada", "test", "vt100", (100, 30))
    assert (session.command, session.colors, session.interactive) == (None, 0, True)
    assert [presence.user for presence in await session.who()] == ["ada"]


@pytest.mark.parametrize(
    ("keys", "error", "status"), [("\x04", EOFError, 0), ("ab\x03", rlserver.Interrupted, 130)]
)
async def test_readline_raises(connect, keys, error, status):
    async def app(session):
        with pytest.raises(error):
            await session.readline("> ")
        await session.readline("again> ")

    terminal = await connect(app)
    await terminal.type(keys)
    assert terminal.screen[-1] == "again>"
    await terminal.type(keys)
    assert terminal.status == status
    assert terminal.output.rindex(b"\x1b[?2004l") > terminal.output.rindex(b"\x1b[?2004h")


async def test_lines_skips_interrupts_and_ends_with_the_input(connect):
    terminal = await connect(app := Recorder())
    await terminal.type("a\rb\x03c\r\x04")
    assert (app.lines, terminal.status) == (["a", "c"], 0)


async def test_a_default_is_edited_and_highlighted(connect):
    terminal = await connect(app := Recorder(default="abc", highlighter=lambda text: [(0, 2, "bold red")]))
    assert [terminal.style_at(column, 0) for column in (2, 3, 4)] == ["bold red", "bold red", ""]
    await terminal.type("\x7f\r")
    assert app.lines == ["ab"]


@pytest.mark.parametrize("term", ["xterm", "dumb", None])
async def test_enter_goes_on_until_the_text_is_complete(connect, term):
    terminal = await connect(app := Recorder(is_complete=lambda text: text.endswith(";")), term=term)
    await terminal.type("select\r1;\r")
    assert app.lines == ["select\n1;"]


async def test_history_can_be_off_or_kept_apart(connect):
    lines = []

    async def app(session):
        for history in (True, False, "names", "names", True):
            lines.append(await session.readline(history=history))
        await forever()

    terminal = await connect(app, history=[])
    await terminal.type("kept\runkept\rada\r\x1b[A\r\x1b[A!\r")
    assert lines == ["kept", "unkept", "ada", "ada", "kept!"]
    assert list(terminal.session.history) == ["kept", "kept!"]


async def test_the_line_can_be_changed_from_outside(connect):
    terminal = await connect(Recorder())
    await terminal.type("abc")
    editor = terminal.session.editor
    assert (editor.buffer, editor.cursor) == ("abc", 3)
    editor.buffer, editor.cursor = "changed", 1
    await terminal.expect("> changed")
    assert terminal.cursor == (3, 0)


async def test_a_readline_that_times_out_leaves_the_session_usable(connect):
    async def app(session):
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(session.readline("quick> "), 0.01)
        await recorder(session)

    recorder = Recorder()
    terminal = await connect(app)
    await terminal.expect("\n> ")
    await terminal.type("a\r")
    assert (recorder.lines, terminal.screen) == (["a"], ["quick>", "> a", ">"])


async def test_two_readlines_at_once_are_refused(connect):
    terminal = await connect(Recorder())
    with pytest.raises(RuntimeError, match="one line at a time"):
        await terminal.session.readline()


async def test_callbacks_see_the_applications_context(connect):
    table = contextvars.ContextVar("table")

    async def app(session):
        table.set("users")
        await session.readline("> ", completer=lambda word: [table.get()])

    terminal = await connect(app)
    await terminal.type("u\t")
    assert terminal.screen == ["> users"]


async def waits(session):
    async for line in session.lines("> "):
        async with session.interruptible() as block:
            if line == "wait":
                await forever()
            elif line == "ask":
                await session.readline("sure? ")
            elif line == "spin":
                while True:
                    await session.drain()
        session.print(line, "stopped" if block.interrupted else "done")


@pytest.mark.parametrize("command", ["wait", "ask", "spin"])
@pytest.mark.parametrize("ahead", [False, True])
async def test_ctrl_c_cancels_an_interruptible_block(connect, command, ahead):
    terminal = await connect(waits)
    keys = [f"{command}\r", "lost\x03", "next\r"]
    for packet in ["".join(keys)] if ahead else keys:
        await terminal.type(packet)
    assert terminal.screen[-4:] == [f"{command} stopped", "> next", "next done", ">"]


async def test_ctrl_c_cancels_only_the_innermost_block(connect):
    async def app(session):
        async with session.interruptible():
            async with session.interruptible():
                await forever()
            session.print("outer")
            await forever()
        session.print("after")

    terminal = await connect(app)
    await terminal.type("\x03")
    assert terminal.screen == ["^C", "outer"]
    await terminal.type("\x03")
    assert (terminal.screen[-1], terminal.status) == ("after", 0)


async def test_elsewhere_ctrl_c_waits_its_turn(connect):
    go_on, recorder = asyncio.Event(), Recorder()

    async def app(session):
        await go_on.wait()
        await recorder(session)

    terminal = await connect(app)
    await terminal.type("a\rb\x03c\r")
    go_on.set()
    await terminal.expect("> c\n")
    assert recorder.lines == ["a", "c"]


@pytest.mark.parametrize("keys", ["", "abc\x1b", "\x12a", "\x1b[200~ab", "wait\r", "ask\r", "spin\r"])
async def test_a_disconnect_cancels_the_application_and_leaves_nothing(keys):
    ends = []

    async def app(session):
        try:
            await waits(session)
        except BaseException as error:
            ends.append(type(error))
            raise

    async with no_leaks(), open_session(app) as terminal:
        await terminal.type(keys)
    assert (ends, terminal.status) == ([asyncio.CancelledError], 129)


async def test_an_application_that_swallows_the_disconnect_cannot_read_on(connect):
    async def app(session):
        with pytest.raises(asyncio.CancelledError):
            await session.readline()
        await session.readline()

    terminal = await connect(app)
    await terminal.disconnect()
    assert terminal.status == 129


async def test_a_command_is_the_one_line_and_readline_reads_the_input(connect):
    async def app(session):
        async for line in session.lines("> "):
            session.print(line, await session.readline("name: "))
            session.print("careful", error=True)

    terminal = await connect(app, term=None, command="greet")
    await terminal.type("ada\nignored\n")
    assert (terminal.output, terminal.errors, terminal.status) == (b"greet ada\n", b"careful\n", 0)


async def test_a_script_sends_data_with_any_line_ends(connect):
    terminal = await connect(app := Recorder(), term=None)
    for packet in ["a\r", "\nb\r\0c\t\x03\x1b[A\n\n", "last"]:
        await terminal.type(packet)
    await terminal.end_input()
    assert (app.lines, terminal.output, terminal.status) == (["a", "b", "c\t\x03\x1b[A", "", "last"], b"", 0)


async def test_plain_mode_prompts_and_leaves_the_echo_to_the_client(connect):
    terminal = await connect(app := Recorder("\x1b[1m>\x1b[m ", answer="ok\n"), term="emacs")
    await terminal.type("a\r\nb\r\n")
    assert (app.lines, terminal.output) == (["a", "b"], b"> ok\r\n> ok\r\n> ")


async def test_a_script_may_start_with_a_byte_order_mark_and_hold_bad_bytes(connect):
    terminal = await connect(app := Recorder(), term=None)
    for byte in "\ufeff界\n".encode() + b"a\xe9b\n":
        await terminal.type(bytes([byte]))
    assert app.lines == ["界", "a\ufffdb"]


async def test_a_cancelled_readline_that_showed_nothing_leaves_no_row(connect):
    async def app(session):
        session.print("one")
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(session.readline(), 0.01)
        session.print("two")

    terminal = await connect(app)
    await terminal.wait_closed()
    assert terminal.screen == ["one", "two"]


async def test_a_raw_block_gets_the_type_ahead_and_gives_back_what_it_leaves(connect):
    sizes = []

    async def app(session):
        await session.readline("> ")
        async with session.raw() as raw:
            raw.on_resize(sizes.append)
            raw.write(b"<" + await raw.read() + b">")
            raw.unread((await raw.read()).upper())
        await session.readline("> ")

    terminal = await connect(app)
    await terminal.type("go\ré")
    await terminal.resize(40, 10)
    await terminal.type("left")
    assert (terminal.screen, sizes) == (["> go", "<é>", "> LEFT"], [(40, 10)])


async def test_vared_edits_a_list(connect):
    async def app(session):
        session.print(await session.vared(["a", "b"], prompt="list: "))

    terminal = await connect(app)
    await terminal.type(" c\r")
    assert terminal.screen == ["list: a b c", "['a', 'b', 'c']"]
