import pytest
from support.screens import Stage

from rlserver.display import textview
from rlserver.display.scene import Listing, Scene, Span, Trim

TRIM = Trim("> ")


def test_controls_in_the_text_are_shown_and_a_tab_goes_to_its_stop():
    stage = Stage()
    stage.show("a\x01\tb\x1b[2J\u200b")
    assert stage.rows == ["> a^A   b^[[2J<200b>"]


def test_a_joined_emoji_takes_two_cells():
    stage = Stage()
    stage.show("👨‍👩‍👧🇩🇪x")
    assert stage.cursor == (7, 0)


def test_the_right_prompt_gives_way_to_the_text():
    stage, trim = Stage(20), Trim("> ", rprompt="[db]")
    for length in range(13):
        stage.paint(Scene(trim, "x" * length, length))
    assert stage.rows == ["> xxxxxxxxxxxx [db]"]
    stage.paint(Scene(trim, "x" * 13, 13))
    assert stage.rows == ["> xxxxxxxxxxxxx"]


def test_later_lines_have_the_continuation_prompt():
    stage = Stage(10)
    stage.show("if a:\n0123456789\n", continuation=". ")
    assert (stage.rows, stage.cursor) == (["> if a:", ". 01234567", "89", "."], (2, 3))


def test_later_spans_lie_on_top():
    stage = Stage()
    stage.show("abcd", spans=[Span(0, 3, "bold red"), Span(2, 4, "green on blue")])
    styles = [stage.screen.style_at(column, 0) for column in range(1, 7)]
    assert styles == ["", "bold red", "bold red", "bold green on blue", "green on blue", ""]


def test_status_message_and_listing_stand_under_the_text():
    stage = Stage(20)
    listing = Listing(["one", "two", "three", "four", "five"], selected=2)
    stage.show("t", status="find: x", status_cursor=7, message="a\nb", listing=listing)
    assert stage.rows == ["> t", "find: x", "a", "b", "one    three  five", "two    four"]
    assert (stage.cursor, stage.screen.style_at(7, 4)) == ((7, 1), "reverse")
    stage.show("t")
    assert stage.rows == ["> t"]


def test_a_long_listing_shows_the_page_with_the_selection_and_counts_the_rest():
    stage = Stage(30, 5)
    stage.show(listing=Listing([f"n{n}" for n in range(20)], [f"number {n}" for n in range(20)], 10))
    assert stage.everything == [
        ">",
        "n9   -- number 9",
        "n10  -- number 10",
        "n11  -- number 11",
        "(17 more)",
    ]


def test_a_long_message_is_cut_to_the_window():
    stage = Stage(30, 4)
    stage.show(message="\n".join("abcdefg"))
    assert stage.everything == [">", "a", "b", "(5 more)"]


def test_modes_are_set_at_a_prompt_and_restored_after_it():
    stage = Stage()
    sent = stage.show(cursor_shape="bar", title="db\x07\x1b[2J")
    assert "\x1b[?2004h" in sent
    assert "\x1b[6 q" in sent
    assert stage.screen.title == "db^G^[[2J"
    assert stage.display.finish(Scene(TRIM, "", 0)).endswith("\x1b[?2004l\x1b[0 q\r\n")


def test_typing_moving_and_inserting_cost_few_bytes():
    stage, text = Stage(), "select name from users"
    stage.paint(Scene(TRIM, "", 0))
    assert [stage.paint(Scene(TRIM, text[:n], n)) for n in range(1, 23)] == list(text)
    assert [stage.paint(Scene(TRIM, text, n)) for n in range(21, 11, -1)] == ["\b"] * 10
    assert stage.paint(Scene(TRIM, "select name Xfrom users", 13)) == "\x1b[@X"
    assert stage.paint(Scene(TRIM, text, 12)) == "\b\x1b[P"
    assert stage.paint(Scene(TRIM, text, 13)) == "f"


@pytest.mark.parametrize("unit", ["x", "界", "e\u0301", "\n"])
@pytest.mark.parametrize("cursor", [0, 50_000, 100_000])
def test_only_rows_near_the_view_are_laid_out(unit, cursor, monkeypatch):
    made = []
    make = textview.Row
    monkeypatch.setattr(textview, "Row", lambda *arguments: made.append(1) or make(*arguments))
    stage, text = Stage(), unit * (100_000 // len(unit))
    stage.paint(Scene(TRIM, text, cursor))
    assert 24 <= len(made) < 150
    made.clear()
    stage.paint(Scene(TRIM, text[:cursor] + "é" + text[cursor:], cursor + 1))
    assert 0 < len(made) < 40
    assert "é" in stage.rows[stage.cursor[1]]


def test_the_lines_below_an_edit_are_not_laid_out_again(monkeypatch):
    stage, text = Stage(), "a line with 界 in it\n" * 100
    stage.paint(Scene(TRIM, text, 0))
    made, make = [], textview.TextView._row
    monkeypatch.setattr(textview.TextView, "_row", lambda *arguments: made.append(1) or make(*arguments))
    stage.paint(Scene(TRIM, "x" + text, 1))
    assert (len(made), stage.rows[:2]) == (1, ["> xa line with 界 in it", "a line with 界 in it"])


def test_an_unfinished_line_of_output_is_continued_above_the_prompt():
    stage = Stage()
    stage.show("ab")
    for piece, rows in [("1", ["1"]), ("2", ["12"]), ("3\n4", ["123", "4"]), ("\n", ["123", "4"])]:
        stage.send(stage.display.output(piece))
        stage.show("ab")
        assert stage.rows == [*rows, "> ab"]


def test_single_line_mode_scrolls_sideways():
    stage, text = Stage(20, term="dumb"), "abcdefghijklmnopqrstuvwxyz0123456789"
    stage.show(text)
    assert (stage.rows, stage.cursor) == (["<123456789"], (10, 0))
    stage.show(text, 0)
    assert (stage.rows, stage.cursor) == (["> abcdefghijklmnop>"], (2, 0))


def test_a_dumb_terminal_prints_a_listing_once():
    stage = Stage(20, term="dumb")
    stage.show("s", prompt="db\n> ")
    for text in ("s", "st"):
        stage.show(text, prompt="db\n> ", listing=Listing(["start", "stop"]))
    assert stage.rows == ["db", "> s", "start  stop", "db", "> st"]
