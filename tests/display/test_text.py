import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fuzz import fuzz
from support.screens import Stage

from rlserver._util.terminal_types import TRUE_COLOR, color_depth
from rlserver.display.style import PLAIN, parse_style, transition
from rlserver.display.text import Ansi, as_output, visible

STYLING = re.compile(r"\x1b\[[0-9;]*m|\x1b\]8;[^\x00-\x1f\x7f-\x9f]*(\x07|\x1b\\)")
FRAGMENTS = [*"\x1b[]8;:m2510\x07\\\x9b\x9cJH?a界\u202e\ud800٣", "38", "48", "999", "\x1b[", "\x1b]8;;"]
escapes = st.lists(st.sampled_from([*FRAGMENTS, "\n", "\r", "\t", "\0"]), max_size=30).map("".join)


def test_controls_are_spelled_out():
    assert visible("a\x1b[2J\x07\x7f\x9b\u202e\n\t界") == "a^[[2J^G^?<009b><202e>^J^I界"
    assert visible("a\r\n\tb", layout=True) == "a^M\n\tb"


def test_plain_text_has_no_style_and_ansi_has_nothing_else():
    text = "\x1b[31mred\x1b[2J\x1b]0;title\x07"
    assert as_output(text, 256) == "^[[31mred^[[2J^[]0;title^G"
    assert as_output(Ansi(text), 256) == "\x1b[0;31mred^[[2J^[]0;title^G\x1b[m"
    assert as_output(Ansi(text), None) == "red^[[2J^[]0;title^G"


def test_a_style_never_outlasts_its_line():
    assert as_output(Ansi("\x1b[1ma\nb"), 16) == "\x1b[0;1ma\x1b[m\n\x1b[0;1mb\x1b[m"


@pytest.mark.parametrize(
    ("words", "colors", "codes"),
    [
        ("bold dim italic underline reverse", 0, "1;2;3;4;7"),
        ("red on bright_blue", 16, "31;104"),
        ("bold red", 0, "1"),
        ("208", 256, "38;5;208"),
        ("196", 16, "91"),
        ("#ff8700 on #000000", TRUE_COLOR, "38;2;255;135;0;48;2;0;0;0"),
        ("#ff8700", 256, "38;5;208"),
        ("on #00c000", 16, "42"),
        ("nonsense 300 bold", 256, "1"),
    ],
)
def test_style_words_come_down_to_the_colour_depth(words, colors, codes):
    assert transition(PLAIN, parse_style(words), colors) == f"\x1b[0;{codes}m"


@pytest.mark.parametrize("parameters", ["38;2;255;135;0", "38:2::255:135:0", "38:5:208", "1;38;5;208;22"])
def test_every_spelling_of_a_colour_is_read(parameters):
    assert as_output(Ansi(f"\x1b[{parameters}mx"), 256) == "\x1b[0;38;5;208mx\x1b[m"


def test_colour_depth_follows_the_terminal_type():
    terms = [None, "dumb", "vt100", "xterm", "tmux-256color", "xterm-direct"]
    assert [color_depth(term) for term in terms] == [0, 0, 0, 16, 256, TRUE_COLOR]


@fuzz()
@given(escapes)
def test_no_output_does_more_than_set_styles(text):
    for sent in (
        STYLING.sub("", as_output(Ansi(text), 256)),
        as_output(Ansi(text), None),
        as_output(text, 256),
    ):
        assert sent.replace("\n", "").replace("\t", "").isprintable()


@fuzz()
@given(escapes)
def test_whatever_the_prompt_holds_the_cursor_follows_the_text(prompt):
    stage = Stage(20, 100)
    stage.send("keep\r\n")
    stage.show("X", 0, prompt=prompt)
    x, y = stage.cursor
    assert stage.rows[0] == "keep"
    assert (stage.screen.buffer[y][x].data, stage.screen.style_at(x, y)) == ("X", "")
