import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.editing import editing, lines_from
from support.fuzz import fuzz
from support.programs import need
from support.servers import PROBE, command, environment
from support.windows import shows, window

from rlserver.dialects.formats import recognise
from rlserver.session.key_choice import check_rc

TECLARC = "# mine\nedit-mode vi\nnobeep\nbind up history-search-backwards\nbind M-[2~ insert-mode\nbind ^A\n"


@pytest.mark.parametrize(
    ("written", "keys"),
    [
        ("^t", "\x14"),
        ("C-T", "\x14"),
        ("^\\", "\x1c"),
        ("^?", "\x7f"),
        ("^@", "\x00"),
        ("M-^", "\x1b^"),
        ("M--", "\x1b-"),
        ("M-#", "\x1b#"),
        ("M-\\ ", "\x1b "),
        ("M-\\", "\x1b "),
        ("\\E[1;5D", "\x1b[1;5D"),
        ("\\033\\e", "\x1b\x1b"),
        ("\\#", "#"),
        ("\\\\", "\\"),
        ("é", "é"),
        ("left", "\x1bOD"),
    ],
)
async def test_key_notation(written, keys):
    assert await lines_from(f"ab{keys}|\r", dialect="tecla", rc=f"bind {written} beginning-of-line") == [
        "|ab"
    ]


async def test_a_binding_holds_in_both_modes_and_meta_means_command_mode():
    rc = "bind ^T beginning-of-line\nbind M-g end-of-line\nbind M-[5~ backward-word\nedit-mode vi"
    keys = "b\x14a\x1bgi|\x1b\x05\x14x\x1b\x16\r" + "one two\x1b[5~x\r"
    assert await lines_from(keys, dialect="tecla", rc=rc) == ["xa|b", "one wo"]


@pytest.mark.parametrize("mode", ["emacs", "vi"])
async def test_a_sequence_may_be_typed_slowly(mode):
    rc = "bind M-[2~ backward-kill-line"
    assert await lines_from("ab \x1b", "[", "2", "~", "\r", dialect="tecla", mode=mode, rc=rc) == [
        " " * (mode == "vi")
    ]


async def test_unbinding():
    rc = "bind up\nbind a cursor-left\nbind a"
    assert await lines_from("a\x1b[A\x1bOAa\r", dialect="tecla", rc=rc, history=["old"]) == ["aa"]


async def test_edit_mode_none_edits_as_a_terminal_driver_does():
    keys = "no\x15one twx\x7fo six\x17\x01\x10\t\x1b[A\x04\r" + "lost\x03\x04never\r"
    lines = await lines_from(keys, dialect="tecla", rc="edit-mode none", history=["old"], completer=["a"])
    assert lines == ["one two \x01\x10\t"]


def test_errors_name_their_line_and_the_rest_applies():
    text = (
        f"edit-mode ed\nnobeep\nbind\nbind ^A nothing\nbeep\nnobeep now\nbind {'x' * 99} yank\nbind ^A yank"
    )
    report = check_rc("tecla", text, "rc")
    assert report.taken == 2
    assert report.errors == [
        "rc:1: edit-mode takes one of emacs, vi, none",
        "rc:3: bind takes a key sequence, and a function unless it is to be unbound",
        "rc:4: no such function: nothing",
        "rc:5: no such command: beep (choose from bind, edit-mode, nobeep)",
        "rc:6: nobeep takes no argument",
        "rc:7: a key sequence is at most 64 characters long",
    ]


async def test_a_key_may_name_a_widget_of_the_application():
    widgets = {"shout": lambda editor: editor.call("beginning-of-line")}
    async with editing(dialect="tecla", rc="bind ^T shout\nbind ^O missing", widgets=widgets) as terminal:
        await terminal.type("b\x14a")
        assert terminal.screen == ["rc:2: no such function: missing", "> ab"]


def test_a_teclarc_is_recognised_and_no_other_file_is_taken_for_one():
    assert recognise(TECLARC) == "tecla"
    others = "bindkey -v\nset editing-mode vi\nbind '\"\\e[A\": history-search-backward'\nbindchr ^A home"
    assert check_rc("tecla", others, "").taken == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
async def test_an_import_in_any_encoding(encoding):
    async with editing() as terminal:
        await terminal.session.keys.import_text("nobeep\r\nbind é backward-word\r\n".encode(encoding))
        await terminal.type("\rone twoé|\r")
        assert terminal.lines[-1] == "one |two"


async def test_read_init_files_restores_what_the_file_says():
    async with editing(dialect="tecla", rc="bind ^T beginning-of-line\nedit-mode emacs") as terminal:
        terminal.editor.keymaps.bind("\x14", "delete-line")
        await terminal.type("b\x1b\x16\x1b\x18\x12\x14a\r")
        assert terminal.lines == ["ab"]


async def test_the_local_user_writes_a_teclarc_rereads_it_and_suspends_with_its_key(tmp_path):
    async with window(
        [need("bash"), "--norc", "-i"], env=environment(tmp_path, PS1="$ ", HOME=str(tmp_path))
    ) as terminal:
        await shows(terminal, "$")
        await terminal.type(" ".join(command(PROBE, "--dialect", "tecla")) + "\r")
        await shows(terminal, ">")
        (tmp_path / ".teclarc").write_text("bind ^O suspend\nbind ^T beginning-of-line\n")
        await terminal.type("b\x18\x12\x14a\x0f")
        await terminal.expect("Stopped")
        await shows(terminal, "$")
        await terminal.type("fg\r")
        await shows(terminal, "> ab")
        await terminal.type("\x15\x04")
        await shows(terminal, "$")


async def test_the_eighth_bit_is_meta_on_a_local_terminal_in_the_c_locale(tmp_path):
    argv = ["sh", "-c", 'stty -iutf8; exec "$@"', "sh", *command(PROBE, "--dialect", "tecla")]
    async with window(argv, env=environment(tmp_path, LC_ALL="C", HOME=str(tmp_path))) as terminal:
        await shows(terminal, ">")
        await terminal.type(b"one two\xe2|")
        await shows(terminal, "> one |two")


PIECES = r"bind edit-mode nobeep vi none up M- C- ^ \ \E \777 \0 # [ O yank .yank ?"


@fuzz(300)
@given(
    st.lists(
        st.sampled_from([*PIECES.split(), " ", " ", " ", "\n", "\nbind "]) | st.text(max_size=3), max_size=40
    )
)
def test_any_text_is_read_without_a_crash(pieces):
    assert all(error.startswith("rc:") for error in check_rc("tecla", "".join(pieces), "rc").errors)
