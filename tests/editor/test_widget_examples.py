"""The examples of docs/widgets.md."""

import datetime
import re
import runpy
import socket
from pathlib import Path

import pytest

from rlserver.testing import connect

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "examples/widgets.py"
EXAMPLES = runpy.run_path(str(SOURCE))


def test_the_page_shows_the_functions_that_are_tested():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/widgets.md").read_text(), re.DOTALL)
    shown = [part for block in blocks for part in block.split("\n\n\n") if "def app" not in part]
    assert len(shown) == 4 and all(part in SOURCE.read_text() for part in shown)


async def test_insert_date():
    first = datetime.date.today()
    async with connect(EXAMPLES["app"]) as terminal:
        await terminal.type("\x18d")
        assert first <= datetime.date.fromisoformat(terminal.session.editor.buffer) <= datetime.date.today()


@pytest.mark.parametrize(
    ("keys", "screen"),
    [
        ("a,b\x01\x18z,", ["> b"]),
        ("a,b\x01\x18z;", ["> a,b"]),
        ("a\x18cbc\rd", ["> aBCd"]),
        ("a\x18cb\x18cc\x18cd", ["> aBcD"]),
        ("a\x18cb\x07c", ["> aB", "> c"]),
        ("a\x18cb\x03c", ["> aB", "> c"]),
    ],
)
async def test_widgets_that_read_keys(keys, screen):
    async with connect(EXAMPLES["app"]) as terminal:
        await terminal.type(keys)
        assert terminal.screen == screen


async def test_following_a_socket():
    feed, sender = socket.socketpair()
    with feed, sender:
        async with connect(EXAMPLES["app"]) as terminal:
            EXAMPLES["follow"](terminal.session, feed)
            await terminal.type("half")
            sender.sendall(b"news\n")
            sender.close()
            await terminal.expect("[the feed has ended]")
            assert terminal.screen == ["news", "[the feed has ended]", "> half"]
