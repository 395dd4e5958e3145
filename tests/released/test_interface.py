"""Programs and scripts that were written for release 0.1.0 still work."""

import json
import re
from pathlib import Path

import pytest
from support import interface
from support.servers import ROOT

import rlserver

RELEASED = json.loads((Path(__file__).parent / "0.1.0/interface.json").read_text())
JOBS = ["check", "config", "export-history", "help", "history-format", "history-user", "import-history"]
KEYWORDS = [flag[2:].replace("-", "_") for flag in RELEASED["flags"] if flag[2:] not in [*JOBS, "version"]]
KEYWORDS += ["check_password", "history_filter", "command"]


def accepts_old_calls(old, new):
    """Each old parameter keeps its name, place and default, and each new one is optional."""

    def serves(theirs, ours):
        spellings = (ours, ours.partition(":")[2])  # a keyword may gain a position
        return any(theirs in (spelling, spelling.removesuffix("=")) for spelling in spellings)

    kept = all(any(serves(theirs, ours) for ours in new) for theirs in old)
    return kept and all(ours.endswith(("=", "*")) or any(serves(t, ours) for t in old) for ours in new)


async def test_every_name_and_parameter_is_still_there(tmp_path):
    present = interface.imported_names() | await interface.yielded_objects(tmp_path)
    broken = {
        name: (old, present.get(name))
        for name, old in RELEASED["names"].items()
        if name not in present or not accepts_old_calls(old, present[name])
    }
    assert broken == {}


def test_every_flag_is_still_there():
    assert set(RELEASED["flags"]) - set(interface.flags()) == set()


@pytest.mark.parametrize("keyword", ["no_such_setting", *KEYWORDS])
async def test_serve_knows_every_keyword(keyword, tmp_path):
    """A value that fits no setting is refused either way. Only an unknown keyword is called so."""
    with pytest.raises(ValueError) as refusal:
        async with rlserver.serve(**{"state_dir": tmp_path, keyword: object()}):
            pass
    assert ("unknown setting" in str(refusal.value)) == (keyword == "no_such_setting")


@pytest.mark.parametrize(("command", "options"), RELEASED["commands"].items())
async def test_every_console_command_keeps_its_options(command, options):
    assert set(options) <= set(await interface.console_options(command))


async def test_commands_take_every_keyword(connect):
    console = rlserver.Console()
    keywords = {"complete": {"name": ["a"]}, "secret": "word", "confirm": "Sure?", "pager": True}

    @console.command("greet", users=["test"], needs="files", **keywords)
    def greet(name, word):
        return f"{name} {word}"

    terminal = await connect(console, term=None, command="greet --yes ann", allow=["files"])
    await terminal.type("hello\n")
    assert (await terminal.wait_closed(60), terminal.output) == (0, b"ann hello\n")


def test_every_logger_keeps_its_name():
    source = "".join(file.read_text() for file in (ROOT / "rlserver").rglob("*.py"))
    names = {f"rlserver{part}" for part in ("", ".audit", ".console", ".fleet", ".history", ".session")}
    assert names <= set(re.findall(r'getLogger\("([\w.]+)"\)', source))
