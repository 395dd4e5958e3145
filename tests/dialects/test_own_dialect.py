"""`rlserver.Dialect`, through the example of docs/dialects.md."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from support.editing import editing, lines_from

import rlserver

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "examples/nano.py"
NANO = runpy.run_path(str(SOURCE))["NANO"]


def test_the_page_shows_the_example():
    assert SOURCE.read_text().split("\n", 2)[2] in (ROOT / "docs/dialects.md").read_text()


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("one\x0btwo \x15", "two one"),
        ("one two\x1b \x1e\x05\x0b\x01\x15", "twoone "),
        ("one\x0b\x1bu\x1be\x1bu", "one"),
        ("\x17sta\x05!", "status!"),
        ("a\x0b\x19", ""),
    ],
)
async def test_nanos_keys(keys, line):
    assert await lines_from(keys + "\r", dialect=NANO, history=["status", "ls"]) == [line]


async def test_an_rc_file_may_name_its_widgets():
    async with editing(dialect=NANO, rc="bindkey ^O show-position") as terminal:
        await terminal.type("ab\x0f")
        assert terminal.screen == ["> ab", "[ column 3 of 3 ]"]


async def test_a_user_can_leave_it_and_come_back():
    async with editing(dialect=NANO) as terminal:
        keys = terminal.session.keys
        await keys.switch("zsh")
        assert keys.dialect == "zsh" and "cut" not in terminal.editor.widgets
        await keys.switch("nano")
        assert keys.dialect == "nano" and "cut" in terminal.editor.widgets


async def test_a_widget_that_replaces_a_built_in_one_can_call_it():
    def twice(editor):
        return editor.call(".self-insert", count=2)

    own = rlserver.Dialect(
        "twice", "readline", widgets={"self-insert": twice}, keymaps={"vicmd": {"Q": "undo"}}
    )
    assert await lines_from("ab\x1b", "xQ\r", dialect=own, mode="vi") == ["aabb"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "zsh"}, "no built-in dialect has"),
        ({"base": "pico"}, "no such dialect: pico"),
        ({"bindings": {"^K": "cutt"}}, "no such widget in own: cutt"),
        ({"keymaps": {"visuall": {"x": "undo"}}}, "no such keymap: visuall"),
    ],
)
def test_a_mistake_is_found_when_it_is_made(arguments, message):
    with pytest.raises(ValueError, match=message):
        rlserver.Dialect(**{"name": "own", **arguments})


@pytest.mark.parametrize(
    ("name", "status", "said"),
    [("NANO", 0, "1 taken"), ("cut", 2, "is not an rlserver.Dialect"), ("NONE", 2, "has no attribute")],
)
def test_the_flag_takes_a_module_and_a_name(name, status, said, tmp_path):
    (tmp_path / "rc").write_text("bindkey ^O cut")
    flags = [
        "--dialect",
        f"examples.nano:{name}",
        "--rc",
        tmp_path / "rc",
        "--state-dir",
        tmp_path,
        "--check",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "rlserver", *flags], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == status and said in done.stdout + done.stderr
