"""What is sent depends on the terminal's name, on NO_COLOR, and on the option for prompt marks."""

import re

import pytest
from support.screens import Recorder
from support.servers import command, environment
from support.windows import shows, window

import rlserver


@pytest.mark.parametrize(
    ("term", "ansi"),
    [
        *((term, False) for term in ("vt52", "xterm-vt52", "adm3a", "wy50", "wyse60-w", "tvi925", "hp2621")),
        *((term, True) for term in ("vt520", "vt100", "wy520", "st-256color", "a-new-terminal")),
    ],
)
async def test_a_terminal_known_to_lack_ansi_sequences_gets_none(connect, term, ansi):
    terminal = await connect(rlserver.Console(), term=term)
    assert "exit" in await terminal.run("elp\x01h")
    assert (b"\x1b" in terminal.output) == ansi


@pytest.mark.parametrize(("no_color", "coloured"), [("1", False), ("", True)])
async def test_no_color_on_the_local_terminal(tmp_path, no_color, coloured):
    async with window(command(), env=environment(tmp_path, NO_COLOR=no_color)) as terminal:
        await shows(terminal, ">")
        await terminal.type("nonsense\rhelp\rexit\r")
        await terminal.wait_closed()
    assert bool(re.search(rb"\x1b\[(\d+;)*[39]\d(;\d+)*m", terminal.output)) == coloured


@pytest.mark.parametrize("on", [False, True])
async def test_prompt_marks_are_an_option(connect, on):
    async def app(session):
        session.editor.options.prompt_marks |= on
        await Recorder(answer="out\n")(session)

    terminal = await connect(app)
    await terminal.type("line\r")
    sent = re.sub(r"\x1b\]133;(.)\a", r"<\1>", re.sub(r"\x1b\[\?2004.", "", terminal.output.decode()))
    assert sent == ("<A>> <B>line\r\n<C>out\r\n<D><A>> <B>" if on else "> line\r\nout\r\n> ")
    assert terminal.screen == ["> line", "out", ">"]
