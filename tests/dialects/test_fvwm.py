"""What the recorded cases cannot show of FvwmConsoleC: listings, whole configurations, and limits."""

import re
from pathlib import Path

import pytest
from conformance.play import HERE, read_cases
from hypothesis import given
from hypothesis import strategies as st
from support.editing import editing, lines_from
from support.fuzz import fuzz

from rlserver import dialects
from rlserver.editor.input.queue import SPELLINGS
from rlserver.limits import Limits
from rlserver.session.key_choice import check_rc
from rlserver.testing import connect

HISTORY = ["Move 10 20", "Style xterm Sticky", "Resize 80 24"]
CONFIG = r"""
# It's a whole configuration.
Style * NoTitle
Key F1 A M Menu MenuFvwmRoot
DestroyModuleConfig FvwmConsole: *
*FvwmConsole: Key \ck prev_line
*FvwmConsoleKey \cw
*fvwmconsole: key \cxn 'ins_char("Next \"\n")'  # a note
*FvwmConsole: Key "\m " bs(3)
*FvwmConsole: Subst '^bigx' \
    'Exec xterm -fg black'
*FvwmConsole: Subst "it's" ''
*FvwmPager: Key \ca eol
"""


def configured(*lines):
    return "".join(f"*FvwmConsole: {line}\n" for line in lines)


def test_every_function_has_recorded_cases():
    recorded = {name for case in read_cases(HERE / "cases/fvwm-functions.jsonl") for name in case["covers"]}
    functions = set(dialects.load("fvwm").widgets) - {"self-insert"}
    assert len(functions) == 32 and functions == recorded - {
        "eof",
        "key-config",
        "key-unbind",
        "subst-config",
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
async def test_a_whole_configuration(encoding, newline):
    async with editing() as terminal:
        dialect, report = await terminal.session.keys.import_text(
            CONFIG.replace("\n", newline).encode(encoding)
        )
        assert (dialect, report.taken, len(report.skipped), report.errors) == ("fvwm", 6, 4, [])
        await terminal.type("\rbigx it's\r\x0b\x17\x1b \x01\x18n\r")
        assert terminal.lines[-2:] == ["Exec xterm -fg black ", 'Next "\nExec xterm -fg bla']


async def test_the_listing_of_bindings_reads_back_in():
    async with editing(dialect="fvwm", rc=CONFIG, size=(80, 100)) as terminal:
        await terminal.type("ab\x1bk")
        *rows, line = terminal.screen
        bindings = dict(terminal.editor.keymaps["main"])
    assert line == "> ab" and {r"Key \ck      prev_line", "Subst '^bigx' 'Exec xterm -fg black'"} <= set(rows)
    async with editing(dialect="fvwm", rc=configured(*rows, r"Key \cw")) as terminal:
        assert terminal.screen == [">"] and terminal.editor.keymaps["main"] == bindings


async def test_the_listing_of_functions():
    async with editing(dialect="fvwm") as terminal:
        await terminal.type("\x1bl")
        names = " ".join(terminal.screen[:-1]).split()
        assert len(names) == 32 and {"bind", "ins_nth_word", "subst"} <= set(names)


def test_wrong_lines_are_named():
    lines = [r"Key \ct execute", "Key", r"Key \ct bs(x)", r"Key \ct bol(2)", "Subst 'a b", "Subst a b c"]
    report = check_rc("fvwm", configured(*lines, "Subst (a) $2", "Subst (?=a) b", r"Key \ct bol"), "rc")
    assert report.taken == 1
    assert report.errors == [
        "rc:1: no such function: execute",
        "rc:2: Key needs a key",
        "rc:3: bs takes a number from 1 to 999999, not x",
        "rc:4: only bs, del_char, ins_nth_word and ins_char take an argument, not bol",
        "rc:5: no closing quote: 'a",
        "rc:6: Subst takes two words; put quotes round one that holds blanks",
        "rc:7: the pattern has no group 2",
        "rc:8: bad pattern: invalid perl operator: (?=",
    ]


@pytest.mark.parametrize("mode", ["emacs", "vi"])
@pytest.mark.parametrize(("name", "line"), [("home", "|abc"), ("end", "abc|"), ("delete", "a|c")])
async def test_home_end_and_delete(name, line, mode):
    for keys in SPELLINGS[name]:
        assert await lines_from(f"abc\x02\x02{keys}|\r", dialect="fvwm", mode=mode) == [line]


async def test_a_prefix_waits_past_the_key_timeout():
    rc = configured(r"Key \ct prefix", r"Key \ctab ins_nth_word(2)")
    lines = await lines_from(
        "x\x18", "\x0b\x14", "a", "b\x14", "z!\r", dialect="fvwm", rc=rc, history=HISTORY
    )
    assert lines == ["80!"]


async def test_a_word_beyond_the_last_is_the_last_and_the_oldest_entry_stays():
    assert await lines_from("\x1b9 " + "\x1b." * 5 + "\r", dialect="fvwm", history=HISTORY) == ["24 20"]


async def test_a_search_shows_its_text_and_its_match():
    async with editing(dialect="fvwm", history=HISTORY) as terminal:
        await terminal.type("\x12xtq")
        assert terminal.screen == ["> Style xterm Sticky", "search back: xt"]
        assert "underline" in terminal.style_at(8, 0)
        await terminal.type("\x01|")
        assert terminal.screen == ["> |Style xterm Sticky"]


@pytest.mark.parametrize("question", [{"secret": True}, {"history": False}])
async def test_a_blank_line_gives_a_new_prompt_and_a_blank_answer_is_sent(question):
    lines = []

    async def app(session):
        lines.extend([await session.readline("> "), await session.readline("? ", **question)])

    async with connect(app, dialect="fvwm") as terminal:
        await terminal.type("\r \ra\r\r")
        assert lines == ["a", ""] and terminal.screen[:3] == [">", ">", "> a"]


async def test_blank_lines_pile_up_no_output_for_one_who_does_not_read():
    async with editing(dialect="fvwm", limits=Limits(max_unsent=4096)) as terminal:
        terminal.stop_reading()
        await terminal.type("\r" * 20_000)
        await terminal.resume_reading()
        assert len(terminal.output) < 20_000


async def test_completion_suggestions_pastes_and_widgets_work():
    options = {"menu_select": True, "suggestions": True}
    setup = {"completer": ["start", "stop"], "history": HISTORY, "options": options}
    widgets = {"shout": lambda editor: setattr(editor, "buffer", editor.buffer.upper())}
    keys = "Mo\x1bf\rst\t\t\x1b[B\r\r\x1b[200~é\r界\x1b[201~\x181\r"
    assert await lines_from(keys, dialect="fvwm", widgets=widgets, **setup) == ["Move ", "stop", "É\n界"]


@pytest.mark.parametrize(
    ("rules", "typed", "sent"),
    [
        (["a X"], "a a", "X a"),
        (["'a b' X", "b Y"], "a b b", "X Y"),
        (["b Y", "^a X", "$ !"], "ab", "XY!"),
        (["^ 1", "^ 2", "\\A 3"], "a", "23a"),
        (["a X", "b Y", "a"], "ab", "aY"),
        ([r"(é)(x)? '<$1|$2|${1}0|\1|$&|\t|\$1|\\|$[w.id]>'"], "界é!", "界<é||é0|é|é|\t|$1|\\|$[w.id]>!"),
        ([r"(\w+)-(\w+) '\U$1\E-\u$2 \LAB\E \lCD'"], "ab-cd", "AB-Cd ab cD"),
        (["(a+)+$ X"], "a" * 5000 + "!", "a" * 5000 + "!"),
    ],
    ids=["first", "taken", "anchors", "empty", "removed", "groups", "case", "linear"],
)
async def test_substitution(rules, typed, sent):
    rc = configured(*(f"Subst {rule}" for rule in rules))
    assert await lines_from(typed + "\r", dialect="fvwm", rc=rc) == [sent]


async def test_a_text_of_several_rows_is_substituted_once():
    setup = {"rc": configured("Subst a aa"), "is_complete": lambda text: text.endswith(";")}
    assert await lines_from("a\rb\r;\r", dialect="fvwm", **setup) == ["aa\nb\n;"]


async def test_a_secret_is_not_substituted():
    assert await lines_from("a\r", dialect="fvwm", rc=configured("Subst a b"), secret=True) == ["a"]


@pytest.mark.parametrize(
    ("length", "message"), [(9000, "a line is at most 12,000"), (11_000, "only be sent without substitution")]
)
async def test_a_line_that_cannot_be_substituted_is_kept(length, message):
    async with editing(
        dialect="fvwm", rc=configured("Subst .+ $&$&"), limits=Limits(max_line=12_000)
    ) as terminal:
        await terminal.type("a" * length + "\r")
        assert not terminal.lines and message in " ".join(terminal.screen)
        await terminal.type("\x1b\r")
        assert terminal.lines == ["a" * length]


async def test_a_cut_line_is_not_sent_for_being_shortened():
    rc = configured("Subst a+ b")
    assert await lines_from("a" * 100, "a", "\r", dialect="fvwm", rc=rc, limits=Limits(max_line=100)) == []


def test_the_number_of_rules_is_bounded():
    report = check_rc("fvwm", configured(*(f"Subst a{number} b" for number in range(101))), "rc")
    assert (report.taken, report.errors) == (100, ["rc:101: a file holds at most 100 substitutions"])


@pytest.mark.parametrize("dialect", dialects.NAMES)
async def test_any_dialect_can_substitute_as_the_docs_show(dialect):
    page = (Path(__file__).parents[2] / "docs/fvwm.md").read_text(encoding="utf-8")
    names = {}
    exec("import rlserver\n" + re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    async with connect(names["app"], dialect=dialect) as terminal:
        await terminal.type("k1\rk2\x1b\rk3\x1bs")
        assert terminal.screen == ["> kill --job 1", "kill --job 1", "> k2", "k2", "> kill --job 3"]


PIECES = r"""Key Subst \c \m \e \ ' " ( ) $1 ${2} bs bs( ins_char( prefix bol .undo 3 [ * #"""


@fuzz(300)
@given(
    st.lists(
        st.sampled_from([*PIECES.split(), " ", " ", "\n*FvwmConsole: Key ", "\n*FvwmConsole: Subst "])
        | st.text(max_size=3)
    )
)
def test_any_text_is_read_without_a_crash(pieces):
    report = check_rc("fvwm", "*FvwmConsole: " + "".join(pieces), "rc")
    assert all(entry.startswith("rc:") for entry in (*report.errors, *report.skipped))


async def test_an_answer_is_not_substituted():
    setup = {"dialect": "fvwm", "rc": "*FvwmConsole: Subst ^y 'Exec yelp'"}
    assert await lines_from("y\r", **setup) == ["Exec yelp"]

    async def app(session):
        session.print(repr(await session.readline("Sure? ", history=False)))

    async with connect(app, **setup) as terminal:
        await terminal.type("y\r")
        assert terminal.screen == ["Sure? y", "'y'"]


async def test_meta_enter_sends_a_blank_line():
    assert await lines_from("\r\x1b\r", dialect="fvwm") == [""]


@pytest.mark.parametrize(("typed", "line"), [(r"^M.*\d$", HISTORY[0]), ("(xterm|nothing) S", HISTORY[1])])
async def test_a_search_takes_a_pattern(typed, line):
    assert await lines_from(f"\x12{typed}\r", dialect="fvwm", history=HISTORY) == [line]
