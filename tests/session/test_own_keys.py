"""Whose keys a session has, and how a user's choice is stored."""

import json
import sqlite3
from contextlib import closing

import pytest
from support.clients import identity, keys_file, run, ssh_command
from support.servers import PROBE, command, environment, serving
from support.windows import shows, window

from rlserver.apps.default import console

VERSION_1 = {
    "version": 1,
    "dialect": "zsh",
    "mode": "vi",
    "rc": "bindkey -v\n",
    "rc_dialect": "zsh",
    "rc_name": "input",
}


def sql(folder, query, *values):
    with closing(sqlite3.connect(folder / "state/history.db")) as database, database:
        return database.execute(query, values).fetchall()


def stored(folder):
    return [json.loads(document) for (document,) in sql(folder, "SELECT document FROM preferences")]


@pytest.fixture
async def ssh(tmp_path):
    ada = identity(tmp_path)
    async with serving(tmp_path, console, ssh=0, authorized_keys=keys_file(tmp_path, ada.line)) as server:
        yield lambda line, input="": run([*ssh_command(server.addresses["ssh"], ada), line], input)


async def test_a_choice_is_stored_as_version_1_until_it_is_reset(tmp_path, ssh):
    await ssh("keys import", "bindkey -v\n")
    await ssh("keys switch vi")
    assert stored(tmp_path) == [VERSION_1]
    assert (await ssh("keys")).stdout == "dialect zsh, mode vi\ninput: 0 keys taken, vi mode.\n"
    await ssh("keys reset")
    assert stored(tmp_path) == []


async def test_a_later_version_is_left_alone_and_the_user_is_told(tmp_path, ssh):
    later = VERSION_1 | {"version": 2}
    await ssh("keys switch vi")
    sql(tmp_path, "UPDATE preferences SET document = ?", json.dumps(later).encode())
    done = await ssh("keys")
    assert done.stdout == "dialect zsh, mode emacs\n"
    assert done.stderr == "Your own keys are not in use: they were stored by a later release.\n"
    assert stored(tmp_path) == [later]


@pytest.mark.parametrize(
    ("dialect", "file", "text"),
    [
        ("zsh", ".zshrc", "bindkey '^T' beginning-of-line"),
        ("readline", ".inputrc", '"\\C-t": beginning-of-line'),
        ("tecla", ".teclarc", "bind ^T beginning-of-line"),
    ],
)
async def test_the_local_terminal_reads_the_user_s_own_file(tmp_path, dialect, file, text):
    (tmp_path / file).write_text(text)
    variables = environment(tmp_path, VISUAL="nano", EDITOR="nano")
    variables.pop("INPUTRC", None)
    async with window(command(PROBE, "--dialect", dialect), env=variables) as terminal:
        await shows(terminal, ">")
        await terminal.type("ab\x14|")
        await shows(terminal, "> |ab")


@pytest.mark.parametrize(("flags", "row"), [([], "> a|b"), (["--mode", "emacs"], "> abi|")])
async def test_visual_chooses_vi_unless_a_mode_is_given(tmp_path, flags, row):
    async with window(command(PROBE, *flags), env=environment(tmp_path, VISUAL="vim")) as terminal:
        await shows(terminal, ">")
        await terminal.type("ab\x1b1i|")
        await shows(terminal, row)


async def test_a_file_that_is_all_wrong_is_told_so_and_replaces_nothing(tmp_path, ssh):
    await ssh("keys import", "bindkey -v\n")
    done = await ssh("keys import", '# mine\n"\\e[A": history-serch-backward\n')
    assert "read as readline" in done.stderr
    assert "input:2: no such command: history-serch-backward" in done.stderr
    assert stored(tmp_path) == [VERSION_1 | {"mode": None}]


async def test_a_mode_whose_keymap_the_file_deletes_locks_nobody_out(ssh):
    await ssh("keys import", "bindkey -D viins\n")
    assert (await ssh("keys switch vi")).stderr == ""
    assert (await ssh("keys reset")).stdout == "dialect zsh, mode emacs\n"
