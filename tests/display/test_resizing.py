"""A resize never erases output, and leaves one copy of the line on a terminal that answers."""

import asyncio
import re
import textwrap

import pytest
from support.eventually import eventually
from support.screens import Stage, paste
from support.servers import command
from support.terminals import gnu_screen, tmux_called_xterm, xterm_js

APP = """
async def app(session):
    session.print(*(f"keep {number}" for number in range(%d)), sep="\\n")
    async for line in session.lines("> "):
        pass
"""
LINE = "".join(f"{number:04}-" for number in range(28))


def expected(earlier, text, columns):
    lines = f"> {text}".split("\n")
    return [f"keep {n}" for n in range(earlier)] + [
        row for line in lines for row in textwrap.wrap(line, columns, break_on_hyphens=False)
    ]


def program(folder, earlier):
    (folder / "resized.py").write_text(APP % earlier)
    return command("resized:app", "--history", "memory")


@pytest.mark.parametrize("terminal", [xterm_js, gnu_screen, tmux_called_xterm])
@pytest.mark.parametrize(
    ("earlier", "text", "widths"),
    [(8, LINE, (30, 60)), (40, LINE, (23, 100, 41)), (40, f"{LINE}\nmiddle\n{LINE}", (37, 90))],
    ids=["half the width", "full screen", "three lines"],
)
async def test_one_copy_of_the_line_and_all_earlier_output(tmp_path, terminal, earlier, text, widths):
    async with terminal(tmp_path, program(tmp_path, earlier), (60, 24)) as terminal:
        await eventually(lambda: ">" in terminal.rows)
        await terminal.type(paste(text))
        await terminal.shows(expected(earlier, text, 60))
        for columns in widths:
            await terminal.resize(columns, 24)
            await terminal.type("!")  # When this shows, the resize has been dealt with.
            text += "!"
            await terminal.shows(expected(earlier, text, columns))


@pytest.mark.parametrize("widths", [[100], [80, 100], [40, 110]], ids=["wider", "dragged", "there and back"])
async def test_wrapped_lines_below_the_cursor_cost_no_output_in_xterm_js(tmp_path, widths):
    async with xterm_js(tmp_path, program(tmp_path, 8), (60, 24)) as terminal:
        await eventually(lambda: ">" in terminal.rows)
        await terminal.type(paste(f"top\n{LINE}") + "\x1b<")
        await terminal.shows(expected(8, f"top\n{LINE}", 60))
        await terminal.type("?")
        await terminal.shows(expected(8, f"?top\n{LINE}", 60))
        for columns in widths:
            await terminal.resize(columns, 24)
            await asyncio.sleep(0.02)
        await terminal.type("!")
        line = expected(0, f"?!top\n{LINE}", widths[-1])
        await eventually(lambda: terminal.rows[-len(line) :] == line)
        assert terminal.rows[:8] == expected(8, "", 60)[:8]
        assert len(widths) > 1 or terminal.rows[8:] == line


async def test_the_repaint_waits_for_a_size_that_tmux_reports_late(connect):
    async def app(session):
        await session.readline("> ")

    terminal = await connect(app, term="tmux-256color")
    await terminal.type(LINE + "\x01")
    sent = len(terminal.output)
    terminal.session._io.resized(70, 24)
    await terminal.pause(0.25)
    assert terminal.output[sent:] == b""
    await terminal.pause(0.25)
    assert LINE[:60].encode() in terminal.output[sent:]


@pytest.mark.parametrize("widths", [(30, 60), (23, 100)], ids=["same column either way", "other column"])
async def test_the_cursors_position_is_answer_enough(tmp_path, widths):
    def position_only(sent):
        return re.sub(r"\x1b\[>[\d;]*c", "", sent)

    async with xterm_js(tmp_path, program(tmp_path, 8), (60, 24), position_only) as terminal:
        await eventually(lambda: ">" in terminal.rows)
        await terminal.type(LINE)
        for columns in (60, *widths):
            await terminal.resize(columns, 24)
            await terminal.shows(expected(8, LINE, columns))


async def test_a_terminal_that_never_answers_keeps_its_output_and_gets_its_keys(tmp_path):
    async with xterm_js(tmp_path, program(tmp_path, 8), (60, 24), lambda sent: "") as terminal:
        await eventually(lambda: ">" in terminal.rows)
        await terminal.type(text := LINE)
        await terminal.shows(expected(8, text, 60))
        for columns in (30, 60, 17, 100):
            await terminal.resize(columns, 24)
            await terminal.type("!")
            line = expected(0, text := text + "!", columns)
            await eventually(lambda line=line: terminal.rows[-len(line) :] == line)
            assert terminal.rows[:8] == expected(8, "", 60)[:8]


def test_a_late_answer_removes_the_stale_copy_and_is_remembered():
    stage = Stage(60, known=False)
    stage.send("keep\r\n")
    stage.show(LINE)
    stage.screen.rewrap(25, 24)
    stage.send(stage.display.ask_about_resize(25))
    stage.send(stage.display.resize(25, 24))
    stage.show(LINE)
    assert stage.rows[0] == "keep" and len(stage.rows) > 7
    for byte in stage.screen.take_replies():
        stage.display.reflow.hear(bytes([byte]))
    stage.send(stage.display.remove_stale_rows())
    stage.show(LINE)
    assert stage.rows == ["keep", *expected(0, LINE, 25)]
    assert stage.display.ask_about_resize(50) == ""


async def test_the_kits_terminal_says_where_its_cursor_is(connect):
    async def app(session):
        async with session.raw() as raw:
            raw.write(b"\r\nabc\x1b[6n")
            answer = await raw.read()
        session.print(repr(answer))
        await asyncio.Event().wait()

    assert (await connect(app)).screen[-1] == r"b'\x1b[2;4R'"
