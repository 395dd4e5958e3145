from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.editing import editing, lines_from
from support.fuzz import fuzz

from rlserver.dialects.formats import recognise
from rlserver.dialects.readline import variables
from rlserver.dialects.readline.notation import parse_sequence, show_sequence
from rlserver.session.key_choice import check_rc

HISTORY = ["show all", "set b", "stop x"]
WORDS = ["start", "status", "Make_file"]
PASTE = "\x1b[200~ab\x1b[201~"


async def test_the_systems_inputrc_loads_without_a_complaint():
    path = Path("/etc/inputrc")
    if not (path.exists() and Path("/etc/debian_version").exists()):
        pytest.skip("this is not a Debian system with readline-common")
    report = check_rc("readline", path.read_text(), str(path))
    assert report.taken >= 10 and not report.errors and not report.skipped
    assert await lines_from("a b\x1b[5D|\r", dialect="readline", rc=path.read_text()) == ["a |b"]


@pytest.mark.parametrize(
    ("written", "keys"),
    [
        ("Control-o", "\x0f"),
        ("C-O", "\x0f"),
        ("Meta-Rubout", "\x1b\x7f"),
        ("Meta-Control-h", "\x1b\x08"),
        ("TAB", "\t"),
        ("SPC", " "),
        ("é", "é"),
        (r'"\M-\C-x"', "\x1b\x18"),
        (r'"\C-x\\"', "\x18\\"),
        (r'"\C-x\""', '\x18"'),
        (r'"\033[11~"', "\x1b[11~"),
        (r'"\x18\d"', "\x18\x7f"),
        (r'"\303\251"', "é"),
        ('":"', ":"),
    ],
)
async def test_keys_as_they_are_written(written, keys):
    assert await lines_from(keys + "\r", dialect="readline", rc=f"{written}: 'hit'  # a note") == ["hit"]


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("mode=emacs", True),
        ("mode=vi", False),
        ("term=xterm", True),
        ("term=xterm-256color", True),
        ("term=rxvt", False),
        ("version >= 7.0", True),
        ("version < 8.2", False),
        ("version == 8", False),
        ("bell-style != none", True),
        ("show-all-if-ambiguous == on", False),
        ("RLServer", True),
        ("Bash", False),
    ],
)
async def test_conditions(condition, holds):
    rc = f'$if {condition}\n$if mode=emacs\nC-t: "yes"\n$endif\n$else\nC-t: "no"\n$endif'
    assert await lines_from("\x14\r", dialect="readline", rc=rc) == ["yes" if holds else "no"]


def test_wrong_lines_are_named():
    rc = 'set nope on\nC-t: nope\nHyper-x: undo\n"a": "b\n$endif\nset keymap x\nC-o: undo\n$if mode=vi'
    report = check_rc("readline", rc, "rc")
    assert report.taken == 1
    assert report.errors == [
        "rc:1: no such variable: nope",
        "rc:2: no such command: nope",
        "rc:3: no such key: Hyper-x",
        "rc:4: the macro has no closing quote",
        "rc:5: $endif without $if",
        "rc:6: no such keymap: x",
        "rc:8: $if without $endif",
    ]


async def test_commands_of_bash_and_of_the_application():
    rc = "Space: magic-space\nC-o: shell-expand-line\nC-t: shout"
    widgets = {"shout": lambda editor: setattr(editor, "buffer", editor.buffer.upper())}
    async with editing(dialect="readline", rc=rc, history=HISTORY, widgets=widgets) as terminal:
        await terminal.type("!! \x14")
        assert terminal.screen == ["> STOP X"]
        assert "Ctrl-O (`shell-expand-line` is a command of bash)" in terminal.session.keys.describe()


async def test_including_needs_leave_and_stops_at_a_loop(tmp_path):
    path = tmp_path / "more"
    path.write_bytes(f'C-t: "café"\r\n$include {path}\r\n$include {tmp_path}/none\r\n'.encode("utf-16"))
    async with editing(dialect="readline", rc=f"$include {path}") as terminal:
        await terminal.type("\x14\r")
        assert terminal.lines == [""] and "needs --allow files" in terminal.session.keys.describe()
    async with editing(dialect="readline", rc=f"$include {path}", allow="files") as terminal:
        await terminal.type("\x14\r")
        described = terminal.session.keys.describe()
        assert terminal.lines == ["café"]
        assert f"{path}:2: {path} includes itself" in described and f"{path}:3: cannot include" in described


async def test_an_import_cannot_include_without_leave(tmp_path):
    (tmp_path / "more").write_text('C-t: "private"')
    async with editing() as terminal:
        await terminal.session.keys.import_text(f"$include {tmp_path}/more\nset bell-style none")
        assert (
            terminal.session.keys.dialect == "readline" and "private" not in terminal.session.keys.listing()
        )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
async def test_a_file_as_people_save_it(encoding):
    async with editing() as terminal:
        await terminal.session.keys.import_text('C-t: "café"\r\nC-o: backward-char\r\n'.encode(encoding))
        await terminal.type("\r\x14\x0f|\r")
        assert terminal.lines[-1] == "caf|é"


async def test_macros_that_call_themselves_stop():
    async with editing(dialect="readline", rc='C-t: "x\\C-t"\nC-o: "\\C-o"') as terminal:
        await terminal.type("\x14")
        await terminal.type("\x0f")
        await terminal.type("\x15ok\r")
        assert terminal.lines == ["ok"]


def test_it_takes_no_line_of_another_format():
    assert recognise("set editing-mode vi") == "readline"
    others = "bindkey -v\nset -o vi\nbind ^A undo\nedit-mode vi\n*FvwmConsole: Key \\ck bol\nset minline 3"
    assert check_rc("readline", others, "rc").taken == 0


MODE = "set show-mode-in-prompt on\n"
# A setting: the lines that it needs before it, what is typed, and the screen.
EFFECTS = {
    "bind-tty-special-chars off": ('"\\C-?": backward-kill-line\n', "abc\x7f", [">"]),
    "comment-begin //": ("", "a\x1b#", ["> //a", ">"]),
    "completion-ignore-case on": ("", "make\t", ["> Make_file"]),
    "completion-map-case on": ("set completion-ignore-case on\n", "make-\t", ["> Make_file"]),
    "completion-prefix-display-length 2": ("", "s\x1b?", ["> s", "...rt   ...tus"]),
    "disable-completion on": ("", "M\t\x7f", ["> M"]),
    "editing-mode vi": ("", "ab\x1b0x", ["> b"]),
    "emacs-mode-string E": (MODE, "", ["E>"]),
    "expand-tilde on": ("", "~/\t", ["> /home/ada/"]),
    "history-preserve-point on": ("", "abc\x02\x10|", ["> st|op x"]),
    "history-size 2": ("", "\x1b<", ["> set b"]),
    "isearch-terminators ;": ("", "\x12set;|", ["> |set b"]),
    "mark-modified-lines on": ("", "\x10!", ["*> stop x!"]),
    "menu-complete-display-prefix on": ("TAB: menu-complete\n", "s\t", ["> sta"]),
    "revert-all-at-newline on": ("", "\x10!\x0ea\r\x10\x10", ["> a", "> stop x"]),
    "show-all-if-ambiguous on": ("", "s\t", ["> sta", "start   status"]),
    "show-all-if-unmodified on": ("", "sta\t", ["> sta", "start   status"]),
    "show-mode-in-prompt on": ("", "", ["@>"]),
    "skip-completed-text on": ("", "start\x02\t", ["> start"]),
    r"vi-cmd-mode-string \1\e[2 q\2C": (MODE + "set editing-mode vi\n", "\x1b0", ["C>"]),
    "vi-ins-mode-string I": (MODE + "set editing-mode vi\n", "", ["I>"]),
}
TESTED_BELOW = {
    "bell-style", "blink-matching-paren", "enable-active-region", "horizontal-scroll-mode", "keyseq-timeout",
    "colored-completion-prefix", "colored-stats", "completion-query-items", "mark-directories",
    "mark-symlinked-directories", "match-hidden-files", "page-completions", "visible-stats",
}  # fmt: skip


@pytest.mark.parametrize("setting", EFFECTS)
async def test_a_variable_changes_the_screen(setting, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ada")
    before, keys, screen = EFFECTS[setting]
    for rc in (before, f"{before}set {setting}"):
        async with editing(
            dialect="readline", rc=rc, history=HISTORY, completer=WORDS, allow="files"
        ) as terminal:
            await terminal.type(keys)
            assert (terminal.screen == screen) == (rc != before), terminal.screen


def test_no_variable_is_left_out():
    tested = {setting.split()[0] for setting in EFFECTS} | TESTED_BELOW
    assert tested | set(variables.WITHOUT_EFFECT) == variables.NAMES
    page = (Path(__file__).parents[2] / "docs/readline.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in page for name in variables.NAMES)


def test_a_variable_without_effect_says_so():
    report = check_rc("readline", "set enable-keypad on\nset output-meta on", "rc")
    assert (report.taken, report.skipped) == (1, ["rc:1: set enable-keypad on (it has no effect here)"])


@pytest.mark.parametrize(("style", "rings"), [("audible", True), ("none", False)])
async def test_the_bell(style, rings):
    async with editing(dialect="readline", rc=f"set bell-style {style}") as terminal:
        await terminal.type("\x07")
        assert (b"\a" in terminal.output) == rings


@pytest.mark.parametrize("on", [True, False])
@pytest.mark.parametrize(("name", "keys"), [("blink-matching-paren", "(a)"), ("enable-active-region", PASTE)])
async def test_a_highlight_lasts_until_the_next_key(name, keys, on):
    async with editing(dialect="readline", rc=f"set {name} {'on' if on else 'off'}") as terminal:
        await terminal.type(keys)
        assert ("reverse" in terminal.style_at(2, 0)) == on
        await terminal.type("x")
        assert "reverse" not in terminal.style_at(2, 0)


async def test_a_line_that_scrolls_sideways():
    async with editing(dialect="readline", rc="set horizontal-scroll-mode on", size=(20, 5)) as terminal:
        await terminal.type("x" * 50)
        assert len(terminal.screen) == 1


async def test_the_key_timeout():
    async with editing(dialect="readline", mode="vi", rc="set keyseq-timeout 1000") as terminal:
        await terminal.type("a\x1b")
        await terminal.pause(0.9)
        assert terminal.editor.keymap == "main"
        await terminal.pause(0.2)
        assert terminal.editor.keymap == "vicmd"


@fuzz()
@given(st.text())
def test_keys_that_are_shown_read_back(keys):
    assert parse_sequence(show_sequence(keys)) == keys


PIECES = "set $if $else $endif $include mode= term= version >= == keymap vi emacs-meta on 1 -1 editing-mode "
PIECES += "history-size keyseq-timeout \" ' : \\ \\C- \\M- \\x \\777 Control- Meta- TAB undo .undo #"


@fuzz(300)
@given(st.lists(st.sampled_from([*PIECES.split(), " ", " ", " ", "\n"]) | st.text(max_size=3), max_size=40))
def test_any_text_is_read_without_a_crash(pieces):
    report = check_rc("readline", "".join(pieces), "rc")
    assert all(entry.startswith("rc:") for entry in (*report.errors, *report.skipped))


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder").mkdir()
    (tmp_path / "link").symlink_to("folder")
    (tmp_path / ".hidden").touch()
    (tmp_path / "run").touch(0o755)


@pytest.mark.parametrize(
    ("setting", "keys", "last_row"),
    [
        ("match-hidden-files on", "\x1b?", ".hidden folder/ link/ run"),
        ("match-hidden-files off", "\x1b?", "folder/ link/ run"),
        ("visible-stats on", "\x1b?", ".hidden folder/ link@ run*"),
        ("mark-directories on", "fo\t", "> x folder/"),
        ("mark-directories off", "fo\t", "> x folder"),
        ("mark-symlinked-directories off", "li\t", "> x link"),
        ("mark-symlinked-directories off", "li\t\t", "> x link/"),
        ("mark-symlinked-directories on", "li\t", "> x link/"),
    ],
)
async def test_file_names(files, setting, keys, last_row):
    async with editing(dialect="readline", rc=f"set {setting}", allow="files") as terminal:
        await terminal.type("x " + keys)
        assert terminal.screen[-1].split() == last_row.split()


async def test_a_list_has_colours(files):
    rc = "set colored-stats on\nset colored-completion-prefix on"
    Path("fowl").touch()
    async with editing(dialect="readline", rc=rc, allow="files") as terminal:
        await terminal.type("x fo\x1b?")
        assert terminal.screen[1].split() == ["folder/", "fowl"]
        assert "magenta" in terminal.style_at(1, 1) and "blue" in terminal.style_at(2, 1)
        assert terminal.style_at(12, 1) == ""


@pytest.mark.parametrize("paged", [True, False])
async def test_a_long_list_is_asked_about_and_paged(paged):
    words = [f"word-number-{number:02}" for number in range(12)]
    rc = f"set completion-query-items 12\nset page-completions {'on' if paged else 'off'}"
    async with editing(dialect="readline", rc=rc, completer=words, size=(20, 7)) as terminal:

        def listed():
            return [row for row in terminal.scrollback + terminal.screen if row in words]

        await terminal.type("\x1b?")
        assert "Display all 12" in " ".join(terminal.screen)
        await terminal.type("n\x1b?y")
        if paged:
            assert listed() == words[:5] and terminal.screen[-1] == "--More--"
            await terminal.type("\r")
            assert listed() == words[:6]
            await terminal.type("  ")
        assert listed() == words and terminal.screen[-1] == ">"


async def test_a_mode_string_sets_the_cursors_shape():
    rc = MODE + "set vi-ins-mode-string \\1\\e[6 q\\2\nset vi-cmd-mode-string \\1\\e[2 q\\2"
    async with editing(dialect="readline", mode="vi", rc=rc) as terminal:
        assert b"\x1b[6 q" in terminal.output and b"\x1b[2 q" not in terminal.output
        await terminal.type("a\x1b0")
        assert b"\x1b[2 q" in terminal.output and terminal.screen == ["> a"]


async def test_the_applications_menu_heeds_the_variables_too():
    rc = "set colored-completion-prefix on\nset completion-query-items 2"
    async with editing(dialect="readline", rc=rc, completer=WORDS, options={"menu_select": True}) as terminal:
        await terminal.type("sta\t")
        assert terminal.screen[1].startswith("Display all 2")
        await terminal.type("y\t\t")
        assert terminal.screen == ["> status", "start   status"] and "magenta" in terminal.style_at(0, 1)
