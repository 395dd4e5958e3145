"""The widgets of zsh's plugins, and the picker. Those of zsh's own functions are among the recorded cases."""

import pytest
from support.editing import editing, lines_from

from rlserver import Console
from rlserver.testing import connect

HISTORY = ["git commit", "grep -r cat", "ls", "Git checkout main", "ls", "make test"]
UP, DOWN = "\x1b[A", "\x1b[B"
PICKERS = ["fzf-history-widget"] + [
    f"atuin-{up}search{mode}" for up in ("", "up-") for mode in ("", "-viins", "-vicmd")
]


@pytest.mark.parametrize(
    ("keys", "line"),
    [(f"it c{UP}", HISTORY[3]), (f"git{UP * 3}", HISTORY[0]), (f"git{UP}{DOWN}", "git"), (UP * 2, "ls")],
)
async def test_substring_search(keys, line):
    rc = "bindkey '^[[A' history-substring-search-up; bindkey '^[[B' history-substring-search-down"
    assert await lines_from(keys + "\r", rc=rc, history=HISTORY) == [line]


@pytest.mark.parametrize(
    ("widget", "on", "screen"),
    [
        ("accept", True, ["> make test!"]),
        ("execute", True, ["> make test", "> !"]),
        ("clear", True, ["> ma!"]),
        ("fetch", False, ["> make test!"]),
        ("enable", False, ["> make test!"]),
        ("disable", True, ["> ma!"]),
        ("toggle", True, ["> ma!"]),
    ],
)
async def test_suggestions(widget, on, screen):
    rc, take = f"bindkey ^T autosuggest-{widget}", "" if widget == "accept" else "\x05"
    async with editing(rc=rc, history=HISTORY, options={"suggestions": on}) as terminal:
        await terminal.type(f"ma\x14{take}!")
        assert terminal.screen == screen


@pytest.mark.parametrize("name", PICKERS)
async def test_the_picker_narrows_and_enter_takes_the_choice(name):
    async with editing(rc=f"bindkey ^R {name}", history=HISTORY) as terminal:
        await terminal.type("\x12")
        assert terminal.screen[2:] == ["make test", "ls", "Git checkout main", "grep -r cat", "git commit"]
        await terminal.type("gct")
        assert terminal.screen[1:] == ["history: gct", "Git checkout main", "grep -r cat", "git commit"]
        await terminal.type(DOWN)
        assert "reverse" in terminal.style_at(0, 3)
        await terminal.type("\r")
        assert terminal.screen == ["> grep -r cat"] and not terminal.lines


@pytest.mark.parametrize(
    ("bursts", "line"),
    [
        (["\x12at\r"], "grep -r cat"),  # Whole words come before scattered letters.
        (["co git\x12\r"], "git commit"),
        (["\x12zz\x7f\x7fl\r"], "ls"),
        ([f"\x12git{DOWN * 9}\r"], "git commit"),
        (["mine\x12", "\x1b"], "mine"),
        (["mine\x12\x03"], "mine"),
        (["\x12[^(\\\r"], ""),
    ],
)
async def test_picking(bursts, line):
    assert await lines_from(*bursts, "\r", rc="bindkey ^R history-picker", history=HISTORY) == [line]


async def test_the_picker_reaches_the_oldest_of_a_long_history():
    history = ["the needle", *(f"job {number}" for number in range(9999))]
    async with editing(rc="bindkey ^R history-picker", history=history) as terminal:
        await terminal.type("own line\r")
        for key in "\x12ndl":
            await terminal.type(key)
        await terminal.expect("the needle")
        await terminal.type("\x15job 1" + DOWN * 12)
        await terminal.expect("job 9891")


@pytest.mark.parametrize("dialect", ["zsh", "readline", "tecla", "zoid", "fvwm"])
async def test_the_console_has_a_key_for_the_picker_and_lists_the_next_matches(dialect):
    async with connect(Console(), dialect=dialect, history=HISTORY) as terminal:
        await terminal.type("\x18\x10chk\r")
        assert terminal.screen[-1] == "> Git checkout main"
        if dialect != "tecla":
            await terminal.type("\x15\x12c")
            assert terminal.screen[-2:] == ["grep -r cat", "git commit"]
            await terminal.type("\x05")
            assert terminal.screen[-1] == "> Git checkout main"


@pytest.mark.parametrize(
    ("binding", "keys", "lines"),
    [
        ("j vi-down-line-or-history", "jj\r!\r", ["sc !"]),
        ("k up-line-or-history", "k\r\r", ["sc"]),
        ("^M .accept-line", "\r", ["sa"]),
        ("+ accept-and-hold", "+\r\r", ["sa sb"]),
        ("u undo", "u\r", ["s"]),
        ("G end-of-history", "G\r\r", ["sc"]),
    ],
)
async def test_the_menuselect_keymap(binding, keys, lines):
    setup = {"completer": ["sa", "sb", "sc"], "options": {"menu_select": True}}
    assert await lines_from("s\t\t" + keys, rc=f"bindkey -M menuselect {binding}", **setup) == lines


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in ("a.py", "ab c.txt", "src/b.py", "src/deep/c.py", ".git/d.py"):
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).touch()
    (tmp_path / "src/loop").symlink_to(tmp_path)


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("x\x14a\r", "x a.py ab\\ c.txt "),
        ("x\x14a\x07", "x"),
        ("x **/*.py\x18*", "x a.py src/b.py src/deep/c.py "),
        ("x {a,src/b}.p?\x18*", "x a.py src/b.py "),
        ("x src/d\t", "x src/deep/"),
    ],
)
async def test_files(files, keys, line):
    assert await lines_from(keys + "\r", rc="bindkey ^T insert-files", allow="files") == [line]


@pytest.mark.parametrize("dialect", ["zsh", "readline"])
async def test_tab_completes_files_only_where_they_are_allowed_and_nothing_else_is_offered(files, dialect):
    assert await lines_from("x ab\t!\r", dialect=dialect, allow="files") == ["x ab\\ c.txt !"]
    assert await lines_from("x ab\t!\r", dialect=dialect) == ["x ab!"]
    assert await lines_from("x ab\t!\r", dialect=dialect, allow="files", completer=[]) == ["x ab!"]
    assert await lines_from("x ab\t!\r", dialect=dialect, allow="files", secret=True) == ["x ab!"]


@pytest.mark.parametrize(
    ("word", "line"),
    [
        ("a{b,c{d,}}e", "abe acde ace "),
        ("{08..10}", "08 09 10 "),
        ("'{a,b}'", "'{a,b}'"),
        ("{1..999}{1..999}", "{1..999}{1..999}"),
    ],
)
async def test_braces_need_no_permission(word, line):
    assert await lines_from(word + "\x18*\r") == [line]


async def test_a_magic_paste_is_a_plain_one():
    rc = "zle -N bracketed-paste bracketed-paste-magic"
    assert await lines_from("\x1b[200~a\x01b\x1b[201~\r", rc=rc) == ["a\x01b"]


async def test_a_continuation_row():
    rc = "bindkey ^T push-line-or-edit"
    async with editing(rc=rc, is_complete=lambda text: text.endswith(";")) as terminal:
        await terminal.type("one\rtwo")
        assert terminal.editor.context == "cont"
        await terminal.type("\x14")
        assert (terminal.editor.buffer, terminal.editor.context) == ("one\ntwo", "start")
        await terminal.type("\x14")
        assert terminal.editor.buffer == ""


async def test_the_prompt_is_expanded_again_after_output_above_it():
    calls = []

    async def app(session):
        def prompt():
            calls.append(None)
            return f"{len(calls)}> "

        session.print("before")
        await session.readline(prompt)

    async with connect(app) as terminal:
        assert terminal.screen == ["before", "1>"]
        terminal.session.print("above")
        await terminal.type("a")
        assert terminal.screen == ["before", "above", "2> a"]
