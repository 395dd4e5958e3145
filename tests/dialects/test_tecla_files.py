"""Completing, expanding and reading the host's files."""

import asyncio
import os
import pwd

import pytest
from support.editing import editing, lines_from
from support.screens import Recorder

from rlserver.editor.expansion import files
from rlserver.limits import Limits
from rlserver.testing import connect

ALLOWED = {"dialect": "tecla", "allow": "files"}
ME = pwd.getpwuid(os.getuid())


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("main.c", "make.c", "notes.txt", ".hidden", "my docs/a*b", "src/one.c", "src/two.h"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("TECLA_SOURCES", str(tmp_path / "src"))
    monkeypatch.setenv("TECLA_WORD", "notes")
    return tmp_path


@pytest.mark.parametrize(
    ("typed", "line"),
    [
        ("cat n\t", "cat notes.txt "),
        ("cat s\to\t", "cat src/one.c "),
        ("my\t\t", "my\\ docs/a\\*b "),
        (".h\t", ".hidden "),
        ("~/src/t\t", "~/src/two.h "),
        ("$TECLA_SOURCES/o\t", "$TECLA_SOURCES/one.c "),
        ("$TECLA_S\t", "$TECLA_SOURCES/"),
        ("${TECLA_W\t", "${TECLA_WORD} "),
        ("$TECLA_WORD.t\t", "$TECLA_WORD.txt "),
        (f"~{ME.pw_name[:-1]}\t", f"~{ME.pw_name}/"),
        ("'n\t", "'notes.txt' "),
        ("nothing/\t", "nothing/"),
    ],
)
async def test_completion(typed, line):
    assert await lines_from(typed + "\r", **ALLOWED) == [line]


async def test_a_file_completes_in_any_case_with_the_option():
    assert await lines_from("NOT\t\r", options={"ignore_case": True}, **ALLOWED) == ["notes.txt "]


async def test_an_ambiguous_name_is_extended_and_listed():
    async with editing(**ALLOWED) as terminal:
        await terminal.type("src/../m\t")
        assert terminal.screen[1].split() == ["main.c", "make.c", "my\\", "docs/"]
        await terminal.type("a\t")
        assert [terminal.screen[0], terminal.screen[1].split()] == ["> src/../ma", ["main.c", "make.c"]]


async def test_the_applications_completer_comes_first():
    assert await lines_from("n\t\r", completer=["next"], **ALLOWED) == ["next "]


@pytest.mark.parametrize(
    ("typed", "expanded"),
    [
        ("*.c", "main.c make.c"),
        ("*", "main.c make.c my\\ docs notes.txt src"),
        ("*/", "my\\ docs/ src/"),
        ("ma[^i]?.c", "make.c"),
        ("*/*.[ch]", "src/one.c src/two.h"),
        ("*/one.c", "src/one.c"),
        ("my\\ docs/a\\**", "my\\ docs/a\\*b"),
        ("~/n*", "{home}/notes.txt"),
        ("$TECLA_SOURCES/new", "{home}/src/new"),
        (f"~{ME.pw_name}", ME.pw_dir),
    ],
)
async def test_expand_filename(home, typed, expanded):
    assert await lines_from(f"ls {typed}\x18*|\r", **ALLOWED) == [f"ls {expanded.format(home=home)} |"]


async def test_in_command_mode_the_character_under_the_cursor_counts():
    assert await lines_from("*.c\x1b*|\rn\x1b\t|\r", mode="vi", **ALLOWED) == [
        "main.c make.c |",
        "notes.txt |",
    ]


@pytest.mark.parametrize(("mode", "keys"), [("emacs", "\x18g"), ("vi", "\x07")])
async def test_list_glob(mode, keys):
    async with editing(mode=mode, **ALLOWED) as terminal:
        await terminal.type("ls *.c" + keys)
        assert [terminal.screen[0], terminal.screen[1].split()] == ["> ls *.c", ["main.c", "make.c"]]


@pytest.mark.parametrize(
    ("typed", "keys", "message"),
    [
        ("*.rs", "\x18*", "no file matches *.rs"),
        ("$TECLA_UNSET/x", "\x18*", "no such variable: TECLA_UNSET"),
        ("~no-such-user/x", "\t", "no such user: no-such-user"),
        ("[z-a]", "\x18g", "bad pattern"),
        ("*.c", "\x18\x06", "2 files match *.c"),
        ("absent", "\x18\x06", "No such file or directory"),
        ("src", "\x18\x06", "Is a directory"),
    ],
)
async def test_a_failure_names_its_cause_and_keeps_the_line(typed, keys, message):
    async with editing(**ALLOWED) as terminal:
        await terminal.type(typed + keys)
        assert terminal.screen[0] == f"> {typed}"
        assert message in terminal.screen[1]


async def test_a_pattern_cannot_walk_the_whole_disk(home):
    for number in range(files.MOST_FOLDERS):
        (home / f"folder{number}").mkdir()
    async with editing(**ALLOWED) as terminal:
        await terminal.type("*/*\x18*")
        await terminal.expect("*/* leads through more than 1,000 folders")


@pytest.mark.parametrize("keys", ["\t", "\x04", "\x18*", "\x18g", "\x18\x06"])
async def test_a_refusal_names_the_flag(keys):
    async with editing(dialect="tecla") as terminal:
        await terminal.type("notes.txt" + keys)
        assert terminal.screen == [
            "> notes.txt",
            "reading the server's files and variables needs --allow files",
        ]


async def test_read_from_file_hands_over_its_lines_as_text_and_then_returns_to_the_keyboard(home):
    (home / "script").write_bytes(b"one\r\n\ta\x15\x1bb\r\n\r\nlast")
    lines = await lines_from("~/scr*\x18\x06typed\r\x10\x10\r", history=["old"], **ALLOWED)
    assert lines == ["one", "\ta\x15\x1bb", "", "last", "typed", "old"]


async def test_a_statement_of_several_rows_is_read_whole(home):
    (home / "script").write_text("f(\n  1)\ng()\n")
    keywords = {"is_complete": lambda text: text.endswith(")"), "indent": lambda text: "    "}
    assert await lines_from("script\x18\x06", **keywords, **ALLOWED) == ["f(\n  1)", "g()"]


async def test_an_interrupt_stops_the_reading(home):
    (home / "script").write_text("one\ntwo\nthree\n")
    lines, finished = [], asyncio.Event()

    async def app(session):
        async for line in session.lines("> "):
            lines.append(line)
            await finished.wait()

    async with connect(app, **ALLOWED) as terminal:
        await terminal.type("script\x18\x06")
        await terminal.type("\x03")
        finished.set()
        await terminal.type("typed\r")
    assert lines == ["one", "typed"]


async def test_no_line_is_delivered_from_a_file_with_one_that_is_too_long(home):
    (home / "script").write_text("one\n" + "x" * 101)
    async with editing(limits=Limits(max_line=100), **ALLOWED) as terminal:
        await terminal.type("script\x18\x06")
        assert (terminal.lines, terminal.screen[1]) == ([], "refused: a line is at most 100 characters long")


@pytest.mark.parametrize("keys", ["\t", "\x18*", "\x18g", "\x18\x06"])
async def test_a_secret_is_never_taken_for_a_name(keys):
    app = Recorder(secret=True)
    async with connect(app, **ALLOWED) as terminal:
        await terminal.type(f"notes.txt{keys}\r")
    assert app.lines == ["notes.txt"]
