"""Each of tecla's functions does what its manual says, and so do the modes around them."""

import pytest
from support.editing import editing, lines_from
from support.screens import Recorder, paste

from rlserver import dialects
from rlserver.session.services import RcText, Services
from rlserver.terminal import ControlKeys, Size
from rlserver.testing import connect
from rlserver.testing.kit import attach
from rlserver.testing.memory import MemoryTerminal

MANUAL = """
user-interrupt suspend stop-output start-output literal-next cursor-right cursor-left insert-mode
beginning-of-line end-of-line delete-line kill-line backward-kill-line forward-word forward-to-word
backward-word goto-column find-parenthesis forward-delete-char backward-delete-char list-or-eof
del-char-or-list-or-eof forward-delete-word backward-delete-word upcase-word downcase-word capitalize-word
change-case redisplay clear-screen transpose-chars set-mark exchange-point-and-mark kill-region
copy-region-as-kill yank append-yank up-history down-history history-search-backward history-search-forward
history-re-search-backward history-re-search-forward complete-word expand-filename list-glob list-history
read-from-file read-init-files beginning-of-history end-of-history digit-argument newline repeat-history
ring-bell forward-copy-char backward-copy-char forward-copy-word backward-copy-word forward-find-char
backward-find-char forward-to-char backward-to-char repeat-find-char invert-refind-char delete-to-column
delete-to-parenthesis forward-delete-find backward-delete-find forward-delete-to backward-delete-to
delete-refind delete-invert-refind copy-to-column copy-to-parenthesis forward-copy-find backward-copy-find
forward-copy-to backward-copy-to copy-refind copy-invert-refind vi-mode emacs-mode vi-insert vi-overwrite
vi-insert-at-bol vi-append-at-eol vi-append vi-replace-char vi-forward-change-char vi-backward-change-char
vi-forward-change-word vi-backward-change-word vi-change-rest-of-line vi-change-line vi-change-to-bol
vi-change-to-column vi-change-to-parenthesis vi-forward-change-find vi-backward-change-find
vi-forward-change-to vi-backward-change-to vi-change-refind vi-change-invert-refind vi-undo vi-repeat-change
"""
ONLY_IN_ITS_KEY_TABLES = "abort copy-to-bol copy-rest-of-line copy-line"
KEY = "\x18z"
HISTORY = ["ls one", "cd two", "ls three", "cd four"]

# Each function runs on `a.b (cD.ef) g.h` with the cursor on the D, after the keys in the second column.
# The third column is typed after it; then `|` marks the cursor and the cut buffer is yanked after a `/`.
ON_A_LINE = [
    ("cursor-right", "", "", "a.b (cD|.ef) g.h/"),
    ("cursor-left", "", "", "a.b (|cD.ef) g.h/"),
    ("beginning-of-line", "", "", "|a.b (cD.ef) g.h/"),
    ("end-of-line", "", "", "a.b (cD.ef) g.h|/"),
    ("forward-word", "", "", "a.b (cD|.ef) g.h/"),
    ("forward-to-word", "", "", "a.b (cD.|ef) g.h/"),
    ("backward-word", "\x1b2", "", "a.|b (cD.ef) g.h/"),
    ("goto-column", "\x1b2", "", "a|.b (cD.ef) g.h/"),
    ("find-parenthesis", "", "", "a.b (cD.ef|) g.h/"),
    ("forward-find-char", "", "g", "a.b (cD.ef) |g.h/"),
    ("backward-find-char", "", ".", "a|.b (cD.ef) g.h/"),
    ("forward-to-char", "", "g", "a.b (cD.ef)| g.h/"),
    ("backward-to-char", "", ".", "a.|b (cD.ef) g.h/"),
    ("repeat-find-char", "\x18f.", "", "a.b (cD.ef) g|.h/"),
    ("invert-refind-char", "\x18f.", "", "a|.b (cD.ef) g.h/"),
    ("copy-line", "", "", "a.b (c|D.ef) g.h/a.b (cD.ef) g.h"),
    ("forward-copy-char", "", "", "a.b (c|D.ef) g.h/D"),
    ("backward-copy-char", "", "", "a.b (|cD.ef) g.h/c"),
    ("forward-copy-word", "\x1b2", "", "a.b (c|D.ef) g.h/D.ef"),
    ("backward-copy-word", "\x1b2", "", "a.|b (cD.ef) g.h/b (c"),
    ("copy-to-bol", "", "", "|a.b (cD.ef) g.h/a.b (c"),
    ("copy-rest-of-line", "", "", "a.b (c|D.ef) g.h/D.ef) g.h"),
    ("copy-to-column", "\x1b9", "", "a.b (c|D.ef) g.h/D."),
    ("copy-to-parenthesis", "", "", "a.b (c|D.ef) g.h/D.ef)"),
    ("forward-copy-find", "", "f", "a.b (c|D.ef) g.h/D.ef"),
    ("backward-copy-find", "", "b", "a.|b (cD.ef) g.h/b (c"),
    ("forward-copy-to", "", "f", "a.b (c|D.ef) g.h/D.e"),
    ("backward-copy-to", "", "b", "a.b| (cD.ef) g.h/ (c"),
    ("copy-refind", "\x18f.", "", "a.b (cD|.ef) g.h/.ef) g."),
    ("copy-invert-refind", "\x18f.", "", "a|.b (cD.ef) g.h/.b (cD"),
    ("forward-delete-char", "", "", "a.b (c|.ef) g.h/"),
    ("backward-delete-char", "", "", "a.b (|D.ef) g.h/"),
    ("del-char-or-list-or-eof", "", "", "a.b (c|.ef) g.h/"),
    ("vi-forward-change-char", "", "", "a.b (c|.ef) g.h/D"),
    ("vi-backward-change-char", "", "", "a.b (|D.ef) g.h/c"),
    ("insert-mode", "", "", "a.b (c|.ef) g.h/"),
    ("literal-next", "", "\x01", "a.b (c\x01|D.ef) g.h/"),
    ("digit-argument", "", "12x", "a.b (cxxxxxxxxxxxx|D.ef) g.h/"),
    ("upcase-word", "\x1b2", "", "a.b (cD.EF|) g.h/"),
    ("downcase-word", "", "", "a.b (cd|.ef) g.h/"),
    ("capitalize-word", "\x02", "", "a.b (Cd|.ef) g.h/"),
    ("change-case", "\x1b3", "", "a.b (cd.E|f) g.h/"),
    ("transpose-chars", "", "", "a.b (Dc|.ef) g.h/"),
    ("set-mark", "", "\x05\x17", "a.b (c|/D.ef) g.h"),
    ("exchange-point-and-mark", "\x00\x01", "", "a.b (c|D.ef) g.h/"),
    ("kill-region", "", "", "|D.ef) g.h/a.b (c"),
    ("copy-region-as-kill", "", "", "a.b (c|D.ef) g.h/a.b (c"),
    ("yank", "\x0b\x01", "", "D.ef) g.h|a.b (c/D.ef) g.h"),
    ("append-yank", "\x0b\x01", "", "aD.ef) g.h|.b (c/D.ef) g.h"),
    ("vi-replace-char", "\x1b2", "x", "a.b (cxx|ef) g.h/"),
    ("vi-undo", "\x0b", "", "a.b (c|D.ef) g.h/D.ef) g.h"),
    ("up-history", "", "", "cd four|/"),
    ("down-history", "\x1b3\x10", "", "ls three|/"),
    ("beginning-of-history", "", "", "ls one|/"),
    ("end-of-history", "\x10\x10", "", "a.b (cD.ef) g.h|/"),
    ("history-search-backward", "\x01ls", "", "ls three|/"),
    ("history-search-forward", "\x1b<\x01\x06", "", "ls three|/"),
    ("history-re-search-backward", "\x01c\x1bp\x01", "", "cd two|/"),
    ("history-re-search-forward", "\x01l\x1b2\x1bp\x01", "", "ls three|/"),
    ("complete-word", "\x05 st", "", "a.b (cD.ef) g.h status |/"),
    *(
        (name, before, after, line)
        for *names, before, after, line in [
            ("delete-line", "vi-change-line", "", "", "|/a.b (cD.ef) g.h"),
            ("kill-line", "vi-change-rest-of-line", "", "", "a.b (c|/D.ef) g.h"),
            ("backward-kill-line", "vi-change-to-bol", "", "", "|D.ef) g.h/a.b (c"),
            ("forward-delete-word", "vi-forward-change-word", "\x1b2", "", "a.b (c|) g.h/D.ef"),
            ("backward-delete-word", "vi-backward-change-word", "\x1b2", "", "a.|D.ef) g.h/b (c"),
            ("delete-to-column", "vi-change-to-column", "\x1b2", "", "a|D.ef) g.h/.b (c"),
            ("delete-to-parenthesis", "vi-change-to-parenthesis", "", "", "a.b (c| g.h/D.ef)"),
            ("forward-delete-find", "vi-forward-change-find", "", "g", "a.b (c|.h/D.ef) g"),
            ("backward-delete-find", "vi-backward-change-find", "", "(", "a.b |D.ef) g.h/(c"),
            ("forward-delete-to", "vi-forward-change-to", "", "g", "a.b (c|g.h/D.ef) "),
            ("backward-delete-to", "vi-backward-change-to", "", "a", "a|D.ef) g.h/.b (c"),
            ("delete-refind", "vi-change-refind", "\x18f.", "", "a.b (cD|h/.ef) g."),
            ("delete-invert-refind", "vi-change-invert-refind", "\x18f.", "", "a|.ef) g.h/.b (cD"),
        ]
        for name in names
    ),
]
IN_VI = [
    ("vi-insert", "hi|", "ab|cd"),
    ("vi-append", "ha|", "abc|d"),
    ("vi-insert-at-bol", "I|", "|abcd"),
    ("vi-append-at-eol", "0A|", "abcd|"),
    ("vi-overwrite", "0Rx|", "x|cd"),
    ("vi-repeat-change", "0x.i|", "|cd"),
    ("emacs-mode", "\x05\x02|", "ab|cd"),
    ("vi-mode", "\x05\x1b\x16\x1b0xi|", "|bcd"),
]
TESTED_ONE_BY_ONE = """
user-interrupt abort suspend stop-output start-output list-or-eof redisplay clear-screen list-history newline
repeat-history ring-bell expand-filename list-glob read-from-file read-init-files
"""


def test_every_function_of_the_manual_exists_and_has_a_test():
    names = {*MANUAL.split(), *ONLY_IN_ITS_KEY_TABLES.split()}
    assert len(names) == 106 + 4
    assert names <= set(dialects.load("tecla").widgets)
    assert names == {*(row[0] for row in ON_A_LINE + IN_VI), *TESTED_ONE_BY_ONE.split()}


def test_every_default_key_names_a_function():
    dialect = dialects.load("tecla")
    assert {name for keys in dialect.keymaps.values() for name in keys.bindings.values()} <= set(
        dialect.widgets
    )


@pytest.mark.parametrize(("name", "before", "after", "line"), ON_A_LINE, ids=[row[0] for row in ON_A_LINE])
async def test_on_a_line(name, before, after, line):
    rc = f"bind ^Xz {name}\nbind ^Xf forward-find-char"
    keys = f"a.b (cD.ef) g.h\x1b9\x02{before}{KEY}{after}|\x05/\x19\r"
    assert await lines_from(keys, dialect="tecla", rc=rc, history=HISTORY, completer=["status"]) == [line]


@pytest.mark.parametrize(("name", "keys", "line"), IN_VI, ids=[row[0] for row in IN_VI])
async def test_in_vi(name, keys, line):
    assert await lines_from("abcd\x1b", keys + "\r", dialect="tecla", mode="vi") == [line]


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("ab\x1b.i|", "a|b"),  # the first typing is no change to repeat
        ("ab\x1b0ix\x1b[Cl.i|", "xa|xb"),  # nor is the arrow that ends an insertion part of it
        ("a,bcx\x1b0cf,x\x1b.i|", "|xbcx"),  # a repeat that fails does not run its text as commands
        ("abcdef\x1b03\x1bxi|", "|def"),
        ("abcd\x1b[H\x1b[3~x\x1b[Fy", "xbcdy"),
        ("ab" + paste("\x1bc\nd") + "e", "ab\x1bc\nde"),
        ("abcd\x1b0Li|", "|abcd"),
        ("ab\x1b0r\x1bi|", "|ab"),
        ("e\u0301界👨‍👩x\x1b0~lxp", "E\u0301界x👨‍👩"),
    ],
)
async def test_vi_keys(keys, line):
    assert await lines_from(keys + "\r", dialect="tecla", mode="vi") == [line]


@pytest.mark.parametrize("mode", ["emacs", "vi"])
@pytest.mark.parametrize("keys", ["\x03", "\x1c", "\x1b\x03", "\x18\x03", "\x1b3\x03", KEY])
async def test_interrupt_and_abort_drop_the_line_and_nothing_else(mode, keys):
    rc = "bind ^Xz user-interrupt"
    assert await lines_from(f"lost{keys}kept\r", dialect="tecla", mode=mode, rc=rc) == ["kept"]


async def test_the_interrupt_key_can_be_given_another_use():
    assert await lines_from("b\x03a\r", dialect="tecla", rc="bind ^C beginning-of-line") == ["ab"]


async def test_a_remote_user_cannot_suspend_the_server():
    async with editing(dialect="tecla") as terminal:
        await terminal.type("ab\x1ac")
        assert terminal.screen == ["> abc", "only a job on the local terminal can be suspended"]


async def test_output_stops_and_starts():
    async with editing(dialect="tecla") as terminal:
        await terminal.type("a\x13b")
        terminal.session.print("news")
        await terminal.pause()
        assert terminal.screen == ["> a"]
        await terminal.type("\x11")
        assert terminal.screen == ["news", "> ab"]


@pytest.mark.parametrize(("rc", "rings"), [("", True), ("nobeep", False)])
@pytest.mark.parametrize("keys", [KEY, "\x1b[99~"])
async def test_the_bell(rc, rings, keys):
    async with editing(dialect="tecla", rc=f"bind ^Xz ring-bell\n{rc}") as terminal:
        await terminal.type(keys)
        assert (b"\a" in terminal.output) == rings
        assert terminal.screen == [">"]


async def test_redisplay_and_clear_screen():
    async with editing(dialect="tecla") as terminal:
        await terminal.type("one\rtwo")
        await terminal.type("\x12")
        assert terminal.output.count(b"two") == 2
        assert terminal.screen == ["> one", "> two"]
        await terminal.type("\x0c")
        assert terminal.screen == ["> two"]


@pytest.mark.parametrize(
    ("mode", "keys", "row"), [("emacs", "\t", "> sta"), ("emacs", "\x04", "> s"), ("vi", "\x1b\x04", "> s")]
)
async def test_completions_are_listed_at_once(mode, keys, row):
    async with editing(dialect="tecla", mode=mode, completer=["status", "start", "other"]) as terminal:
        await terminal.type("s" + keys)
        assert [terminal.screen[0], terminal.screen[1].split()] == [row, ["start", "status"]]


async def test_ctrl_d_ends_the_input_only_while_it_is_bound_to():
    assert await lines_from("\x04a\r", dialect="tecla") == []
    assert await lines_from("\x04a\r", dialect="tecla", rc="bind ^D forward-delete-char") == ["a"]


async def test_history_is_listed_and_recalled_by_group():
    async def app(session):
        while True:
            await session.readline("main> ")
            await session.readline("sql> ", history="sql")

    async with connect(app, dialect="tecla") as terminal:
        await terminal.type("one\r\rtwo\r\rthree\rselect\r\x18h\x1b2\x18h\r\x18h\x10\x10")
        assert [row.strip() for row in terminal.screen[6:]] == [
            *["1  one", "2  two", "3  three"],
            *["2  two", "3  three", "main>"],
            *["1  select", "sql> select"],
        ]


async def test_only_enter_adds_a_line_to_history():
    rc = "bind ; newline\nbind ^O newline"
    assert await lines_from("a\rb\x02;c\x0f\x10\r", dialect="tecla", rc=rc) == ["a", "b;", "c", "a"]


async def test_repeat_history_goes_on_through_the_list():
    assert await lines_from("\x1b<\x1bo\x1bo\r", dialect="tecla", history=HISTORY) == HISTORY[:3]


async def test_a_pattern_that_cannot_be_used_gets_a_message():
    async with editing(dialect="tecla", history=HISTORY) as terminal:
        await terminal.type("[z-a]\x1bp")
        assert terminal.screen[0] == "> [z-a]"
        assert terminal.screen[1].startswith("bad pattern: ")


async def test_a_count_past_the_limit_is_refused_whole():
    assert await lines_from("\x1b" + "9" * 5000 + "x\r", dialect="tecla") == ["x"]


async def test_arrows_move_between_rows_before_they_recall():
    keys = "a(\rb\x1b[Ax\x1b[B\x05)\r"
    lines = await lines_from(keys, dialect="tecla", history=HISTORY, is_complete=lambda text: ")" in text)
    assert lines == ["ax(\nb)"]


@pytest.mark.parametrize("mode", ["emacs", "vi"])
async def test_suggestions_and_the_menu(mode):
    options = {"suggestions": True, "menu_select": True}
    keys = "cd t\x1b[C\rs\t\t\x1b[B\r\r"
    lines = await lines_from(
        keys, dialect="tecla", mode=mode, history=HISTORY, completer=["sa", "sb"], options=options
    )
    assert lines == ["cd two", "sb"]


async def test_a_python_widget_calls_functions_by_name():
    def finish(editor):
        editor.call("backward-delete-word")
        editor.call("newline")

    assert await lines_from("one two\x181\x10\r", dialect="tecla", widgets={"finish": finish}) == ["one "] * 2


async def test_a_secret_is_kept_nowhere():
    lines = []

    async def app(session):
        await session.readline("password: ", secret=True)
        lines.extend([await session.readline("> "), await session.readline("> ")])

    async with connect(
        app, dialect="tecla", history=["old", "new"], rc="bind ^Xn history-re-search-backward"
    ) as terminal:
        await terminal.type("ol\x1bp\x15\x19\r\x19\r\x18n\r")
    assert lines == ["", "new"]


async def typed_at(keys, *, mode=None, rc="", **facts):
    """The lines from a terminal that is not the usual one."""
    wire, app = MemoryTerminal(user="ada", term="xterm", size=Size(80, 24), command=None), Recorder()
    vars(wire).update(facts)
    services = Services(
        application="test", dialect="tecla", mode=mode, rc=RcText(rc, "rc"), read_environment=True
    )
    async with attach(app, wire, services) as terminal:
        await terminal.type(keys)
    return app.lines


@pytest.mark.parametrize(
    ("mode", "keys", "line"),
    [
        ("emacs", b"one two\xe2|", "one |two"),
        ("emacs", b"\xb1\xb2x", "x" * 12),
        ("emacs", b"one two\xff\x16\xe9", "one \xe9"),
        ("vi", b"one two\xe2\xe4wi|", "one| "),
    ],
)
async def test_the_eighth_bit_is_meta_where_the_terminal_is_not_utf8(mode, keys, line):
    assert await typed_at(keys + b"\r", mode=mode, utf8=False) == [line]


async def test_what_the_locale_can_print_is_text(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("LC_ALL", "fr_FR.ISO-8859-1")
    assert await typed_at(b"caf\xe9 noir\x88\r", utf8=False, local=True) == ["café "]
    assert await typed_at("âé\r") == ["âé"]


@pytest.mark.parametrize("mode", ["emacs", "vi", "none"])
async def test_the_terminals_own_characters_are_obeyed(mode):
    own = ControlKeys(interrupt="\x07", kill="\x0f")
    assert await typed_at("a\x07b\x0fc\r", rc=f"edit-mode {mode}", control_keys=own) == ["c"]
