"""Resizes in a real terminal, which re-wraps its rows in its own way."""

import os
import subprocess
import sys

import pytest
from support.eventually import eventually
from support.programs import need
from support.screens import Stage, paste

APP = """
import os

async def app(session):
    session.print(os.environ["EARLIER"])
    async for line in session.lines(os.environ["PROMPT"], rprompt=os.environ["RPROMPT"]):
        pass
"""
MANY = [f"keep {number}" for number in range(30)]


class Tmux:
    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments):
        argv = [need("tmux"), "-u", "-S", "socket", "-f", os.devnull, *map(str, arguments)]
        environment = {"PATH": os.environ["PATH"], "HOME": str(self.folder), "LANG": "C.UTF-8"}
        return subprocess.check_output(argv, cwd=self.folder, env=environment, encoding="utf-8", timeout=30)

    async def start(self, earlier, prompt, rprompt="", rows=24):
        (self.folder / "resized.py").write_text(APP)
        variables = {"EARLIER": "\n".join(earlier), "PROMPT": prompt, "RPROMPT": rprompt}
        settings = [f"-e{name}={value}" for name, value in variables.items()]
        self("new", "-d", "-x80", f"-y{rows}", *settings, sys.executable, "-m", "rlserver", "resized:app")
        await eventually(lambda: ">" in self("capture-pane", "-p"))

    async def resize(self, columns, rows):
        self("resize-window", "-x", columns, "-y", rows)
        with open(self("display", "-p", "#{pane_tty}").strip(), "rb", 0, opener=_without_control) as pane:
            await eventually(lambda: os.get_terminal_size(pane.fileno()) == (columns, rows))

    async def shows(self, rows, start="-"):
        def seen():
            return [row.rstrip() for row in self("capture-pane", "-p", "-S", start).rstrip().split("\n")]

        try:
            await eventually(lambda: seen() == rows, 10)
        except AssertionError:
            assert seen() == rows


def _without_control(path, flags):
    return os.open(path, flags | os.O_NOCTTY)


@pytest.fixture
def tmux(tmp_path):
    need("tmux")
    yield (server := Tmux(tmp_path))
    server("kill-server")


def painted(text, columns, **trim):
    stage = Stage(columns, 100)
    stage.show(text, **trim)
    return stage.rows


@pytest.mark.parametrize(
    ("earlier", "prompt", "rprompt", "text"),
    [
        (["keep"], "> ", "", "x" * 100),
        (MANY, "a prompt of two rows, and this is the first\n> ", "", "abcdefghi " * 10),
        (MANY, "> ", "[right]", "short"),
        (MANY, "> ", "", "a界界" * 25),
        (MANY, "> ", "", "one\n" + "x" * 70 + "\nthree"),
    ],
    ids=["at the top", "two rows", "right prompt", "wide", "three lines"],
)
async def test_one_copy_of_the_line_and_all_earlier_output(tmux, earlier, prompt, rprompt, text):
    await tmux.start(earlier, prompt, rprompt)
    tmux("send-keys", "-l", paste(text))
    await tmux.shows(earlier + painted(text, 80, prompt=prompt, rprompt=rprompt))
    for columns in (40, 23, 120):
        await tmux.resize(columns, 24)
        tmux("send-keys", "!")  # when this shows, the resize has been dealt with
        text += "!"
        await tmux.shows(earlier + painted(text, columns, prompt=prompt, rprompt=rprompt))


async def test_a_buffer_taller_than_the_window(tmux):
    lines = [f"line {number:02} " + "x" * 40 for number in range(30)]
    await tmux.start(MANY, "> ", rows=8)
    tmux("send-keys", "-l", paste(text := "\n".join(lines)))
    await tmux.shows(MANY + lines[-8:])
    for columns, rows in [(30, 8), (100, 5)]:
        await tmux.resize(columns, rows)
        tmux("send-keys", "!")
        text += "!"
        await tmux.shows(painted(text, columns)[-rows:], start=0)
    assert tmux("capture-pane", "-p", "-S", "-").split("\n")[:30] == MANY
