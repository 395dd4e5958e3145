"""What a program may build on: exported types, typed keywords, and terminals of its own."""

import ast
import asyncio
import inspect
import re
import subprocess
import sys
from collections import Counter

import pytest
from support.eventually import eventually
from support.servers import ROOT, audited, serving

import rlserver
from rlserver.server.keywords import ServerOptions
from rlserver.server.settings import SETTINGS
from rlserver.testing.memory import MemoryTerminal


def classes():
    files = [*ROOT.glob("rlserver/**/*.py"), *ROOT.glob("protocols/*.py")]
    trees = ((file, ast.parse(file.read_text())) for file in files)
    return [(node.name, file) for file, tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]


def test_no_class_name_is_used_twice_outside_the_dialects():
    names = Counter(name.lstrip("_") for name, file in classes() if "dialects" not in file.parts)
    assert [name for name, count in names.items() if count > 1] == []


def test_every_type_that_a_public_signature_mentions_is_exported():
    mentioned = set()
    for value in (getattr(rlserver, name) for name in rlserver.__all__ if name != "testing"):
        members = vars(value) if inspect.isclass(value) else {"function": value}
        for name, member in members.items():
            function = getattr(member, "fget", None) or getattr(member, "func", member)
            if not name.startswith("_"):
                mentioned |= {*re.findall(r"\w+", str(getattr(function, "__annotations__", {}).values()))}
    assert mentioned & {name for name, _ in classes()} - {*rlserver.__all__} == set()


def test_each_setting_is_a_typed_keyword():
    assert {*ServerOptions.__annotations__} ^ {*SETTINGS} == {
        "app",
        "config",
        "check_password",
        "history_filter",
    }


def test_mypy_catches_a_misspelt_setting(tmp_path):
    (tmp_path / "user.py").write_text(
        "import rlserver\nrlserver.serve(shh=22)\nrlserver.install(ssh=22, allow='eval')\n"
    )
    command = [sys.executable, "-m", "mypy", "--no-error-summary", tmp_path / "user.py"]
    (error,) = [
        row
        for row in subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
        if "error" in row
    ]
    assert 'user.py:2: error: Unexpected keyword argument "shh"' in error


def terminal():
    return MemoryTerminal(user="ann", term=None, size=rlserver.Size(80, 24), command=None)


async def wait_for_line(session):
    await session.readline()


async def test_attached_sessions_are_limited_audited_and_ended_by_cancelling(tmp_path):
    async with serving(tmp_path, wait_for_line, listen=False, max_sessions=1) as server:
        assert server.addresses == {}
        first = asyncio.create_task(server.attach(held := terminal()))
        await eventually(lambda: audited(tmp_path, "login"))
        assert await server.attach(refused := terminal()) == 1
        assert refused.errors.startswith(b"Too many sessions")
        first.cancel()
        await asyncio.wait([first])
        assert held.closed and audited(tmp_path, "logout")[0]["user"] == "ann"
    assert await server.attach(terminal()) == 1


async def test_listen_false_takes_no_listener(tmp_path):
    with pytest.raises(rlserver.SettingsError, match="give ssh or listen=False"):
        async with serving(tmp_path, listen=False, ssh=0):
            pass
