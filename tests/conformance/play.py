"""Reads recorded cases, and types them at rlserver."""

import asyncio
import json
import tomllib
from pathlib import Path

from rlserver.testing import connect

HERE = Path(__file__).parent


def read_cases(path):
    with open(path, encoding="utf-8", newline="\n") as file:
        return [json.loads(line) for line in file]


def differences():
    """Each entry of `known/`, with its dialect."""
    for path in sorted(HERE.glob("known/*.toml")):
        for entry in tomllib.loads(path.read_text(encoding="utf-8"))["difference"]:
            yield path.stem, entry


def known_differences():
    """Each case's id, with the reason why rlserver does something else."""
    return {case: entry["reason"] for _, entry in differences() for case in entry.get("cases", ())}


async def play(case):
    """The lines that an application receives. None is the end of input."""
    lines = []

    async def app(session):
        async for line in session.lines("> ", completer=case.get("words")):
            lines.append(line)
        lines.append(None)

    options = {name: case[name] for name in ("dialect", "mode", "rc", "history") if name in case}
    async with asyncio.timeout(30), connect(app, **options) as terminal:
        for burst in case["keys"]:
            await terminal.type(burst)
            await terminal.pause()
        return list(lines)


def describe(case, got):
    given = {name: case[name] for name in ("mode", "rc", "history", "words", "keys") if name in case}
    return f"{case['id']} {given}\n  want {case['lines']!r}\n  got  {got!r}"
