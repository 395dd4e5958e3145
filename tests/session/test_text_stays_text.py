"""Text that comes from a user, or that is printed plain, cannot drive a terminal."""

import logging

import pytest
from rich.table import Table
from rich.text import Text
from support.screens import Recorder, paste

from rlserver import Ansi, Completion

HOSTILE = "a\x1b[2J\x1b]0;owned\x07\x9b2J\x1b[8m\b\u202e"


def assert_shown_and_not_obeyed(terminal):
    assert "a^[[2J^[]0;owned^G" in "".join(terminal.screen)
    for sequence in ("\x1b[2J", "\x1b]0", "\x9b", "\u202e"):
        assert sequence.encode() not in terminal.output + terminal.errors


def table(cell):
    made = Table("name")
    made.add_row(cell)
    return made


@pytest.mark.parametrize("term", ["xterm", "dumb", "emacs", None])
@pytest.mark.parametrize("kind", [str, Ansi, ValueError])
async def test_printed_text(connect, term, kind):
    assert_shown_and_not_obeyed(await connect(Recorder(greeting=kind(HOSTILE)), term=term))


@pytest.mark.parametrize("kind", [Text, table])
async def test_text_inside_a_rich_object(connect, kind):
    terminal = await connect(Recorder(greeting=kind(HOSTILE)))
    assert "a^[[2J^[]0;owned" in "".join(terminal.screen)
    assert "^[[8m" in "".join(terminal.screen)
    assert b"\x1b[2J" not in terminal.output


async def test_a_link_in_a_rich_object(connect):
    terminal = await connect(Recorder(greeting=Text("x", style="link http://a\x07\x1b[2J")))
    assert b"\x1b[2J" not in terminal.output


@pytest.mark.parametrize("option", ["prompt", "rprompt", "default"])
async def test_prompts_and_defaults(connect, option):
    assert_shown_and_not_obeyed(await connect(Recorder(**{option: HOSTILE})))


@pytest.mark.parametrize("term", ["xterm", "dumb"])
@pytest.mark.parametrize("keys", [paste(HOSTILE), "\x1b[A", "\x12owned", "a\t\t"])
async def test_pastes_history_and_completions(connect, term, keys):
    app = Recorder(completer=[Completion(HOSTILE, HOSTILE), "ab"])
    terminal = await connect(app, term=term, history=[HOSTILE], size=(200, 24))
    await terminal.type(keys)
    assert_shown_and_not_obeyed(terminal)


async def test_wall_carries_no_style_either(connect):
    terminal = await connect(Recorder())
    await terminal.session.wall(Ansi("\x1b[8m" + HOSTILE))
    await terminal.expect("^[[8ma")
    assert_shown_and_not_obeyed(terminal)


async def test_an_exception_on_the_screen_and_in_the_log(connect, caplog):
    async def app(session):
        raise ValueError(HOSTILE + "\nERROR forged")

    assert_shown_and_not_obeyed(await connect(app))
    (record,) = caplog.records
    first, *others = logging.Formatter().format(record).split("\n")
    assert record.exc_info[0] is ValueError
    assert "forged" in others[-1]
    assert all(line.isprintable() for line in [first, *others])
    assert not any(line.startswith("ERROR") for line in others)
