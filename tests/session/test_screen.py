"""What the user sees while they edit."""

import asyncio
import threading

import pytest
from support.screens import Recorder, paste

from rlserver import Ansi

UP, LEFT, BACKSPACE = "\x1b[A", "\x1b[D", "\x7f"


def everything(terminal):
    return terminal.scrollback + terminal.screen


async def test_resizing_leaves_one_prompt_and_the_earlier_output(connect):
    terminal = await connect(Recorder(greeting="keep"))
    await terminal.type("x" * 100)
    for columns in range(79, 39, -1):
        await terminal.resize(columns, 24)
    assert terminal.screen == ["keep", "> " + "x" * 38, "x" * 40, "x" * 22]
    assert terminal.cursor == (22, 3)
    await terminal.resize(120, 24)
    assert (everything(terminal), terminal.cursor) == (["keep", "> " + "x" * 100], (102, 1))


async def test_a_storm_of_resizes_is_painted_once(connect):
    terminal = await connect(Recorder(greeting="keep"))
    await terminal.type("x" * 100)
    before = len(terminal.output)
    for columns in range(79, 39, -1):
        terminal._wire.receiver.resized(columns, 24)
        terminal._wire.record(terminal.session.size)
        await terminal.pause(0.01)
    await terminal.resize(120, 24)
    assert terminal.output[before:].count(b"> ") == 1
    assert (everything(terminal), terminal.cursor) == (["keep", "> " + "x" * 100], (102, 1))


async def test_wrapping_and_unwrapping_on_the_bottom_row(connect):
    terminal = await connect(Recorder(greeting="\n" * 30 + "keep"))
    await terminal.type("x" * 78)
    await terminal.type("y")
    assert (terminal.screen[-2:], terminal.cursor) == (["> " + "x" * 78, "y"], (1, 23))
    await terminal.type(BACKSPACE)
    await terminal.type(BACKSPACE)
    assert [row for row in everything(terminal) if row] == ["keep", "> " + "x" * 77]
    assert terminal.cursor == (79, 22)


async def test_the_tail_wraps_down(connect):
    terminal = await connect(Recorder(greeting="keep"))
    for key in "abc\x01" + "x" * 77:
        await terminal.type(key)
    assert (terminal.screen, terminal.cursor) == (["keep", "> " + "x" * 77 + "a", "bc"], (79, 1))


async def test_a_wide_character_moves_whole_to_the_next_row(connect):
    terminal = await connect(Recorder(), size=(10, 24))
    await terminal.type("abcdefg界z" + LEFT * 2)
    assert (terminal.screen, terminal.cursor) == (["> abcdefg", "界z"], (0, 1))


async def test_a_combining_mark_belongs_to_its_letter(connect):
    terminal = await connect(Recorder())
    for key in "e\u0301" * 3:
        await terminal.type(key)
    assert (terminal.screen, terminal.cursor) == (["> " + "e\u0301" * 3], (5, 0))
    await terminal.type(LEFT)
    assert terminal.cursor == (4, 0)


async def test_characters_of_no_width_are_delivered(connect):
    terminal = await connect(app := Recorder())
    await terminal.type(paste("\u200b" * 200) + "a\r")
    assert app.lines == ["\u200b" * 200 + "a"]


@pytest.mark.parametrize("end", ["\x07", "\x1b\\"])
async def test_a_link_in_the_prompt_takes_no_room(connect, end):
    link = f"\x1b]8;;https://example.org/db{end}"
    terminal = await connect(Recorder(f"{link}\x1b[1mdb\x1b[m\x1b]8;;{end}> "))
    assert link.encode() in terminal.output
    assert (terminal.screen, terminal.cursor, terminal.style_at(0, 0)) == (["db>"], (4, 0), "bold")
    await terminal.type("x" * 75)
    assert terminal.cursor == (79, 0)
    await terminal.type("x")
    assert terminal.cursor == (0, 1)


async def test_a_prompt_of_two_rows_shows_once(connect):
    terminal = await connect(Recorder("db\n> ", answer="ok\n"))
    for key in ["a", "\r", "b", "c", LEFT, "x", BACKSPACE]:
        await terminal.type(key)
    assert terminal.screen == ["db", "> a", "ok", "db", "> bc"]


async def test_the_view_follows_the_cursor_in_a_tall_buffer(connect):
    lines = [f"line {number:02}" for number in range(30)]
    terminal = await connect(app := Recorder(), size=(80, 5))
    await terminal.type(paste("\r".join(lines)))
    assert terminal.screen == lines[-5:]
    for _ in range(29):
        await terminal.type(UP)
    await terminal.type("!")
    assert (terminal.screen, terminal.cursor) == (["> line 00!", *lines[1:5]], (10, 0))
    await terminal.type("\r")
    assert app.lines == ["\n".join(["line 00!", *lines[1:]])]
    assert everything(terminal) == ["> line 00!", *lines[1:], ">"]


async def test_output_goes_below_a_buffer_accepted_on_its_first_line(connect):
    terminal = await connect(Recorder(answer="ok\n"))
    await terminal.type(paste("one\rtwo\rthree") + UP * 2)
    await terminal.type("\r")
    assert terminal.screen == ["> one", "two", "three", "ok", ">"]


async def test_the_prompt_starts_a_fresh_row(connect):
    terminal = await connect(Recorder(answer="42"))
    await terminal.type("a\r")
    assert terminal.screen == ["> a", "42", ">"]


async def test_a_thread_prints_while_commands_are_typed(connect):
    terminal = await connect(app := Recorder())
    commands = [f"command {number}" for number in range(20)]
    turns = threading.Semaphore(0)

    def count():
        for number in range(1000):
            turns.acquire(timeout=30)
            terminal.session.print(number)

    printing = asyncio.create_task(asyncio.to_thread(count))
    for key in "\r".join(commands) + "\r":
        turns.release(5)
        await terminal.type(key)
    await printing
    await terminal.expect("999\n")
    rows = everything(terminal)
    assert app.lines == commands
    assert [row for row in rows if row.isdigit()] == [str(number) for number in range(1000)]
    assert [row for row in rows if not row.isdigit()] == [*(f"> {line}" for line in commands), ">"]


async def test_a_dumb_terminal_is_sent_no_escape(connect):
    app = Recorder(
        "\x1b[31m>\x1b[m ", greeting=Ansi("\x1b[1mhello"), highlighter=lambda text: [(0, 1, "red")]
    )
    terminal = await connect(app, term="dumb")
    for key in ["a", "b", BACKSPACE, "c", "\r"]:
        await terminal.type(key)
    assert (app.lines, terminal.screen) == (["ac"], ["hello", "> ac", ">"])
    assert b"\x1b" not in terminal.output


async def test_colour_follows_each_client_and_not_the_server(connect, monkeypatch):
    from rich.text import Text

    monkeypatch.delenv("TERM", raising=False)
    app = Recorder(greeting=Text("hello", style="red"))
    clever, dumb = await connect(app), await connect(app, term="dumb")
    assert clever.screen == dumb.screen == ["hello", ">"]
    assert (clever.style_at(0, 0), b"\x1b" in dumb.output) == ("red", False)


async def test_output_lands_above_the_line_and_the_cursor_stays(connect):
    terminal = await connect(Recorder(rprompt="[db]"), size=(20, 24))
    await terminal.type("abc" + LEFT)
    terminal.session.print("news", 1, sep=": ")
    await terminal.expect("news")
    assert (terminal.screen, terminal.cursor) == (["news: 1", "> abc          [db]"], (4, 1))


async def test_ctrl_l_leaves_the_line_alone_on_the_screen(connect):
    terminal = await connect(Recorder(greeting="gone"))
    await terminal.type("abc\x0c")
    assert (terminal.screen, terminal.cursor) == (["> abc"], (5, 0))
