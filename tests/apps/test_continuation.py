"""Commands that go on over several lines."""

import cmd

import pytest
from support.apps import enter, script

from rlserver import Console


class Shell(cmd.Cmd):
    def do_say(self, text):
        print(f"<{text}>")


@pytest.fixture
def console():
    console = Console()
    console.command("purge")(lambda *tables, dry_run=False: f"{list(tables)} {dry_run}")
    console.mount(Shell())
    return console


@pytest.mark.parametrize(
    ("text", "output"),
    [
        ("purge orders \\\n--dry-run", "['orders'] True"),
        ("purge \\\r\n  orders \\\r\n  --dry-run", "['orders'] True"),
        ("pur\\\nge ord\\\ners", "['orders'] False"),
        ('purge "a \\\nb" "it\'s" \\\n--dry-run', "['a b', \"it's\"] True"),
        ("purge a \\\n\npurge b", "['a'] False\n['b'] False"),
        ("purge a\\\\\npurge b", "['a\\\\'] False\n['b'] False"),
        ("# not continued \\\npurge b", "['b'] False"),
        ("say don't \\\nstop", "<don't stop>"),
        ("say don't", "<don't>"),
    ],
)
async def test_a_backslash_joins_lines_however_they_arrive(console, connect, text, output):
    expected = (0, f"{output}\n", "")
    assert await script(console, stdin=f"{text}\n") == await script(console, text) == expected
    terminal = await connect(console)
    assert "".join([await terminal.run(line) for line in text.splitlines()]) == f"{output}\n"


@pytest.mark.parametrize(
    "text", ["purge orders \\", "purge orders \\\n", "purge 'orders", 'purge "a\\', "say \\"]
)
async def test_nothing_runs_if_the_input_ends_too_soon(console, connect, text):
    for outcome in (await script(console, stdin=text), await script(console, f"purge first\n{text}")):
        assert outcome[:2] == (2, "") and (
            "backslash" in outcome.errors or "unclosed quote" in outcome.errors
        )
    terminal = await connect(console)
    await terminal.type(text.rstrip() + "\r")
    await terminal.end_input()
    assert await terminal.wait_closed() == 2 and b"False" not in terminal.output


async def test_an_open_quote_goes_on_for_a_person_and_fails_its_line_in_a_script(console, connect):
    errors = "purge: unclosed quote in 'a\n"
    assert await script(console, stdin="purge 'a\npurge b\n") == (2, "['b'] False\n", errors)
    terminal = await connect(console)
    assert await enter(terminal, "purge 'a\\", "...") == []
    assert await enter(terminal, "b'") == [r"['a\\\nb'] False"]
    await terminal.type("purge \\\r--dr\t")
    assert terminal.session.editor.buffer == "purge \\\n--dry-run "
    assert list(terminal.session.history) == ["purge 'a\\\nb'"]
    await terminal.type("\x03\x04")
    assert await terminal.wait_closed() == 0


async def test_pythons_code_is_exempt(console, connect):
    terminal = await connect(console, allow=["eval"])
    assert await enter(terminal, "python 1 + 1  # don't \\") == ["2"]
    assert (await script(console, stdin="python 3  # \\\npurge\n", allow=["eval"])).output == "3\n[] False\n"


async def test_tab_expands_a_pattern_although_lines_may_continue(connect, console, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "a.log", "b.log":
        (tmp_path / name).touch()
    terminal = await connect(console, allow=["files"])
    await terminal.type("purge *.log\t")
    await terminal.expect("> purge a.log b.log")
