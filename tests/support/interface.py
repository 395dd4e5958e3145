"""What programs and users can see of rlserver, found through its documented names only."""

import dataclasses
import importlib
import inspect
import re
import subprocess
import sys

import rlserver

PATHS = [
    *(f"rlserver:{name}" for name in rlserver.__all__ if name != "testing"),
    "rlserver.history:open_store",
    "rlserver.history.files:export_file",
    "rlserver.history.files:import_file",
    "rlserver.history.rules:Rules",
    "rlserver.limits:Limits",
    "rlserver.testing:TestTerminal",
    "rlserver.testing:connect",
]
# A program is handed these, and never makes one.
NOT_CONSTRUCTED = {"Session", "Editor", "TestTerminal"}
UNDOCUMENTED = {"apply", "as_text", "set_from_text"}


def parameters(function):
    """Such as `["0:prompt=", "banner="]`: the position if it has one, the name, and `=` for a default."""
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    found = []
    for position, p in enumerate(listed):
        if p.kind is p.VAR_POSITIONAL:
            found.append("*")
        elif p.kind is not p.VAR_KEYWORD:
            place = "" if p.kind is p.KEYWORD_ONLY else f"{position}:"
            found.append(place + p.name + ("" if p.default is p.empty else "="))
    return found


def members(label, thing):
    found = {}
    for name in dir(thing):
        inherited = any(hasattr(base, name) for base in (str, tuple, Exception))
        if not (name.startswith("_") or inherited or name in UNDOCUMENTED):
            member = inspect.getattr_static(thing, name, None)
            found[f"{label}.{name}"] = parameters(member) if inspect.isfunction(member) else []
    return found


def imported_names():
    found = {}
    for path in PATHS:
        module, _, name = path.partition(":")
        thing = getattr(importlib.import_module(module), name)
        is_class = isinstance(thing, type)
        opaque = name in NOT_CONSTRUCTED or (is_class and issubclass(thing, str | dict | BaseException))
        found[path] = [] if opaque else parameters(thing)
        if is_class and not dataclasses.is_dataclass(thing):
            found |= members(path, thing)
    return found


async def yielded_objects(folder):
    """The members of objects whose classes have no documented name."""
    found = {}

    async def app(session):
        def completer(word):
            found.update(members("word", word))
            return []

        found.update(members("session.keys", session.keys) | members("options", session.editor.options))
        found.update(members("presence", (await session.who())[0]))
        async with session.raw() as terminal:
            found.update({f"raw.{n}": parameters(getattr(terminal, n)) for n in ("read", "unread", "write")})
            found.update({f"raw.{n}": parameters(getattr(terminal, n)) for n in ("drain", "on_resize")})
        async with session.interruptible() as block:
            found["block.interrupted"] = [] if block.interrupted is False else None
        await session.readline("> ", completer=completer)

    async with rlserver.testing.connect(app) as terminal:
        await terminal.type("a\t\r")
        assert await terminal.wait_closed(60) == 0
    settings = {"telnet": 0, "state_dir": folder, "history": "memory", "check_password": lambda *_: False}
    async with rlserver.serve(app, **settings) as server:
        found |= members("server", server)
    with rlserver.serve_in_thread(app, **settings) as server:
        found |= members("threaded", server)
    return found


def flags():
    command = [sys.executable, "-m", "rlserver", "--help"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return sorted(set(re.findall(r"^ +(?:-h, )?(--[a-z][-a-z]+)", text, re.MULTILINE)))


async def console_output(line):
    options = {"term": None, "command": line, "allow": ["eval", "files", "commands"]}
    async with rlserver.testing.connect(rlserver.Console(), **options) as terminal:
        return await terminal.wait_closed(60), terminal.output.decode()


async def console_options(name):
    status, text = await console_output(f"help {name}")
    assert status == 0, f"there is no command called {name}"
    return sorted(set(re.findall(r"^ +(?:-\w, )?(--[a-z][-a-z]+)", text, re.MULTILINE)))
