import asyncio
import logging
import os

import pytest
from support.apps import enter, script, shows
from support.eventually import eventually

import rlserver
from rlserver import Console, dialects
from rlserver.apps.console.builtins import key_bindings as keys

BUILT_IN = [
    "help",
    "history",
    "keys",
    "bindkey",
    "zle",
    "set",
    "who",
    "wall",
    "status",
    "tasks",
    "log",
    "python",
    "exit",
]
console = Console(namespace={"answer": 42})


@pytest.mark.parametrize("name", BUILT_IN)
async def test_each_is_listed_explained_and_removable(name):
    assert f"\n  {name} " in (await script(console, "help")).output
    assert (await script(console, f"help {name}")).output.startswith(f"Usage: {name}")
    smaller = Console()
    smaller.remove(name)
    assert (await script(smaller, name)).status == 127


async def test_a_service_may_have_its_own_command_of_that_name():
    own = Console()
    own.command("tasks")(lambda name: f"mine {name}")
    assert (await script(own, "tasks cancel")).output == "mine cancel\n"


async def test_the_help_keys(connect):
    terminal = await connect(console)
    await terminal.type("wall hi\x1bh")
    await terminal.expect("Usage: wall")
    await shows(terminal, "> wall hi")
    await terminal.type("\x1b?")
    await shows(terminal, "wall is built in", "> wall hi")


async def test_history_and_its_suggestions(connect):
    terminal = await connect(console, history=["who", "wall hello", "status"])
    assert await enter(terminal, "history 2") == ["    3  status", "    4  history 2"]
    assert (await enter(terminal, "history --search hello"))[0] == "    2  wall hello"
    await terminal.type("wal")
    assert terminal.screen[-1] == "> wall hello"


async def test_who_wall_and_status(connect):
    terminal = await connect(console, user="ann")
    assert [row.split()[:2] for row in await enter(terminal, "who")] == [["USER", "VIA"], ["ann", "test"]]
    assert await enter(terminal, "wall back at 5") == ["Message from ann: back at 5"]
    assert f"process      {os.getpid()}" in await enter(terminal, "status")


async def test_tasks():
    async def inner():
        await asyncio.sleep(60)

    async def outer():
        await inner()

    task = asyncio.create_task(outer(), name="sweeper")
    (row,) = [row for row in (await script(console, "tasks")).output.splitlines() if "sweeper" in row]
    number, _, function, place = row.split("\t")
    assert function.endswith("outer") and place.startswith("test_builtins.py:")
    stack = (await script(console, f"tasks stack {number}")).output
    assert stack.index(".outer") < stack.index(".inner") and "await" not in stack
    assert "await inner()" in (await script(console, "tasks stack sweeper", allow=["files"])).output
    assert await script(console, "tasks cancel sweeper") == (0, "Cancelled sweeper.\n", "")
    assert task.cancelled()
    assert await script(console, "tasks cancel sweeper") == (
        1,
        "",
        "tasks cancel: there is no task sweeper\n",
    )


async def test_log_follows_above_the_prompt_and_leaves_the_program_s_log_alone(connect, caplog):
    worker, other = logging.getLogger("shop.worker"), logging.getLogger("elsewhere")
    terminal = await connect(console)
    await enter(terminal, "log shop --level debug")
    await enter(terminal, "log shop.worker")
    await terminal.type("sta")
    other.error("unrelated")
    worker.debug("detail")
    worker.warning("trouble \x1b[2J")
    await terminal.expect("trouble")
    assert [row[9:] for row in terminal.screen[-3:-1]] == [
        "DEBUG shop.worker: detail",
        "WARNING shop.worker: trouble ^[[2J",
    ]
    assert terminal.screen[-1] == "> sta"
    assert caplog.messages == ["unrelated", "trouble \x1b[2J"]
    await enter(terminal, "\x15log off")
    assert not worker.isEnabledFor(logging.INFO) and not worker.handlers


async def test_log_as_a_remote_command_lasts_until_the_user_leaves(connect):
    logger = logging.getLogger("shop.till")
    terminal = await connect(console, term=None, command="log shop.till")
    await eventually(lambda: logger.handlers)
    logger.info("sold")
    await terminal.expect("INFO shop.till: sold")
    await terminal.disconnect()
    assert (logger.handlers, logger.level) == ([], logging.NOTSET)
    assert "Did you mean shop.till?" in (await script(console, "log shop.til")).errors


async def test_python(connect):
    assert await script(console, "python") == (
        126,
        "",
        "python: not allowed: the server needs --allow eval\n",
    )
    assert await script(console, "python 'answer + 1'", allow=["eval"]) == (0, "43\n", "")
    assert await script(console, "python", stdin="print(answer)\n", allow=["eval"]) == (0, "42\n", "")
    terminal = await connect(console, allow=["eval"])
    await enter(terminal, "python", ">>>")
    assert await enter(terminal, "answer", ">>>") == ["42"]
    await enter(terminal, "exit()")
    assert list(terminal.session.history) == ["python"]


async def test_bindkey_zle_and_set(connect):
    terminal = await connect(console)
    assert await enter(terminal, "bindkey -s '^T' 'who'") == []
    assert "no such keymap" in (await enter(terminal, "bindkey -M nothing"))[0].lower()
    assert await enter(terminal, "set beep off") == []
    assert terminal.session.editor.options.beep is False
    await terminal.type("\x14")
    assert terminal.screen[-1] == "> who"
    assert "self-insert" in (await script(console, "zle -la")).output
    assert (await script(console, "set nothing 1")).status != 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
async def test_keys_import_takes_any_encoding(connect, encoding):
    terminal = await connect(console, term=None, command="keys import")
    await terminal.type('set editing-mode emacs\r\n"\\C-t": "café"\r\n'.encode(encoding))
    await terminal.end_input()
    assert await terminal.wait_closed() == 0
    assert terminal.output == b"Read as readline: 1 key taken, emacs mode.\n"
    assert "café" in terminal.session.keys.listing()


async def test_keys_import_refusals(tmp_path):
    (file := tmp_path / "rc").write_text("bindkey -v\n")
    assert "--allow files" in (await script(console, f"keys import {file}")).errors
    assert "vi mode" in (await script(console, f"keys import {file}", allow=["files"])).output
    assert "No such file" in (await script(console, f"keys import {file}x", allow=["files"])).errors
    assert "nothing to import" in (await script(console, "keys import")).errors


async def test_keys_paste_switch_and_reset(connect):
    terminal = await connect(console, size=(120, 40))
    before = await enter(terminal, "keys")
    await terminal.type("keys import\rbindkey -s '^T' pasted\r\x04")
    await terminal.expect("Read as zsh: 1 key taken")
    assert "pasted" in terminal.session.keys.listing()
    assert "readline" in " ".join(await enter(terminal, "keys switch readline vi"))
    await terminal.type("xkeys\x1b0x\r")
    await shows(terminal, ">")
    assert terminal.session.history[-1] == "keys"
    assert await enter(terminal, "keys reset") == before


def test_keys_switch_offers_every_dialect():
    assert set(keys.CHOICES) == {*dialects.NAMES, "emacs", "vi"}


async def test_keys_switch_knows_the_programs_own_dialect(connect):
    terminal = await connect(Console(), dialect=rlserver.Dialect("mine"))
    assert "dialect tecla" in await terminal.run("keys switch tec\t")
    assert "fvwm, mine)" in await terminal.run("keys switch main")
    assert await terminal.run("keys switch mine vi") == "dialect mine, mode vi\n"
