"""The test kit itself."""

import asyncio
import re
import subprocess
import sys
import time

import pytest
from support.screens import Recorder

from rlserver import Console, testing

WITHOUT_EXTRAS = """
import asyncio, sys
sys.modules.update(pyte=None, pytest=None, pytest_asyncio=None)
import rlserver

def refuse(event, arguments):
    if event.startswith("socket.") or event == "open" and "zshrc" in str(arguments[0]):
        raise SystemExit(f"{event} {arguments}")

async def app(session):
    print(await session.readline("> "))

async def main():
    sys.addaudithook(refuse)
    async with rlserver.testing.connect(app) as terminal:
        await terminal.type("bc\\x01a\\r")
        try:
            terminal.screen
        except ImportError as error:
            print(error)

asyncio.run(main())
"""

WITH_THE_FIXTURE = """
import pytest

async def app(session):
    await session.readline("> ")

@pytest.mark.asyncio
async def test_it(connect):
    terminal = await connect(app, size=(20, 5))
    await terminal.type("hello")
    assert terminal.screen == ["> hello"]
"""


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_it_needs_no_pytest_no_pyte_no_socket_and_nothing_of_the_users(tmp_path):
    (tmp_path / ".zshrc").write_text("bindkey -v\n")
    environment = {"HOME": str(tmp_path), "EDITOR": "vi", "VISUAL": "vi", "TERM": "dumb"}
    line, advice = python("-c", WITHOUT_EXTRAS, env=environment, cwd=tmp_path).splitlines()
    assert line == "abc"
    assert "rlserver[testing]" in advice


def test_the_fixture_works_in_a_project_with_no_settings(tmp_path):
    (tmp_path / "test_app.py").write_text(WITH_THE_FIXTURE)
    assert "1 passed" in python("-m", "pytest", "-q", cwd=tmp_path)


async def test_every_option_takes_effect():
    options = {"mode": "vi", "rc": "bindkey -a Q up-history", "history": ["older", "newer"], "size": (9, 3)}
    async with testing.connect(Recorder(), dialect="zsh", **options) as terminal:
        await terminal.type("hello\x1b")
        assert terminal.cursor == (7, 0)
        await terminal.pause()
        assert (terminal.screen, terminal.cursor) == (["> hello"], (6, 0))
        await terminal.type("QQ")
        assert (terminal.screen, terminal.session.size) == (["> older"], (9, 3))


async def test_expect_waits_and_its_failure_shows_the_screen(connect):
    terminal = await connect(Recorder())
    asyncio.get_running_loop().call_later(0.01, terminal.session.print, "took 12 ms")
    await terminal.expect(re.compile(r"took \d+ ms"))
    with pytest.raises(AssertionError, match=r"(?s)'never' did not appear.*\|took 12 ms"):
        await terminal.expect("never", timeout=0.01)


@pytest.mark.parametrize("term", ["xterm", "dumb", None])
@pytest.mark.parametrize("prompt", ["> ", "two\nrows> ", ""])
async def test_run_returns_what_a_command_printed(connect, term, prompt):
    console = Console(prompt, banner="Hello.")

    @console.command
    def slow(word):
        time.sleep(0.05)
        print("> looks like a prompt", file=sys.stderr)
        return f"{word * 2}\n\nend"

    terminal = await connect(console, term=term, size=(20, 4))
    for word in ("a", "b" * 30):
        assert await terminal.run(f"slow {word}") == f"> looks like a prompt\n{word * 2}\n\nend\n"
    assert await terminal.run("") == ""
    assert await terminal.run("exit 3") == "" and terminal.status == 3


async def test_run_stops_at_a_question_and_gives_up_on_a_command_that_hangs(connect):
    console = Console()
    console.command("greet")(lambda: "hello " + input("Name? "))
    console.command("hang")(lambda: asyncio.sleep(60))
    terminal = await connect(console)
    assert [await terminal.run("greet"), await terminal.run("ann")] == ["", "hello ann\n"]
    with pytest.raises(AssertionError, match=r"(?s)no prompt after.*\|> hang"):
        await terminal.run("hang", timeout=0.05)


async def test_type_waits_for_a_completer_in_a_thread(connect):
    terminal = await connect(Recorder(completer=lambda word: asyncio.to_thread(lambda: ["status"])))
    await terminal.type("s\t")
    assert terminal.screen == ["> status"]


async def test_an_assertion_in_the_application_fails_the_test():
    async def app(session):
        assert await session.readline() == "right"

    with pytest.raises(AssertionError, match="wrong"):
        async with testing.connect(app) as terminal:
            await terminal.type("wrong\r")


async def test_a_failing_test_is_told_what_the_application_raised():
    async def app(session):
        raise KeyError("table")

    with pytest.raises(AssertionError, match=r"(?s)the session ended.*KeyError"):
        async with testing.connect(app) as terminal:
            await terminal.expect("never")


@pytest.mark.parametrize("option", ["dialect", "mode"])
async def test_an_unknown_name_is_an_error(option):
    with pytest.raises(ValueError, match="nano"):
        async with testing.connect(Recorder(), **{option: "nano"}):
            pass
