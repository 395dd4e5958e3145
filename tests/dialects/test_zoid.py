"""Zoid's keys, where the recorded cases do not reach."""

import pytest
from conformance.play import HERE, read_cases
from support.editing import editing, lines_from
from support.screens import Recorder, paste

from rlserver import Interrupted, dialects
from rlserver.editor.input.queue import SPELLINGS
from rlserver.limits import Limits
from rlserver.testing import connect

HISTORY = ["one a", "two b", "three a", "four b"]
ROWS = "ab\x1bm\rcd\ref"
KEY = "\x1b[99~"

# Each function of the manual: the keys before it, the keys after it, and the lines that result.
MANUAL = {
    "switch_mode_command": ("ab", "x\r", ["a"]),
    "return_empty_string": ("ab", "", [""]),
    "delete_char_or_eof": ("ab\x01", "\r", ["b"]),
    "delete_char": ("ab\x01", "\r", ["b"]),
    "backward_delete_char": ("ab", "\r", ["a"]),
    "complete": ("be", "\r", ["beta "]),
    "accept_line": ("ab", "", ["ab"]),
    "operate_and_get_next": ("\x10\x10", "\r", ["three a", "four b"]),
    "kill_line": ("ab\x02", "\r", ["a"]),
    "switch_mode_isearch": ("", "tw\r", ["two b"]),
    "unix_line_discard": ("ab\x02", "\r", [""]),
    "quoted_insert": ("", "\x03\r", ["\x03"]),
    "unix_word_rubout": ("a b-c", "\r", ["a "]),
    "overwrite_mode": ("ab\x01", "x\r", ["xb"]),
    "beginning_of_line": ("ab", "|\r", ["|ab"]),
    "end_of_line": ("ab\x01", "|\r", ["ab|"]),
    "backward_char": ("ab", "|\r", ["a|b"]),
    "forward_char": ("ab\x01", "|\r", ["a|b"]),
    "previous_history": ("", "\r", ["four b"]),
    "next_history": ("\x10\x10", "\r", ["four b"]),
    "insert_line": ("a", "b\r", ["a\nb"]),
    "backward_line": (ROWS, "|\x1b\r", ["ab\ncd|\nef"]),
    "forward_line": (ROWS + "\x1b[5~", "|\x1b\r", ["ab\ncd|\nef"]),
    "page_up": (ROWS, "|\x1b\r", ["ab|\ncd\nef"]),
    "page_down": (ROWS + "\x1b[5~", "|\x1b\r", ["ab\ncd\nef|"]),
    "return_eof": ("ab", "\r", []),
    "return_eof_maybe": ("ab", "\r" + KEY + "\r", ["ab"]),
}
ON_THE_SCREEN = {"clear_screen", "possible_completions", "redraw_current_line"}


def zoid(**keywords):
    return editing(dialect="zoid", **keywords)


async def lines(*bursts, **keywords):
    return await lines_from(*bursts, dialect="zoid", **keywords)


@pytest.mark.parametrize("name", MANUAL)
async def test_each_function_can_be_bound_and_does_its_job(name):
    before, after, expected = MANUAL[name]
    keywords = {"rc": rf"bindkey \e[99~={name}", "history": HISTORY, "completer": ["beta"]}
    assert await lines(before + KEY + after, **keywords) == expected


def test_all_thirty_functions_and_every_command_key_exist():
    dialect = dialects.load("zoid")
    assert len({*MANUAL, *ON_THE_SCREEN} & set(dialect.widgets)) == 30
    keys = "\x1b\r\n\x1aiIaAmMR#=\\*@~.vl hwWeEbB^$0|fFtT;,cCSr_xXdDyYpPuUk-j+GnN:/?\x01\x18s"
    assert all(dialect.keymaps["vicmd"].get(key) in dialect.widgets for key in keys)


async def test_the_screen_is_cleared_with_the_prompt_at_the_bottom():
    async with zoid(size=(40, 6)) as terminal:
        await terminal.type("old\rab\x0c")
        assert terminal.screen == [""] * 5 + ["> ab"]


async def test_redrawing_and_listing_leave_the_line_alone():
    rc = "bindkey ^T=redraw_current_line\nbindkey ^Y=possible_completions"
    async with zoid(rc=rc, completer=["alpha", "alpine"]) as terminal:
        await terminal.type("al")
        sent = len(terminal.output)
        await terminal.type("\x14")
        assert b"> al" in terminal.output[sent:]
        await terminal.type("\x19")
        assert terminal.screen == ["> al", "alpha   alpine"]


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("abcd\x1b02sX|", "X|cd"),
        ("a_b c\x1b0wi|", "a_|b c"),
        ("ab cd..\x1b0eeei|", "ab c|d.."),
        ("ab cd ef\x1b0d2wi|", "|ef"),
        ("ab cd\x1b0cWX|", "X|cd"),
        ("ab\x1byyp", "abab"),
        ("ab cd\x1b0ywcwX\x1b$p", "Xcdab "),
        (ROWS + "\x1b\x1b[Addp\x1b", "ab\nef\ncd"),
        ("ab\x1bAcd\x1b0.", "abcdcd"),
        ("ab\x1b.", "ab"),
        ("ab\x1bAcd\x1bu", "ab"),
        ("ab\x1bU", ""),
        ("ab\x1bUu", "ab"),
        ("ab\x1b0dix", "b"),
        ("ab\x1b0d\rx", "b"),
        ("ab\x1b0f\x03x", "b"),
        ("a 0\x1b\x18", "a -1"),
        ("a -1\x1b\x01\x01", "a 1"),
        ("eth-9\x1b\x01", "eth-10"),
        ("5\x1b10\x01.", "25"),
        ("9" * 200 + "\x1b\x01", "9" * 200),
        ("x\x1b9ki|", "|one a"),
        ("x\x1b3_", "x"),
        ("e\u0301界\x1b0xa|", "界|"),
        ("x\x1b/b\ri|", "|four b"),
        ("x\x1b/two\x1bA|", "x|"),
        ("x\x1b/\x7fA|", "x|"),
        ("x\x1b/to\x02w\r", "two b"),
        ("x\x1b/one x\x17\x15tw\r", "two b"),
        ("\x1b/a$\r2N", "three a"),
        ("\x12b\x12\x1b[B", "three a"),
        ("\x12two\x02|", "tw|o b"),
        ("\x12twz\x05|", "two b|"),
        ("draft\x12tw\x7f\x7f\x05|", "draft|"),
        ("\x1b\x12tw\x05|", "two b|"),
        ("\x12(tw)\x05", "two b"),
        (" #a", " #a"),
    ],
)
async def test_keys(keys, line):
    assert await lines(keys + "\r", history=HISTORY) == [line]


async def test_a_comment_of_several_rows_goes_to_history_only():
    async with zoid() as terminal:
        await terminal.type(ROWS + "\x1b##\r")
        assert terminal.lines == [""] and list(terminal.session.history) == ["# ab\n# cd\n# ef"]


async def test_ctrl_d_ends_escaped_rows_too():
    assert await lines("a\\\r\x04") == ["a"]


async def test_a_page_is_as_many_rows_as_the_screen_has():
    async with zoid(size=(40, 5)) as terminal:
        await terminal.type(paste("\n".join("0123456789")) + "\x1bM\x1b[5~|")
        assert "\n4|\n" in terminal.editor.buffer


@pytest.mark.parametrize("mode", ["", "\x1b", "\x1bM"])
@pytest.mark.parametrize("key", ["left", "right", "home", "end", "delete"])
async def test_every_spelling_of_a_key_works_in_every_mode(key, mode):
    results = set()
    for spelling in ("", *SPELLINGS[key]):
        async with zoid() as terminal:
            await terminal.type("abcd" + mode + "\x02\x02" + spelling)
            await terminal.pause()
            results.add((bool(spelling), terminal.editor.buffer, terminal.editor.cursor))
    assert len(results) == len({result[1:] for result in results}) == 2


async def test_the_search_shows_its_state_and_a_bad_pattern_its_reason():
    async with zoid(history=HISTORY) as terminal:
        await terminal.type("\x12t.o")
        assert terminal.screen == ["> two b", "i-search: t.o_"] and terminal.style_at(2, 0) == "underline"
        await terminal.type("z")
        assert terminal.screen == ["> two b", "failing i-search: t.oz_"]
        await terminal.type("\x1b/(a)\\1\r")
        assert terminal.screen[1].startswith("bad pattern: invalid escape sequence")


async def test_a_pattern_that_would_backtrack_for_ever_just_fails():
    assert await lines("x\x1b/(a+)+$\r\r", history=["a" * 5000 + "b", "\udc80"]) == ["x"]


@pytest.mark.parametrize("macro", ["@a", "@a@a", "l9@a", "999@a"])
async def test_a_macro_that_calls_itself_stops(macro):
    async with zoid(rc=f"alias a={macro}", limits=Limits(max_line=5000)) as terminal:
        await terminal.type("ab\x1b@a")
        assert terminal.screen == ["> ab", "stopped a macro that does not end"]


async def test_ctrl_c_stops_a_long_macro():
    async with zoid(rc="alias a=\x01") as terminal:
        await terminal.type("0\x1b900000@a\x03")
        assert terminal.lines == [""] and terminal.screen == ["> 0", ">"]


async def test_a_paste_runs_nothing_in_any_mode():
    for mode in ("", "\x1b", "\x1b:", "\x12", "\x1b:testchr\r"):
        async with zoid() as terminal:
            await terminal.type(mode + paste("quit\nx\n"))
            assert terminal.lines == [] and terminal.status is None


async def test_a_remote_user_cannot_suspend_the_server():
    async with zoid() as terminal:
        await terminal.type("ab\x1b\x1a")
        assert terminal.screen == ["> ab", "only a job on the local terminal can be suspended"]


async def test_a_secret_comes_back_as_typed_and_is_kept_nowhere():
    got = []

    async def app(session):
        got.append(await session.readline("? ", secret=True))
        with pytest.raises(Interrupted):
            await session.readline("? ", secret=True)
        got.append(await session.readline("> "))
        got.append(list(session.history))

    async with connect(app, dialect="zoid", rc="set default_mode=multiline", allow="commands") as terminal:
        await terminal.type("hunter2\x15#hunter\x1bv:A\\\rhunter\x03x\x1bpA\x10\x1b\r")
        assert got == ["#hunter\\", "x", ["x"]] and b"hunter" not in terminal.output


async def test_ctrl_c_is_no_answer_to_a_question_and_can_be_made_to_interrupt_anywhere():
    async with connect(question := Recorder(history=False), dialect="zoid") as terminal:
        await terminal.type("a\x03#1\\\r")
    assert question.lines == ["#1\\"]
    assert await lines("a\x03b\r", rc="bindkey ^C=.send-break") == ["b"]


async def test_an_edited_value_is_no_comment():
    async def app(session):
        session.print(await session.vared("#ff", prompt="? "))

    async with connect(app, dialect="zoid") as terminal:
        await terminal.type("f\r")
        assert terminal.screen == ["? #fff", "#fff"]


async def test_suggestions_and_the_applications_widgets_work_in_every_mode():
    widgets = {"shout": lambda editor: setattr(editor, "buffer", editor.buffer.upper())}
    async with zoid(history=HISTORY, options={"suggestions": True}, widgets=widgets) as terminal:
        await terminal.type("tw")
        assert terminal.screen == ["> two b"] and terminal.editor.buffer == "tw"
        await terminal.type("\x1b[C\x1bM\x181\x1b\r")
        assert terminal.lines == ["TWO B"]


async def test_the_mode_that_is_asked_for_changes_nothing():
    case = read_cases(HERE / "cases/zoid-random.jsonl")[0]
    assert await lines(*case["keys"], history=case.get("history", ()), mode="emacs") == case["lines"]


async def test_tab_goes_on_into_the_menu_only_where_that_is_on():
    words = {"completer": ["alpha", "alpine"]}
    assert await lines("a\t\t\r", **words) == ["alp"]
    assert await lines("a\t\t\x1b[B\r\r", options={"menu_select": True}, **words) == ["alpine"]


async def test_the_bigword_is_completed_and_a_blank_in_a_match_is_escaped():
    assert await lines("x;a\t\r", completer=["ab", "x;ac"]) == ["x;ac "]
    assert await lines("a\tb\t\r", completer=["a b", "a c"]) == ["a\\ b "]


async def test_backslashes_are_left_to_an_application_that_joins_rows_itself():
    def is_complete(text):
        return text.count("'") % 2 == 0

    keys = "# c \\\r'a\\\rb'\r"
    assert await lines_from(keys, dialect="zoid", is_complete=is_complete) == ["", "'a\\\nb'"]
