"""Resizes in a real terminal, which re-wraps its rows in its own way."""

import sys

import pytest
from support.eventually import eventually
from support.screens import Stage, paste

APP = """
import os

async def app(session):
    session.print(os.environ["EARLIER"])
    async for line in session.lines(os.environ["PROMPT"], rprompt=os.environ["RPROMPT"]):
        pass
"""
MANY = [f"keep {number}" for number in range(30)]


async def start(tmux, earlier, prompt, rprompt="", rows=24):
    (tmux.folder / "resized.py").write_text(APP)
    variables = {"EARLIER": "\n".join(earlier), "PROMPT": prompt, "RPROMPT": rprompt}
    settings = [f"-e{name}={value}" for name, value in variables.items()]
    tmux("new", "-d", "-x80", f"-y{rows}", *settings, sys.executable, "-m", "rlserver", "resized:app")
    await eventually(lambda: ">" in tmux("capture-pane", "-p"))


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
    await start(tmux, earlier, prompt, rprompt)
    tmux("send-keys", "-l", paste(text))
    await tmux.shows(earlier + painted(text, 80, prompt=prompt, rprompt=rprompt))
    for columns in (40, 23, 120):
        await tmux.resize(columns, 24)
        tmux("send-keys", "!")  # when this shows, the resize has been dealt with
        text += "!"
        await tmux.shows(earlier + painted(text, columns, prompt=prompt, rprompt=rprompt))


async def test_a_buffer_taller_than_the_window(tmux):
    lines = [f"line {number:02} " + "x" * 40 for number in range(30)]
    await start(tmux, MANY, "> ", rows=8)
    tmux("send-keys", "-l", paste(text := "\n".join(lines)))
    await tmux.shows(MANY + lines[-8:])
    for columns, rows in [(30, 8), (100, 5)]:
        await tmux.resize(columns, rows)
        tmux("send-keys", "!")
        text += "!"
        await tmux.shows(painted(text, columns)[-rows:], start=0)
    assert tmux("capture-pane", "-p", "-S", "-").split("\n")[:30] == MANY
