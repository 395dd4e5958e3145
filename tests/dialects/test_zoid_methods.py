"""The table of methods in docs/zoid.md. Each test runs a row's own code, in a session of the zoid dialect."""

import ast
import asyncio
import os
import re
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from rlserver import Session
from rlserver.testing import connect

PAGE = (Path(__file__).parents[2] / "docs/zoid.md").read_text(encoding="utf-8")
ROWS = dict(
    re.findall(r"^\| `([^`]+)`[^|]*\| `(.+)` \|$", PAGE.split("## Methods")[1].split("\n## ")[0], re.M)
)
PROMPTS = {
    "readline($prompt)": ("> x", "x"),
    "!": ("3> x", "x"),
    "$preput": ("> textx", "textx"),
    "continue": ("> x", "first\nx"),
}
VALUES = {"ReadLine": "zoid", "GetHistory": ["one", "two"], "TermSize": (40, 10), "longest_match": "alp"}
# For each of these rows: what is typed after it has run, and the line that results.
WHILE_EDITING = {
    "set_history": ("\r", "one"),
    "bindkey": ("\x14|\r", "|ab"),
    "press": ("\r", "abtext"),
    "switch_mode": ("\rc\x1b\r", "ab\nc"),
    "reset": ("c\r", "c"),
}
BETWEEN_LINES = {"addhistory": ["one", "two", "first"], "SetHistory": ["older", "newer"]}
OTHERS = {"new", "Attribs", "MinLine", "IN", "save", "restore"}


@asynccontextmanager
async def application():
    """Yields the terminal, and a function that runs a row's code and gives its value."""

    async def run(row):
        kind = "eval" if isinstance(ast.parse(ROWS[row]).body[0], ast.Expr) else "exec"
        value = eval(compile(ROWS[row], row, kind, ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), names)
        return await value if asyncio.iscoroutine(value) else value

    async with connect(
        lambda _: asyncio.Future(), dialect="zoid", history=["one", "two"], size=(40, 10)
    ) as terminal:
        names = {"session": terminal.session, "editor": terminal.session.editor, "os": os, "line": "first"}
        yield terminal, run


async def entered(terminal, keys, reading=None):
    """The line that these keys give at a prompt."""
    line = asyncio.ensure_future(reading or terminal.session.readline("> "))
    await terminal.type(keys)
    return await line


def test_every_row_is_tested():
    assert set(ROWS) == {*PROMPTS, *VALUES, *WHILE_EDITING, *BETWEEN_LINES, *OTHERS}


@pytest.mark.parametrize("row", PROMPTS)
async def test_prompts(row):
    async with application() as (terminal, run):
        line = await entered(terminal, "x\r", run(row))
        assert (terminal.screen[-1], line) == PROMPTS[row]


@pytest.mark.parametrize("row", VALUES)
async def test_values(row):
    async with application() as (_, run):
        assert await run(row) == VALUES[row]


@pytest.mark.parametrize("row", WHILE_EDITING)
async def test_while_a_line_is_edited(row):
    keys, expected = WHILE_EDITING[row]
    async with application() as (terminal, run):
        reading = asyncio.ensure_future(terminal.session.readline("> "))
        await terminal.type("ab")
        await run(row)
        assert await entered(terminal, keys, reading) == expected


async def test_the_shortest_line_that_is_kept():
    async with application() as (terminal, run):
        await run("MinLine")
        await entered(terminal, "ab\r")
        await entered(terminal, "abc\r")
        assert list(terminal.session.history) == ["one", "two", "abc"]


@pytest.mark.parametrize("row", BETWEEN_LINES)
async def test_history_changes_between_lines_only(row):
    async with application() as (terminal, run):
        await run(row)
        assert list(terminal.session.history) == BETWEEN_LINES[row]
        reading = asyncio.ensure_future(terminal.session.readline("> "))
        await terminal.type("\x10")
        with pytest.raises(RuntimeError, match="while a line is being read"):
            await run(row)
        assert await entered(terminal, "\r", reading) == BETWEEN_LINES[row][-1]
        assert len(terminal.session.history) == len(BETWEEN_LINES[row]) + 1


async def test_set_history_leaves_the_stored_lines_alone():
    async with application() as (terminal, run):
        await run("SetHistory")
        await entered(terminal, "new\r")
        stored = await terminal.session._io.services.store.entries("test", "test")
        assert [entry.line for entry in stored] == ["one", "two"]


async def test_the_session_its_attributes_and_its_terminal():
    async with application() as (terminal, run):
        assert isinstance(await run("new"), Session)
        async with await run("IN") as raw:
            await terminal.type("in")
            raw.write(await raw.read() + b" and out\r\n")
        await run("Attribs")
        await entered(terminal, "\r")
        assert [row.split() for row in terminal.screen] == [["in", "and", "out"], [">", "right"]]


async def test_a_line_is_saved_and_restored_at_a_later_prompt():
    async with application() as (terminal, run):
        reading = asyncio.ensure_future(terminal.session.readline("> "))
        await terminal.type("ab\x02")
        await run("save")
        assert await entered(terminal, "\x15other\r", reading) == "other"
        await run("restore")
        assert await entered(terminal, "|\r") == "a|b"
