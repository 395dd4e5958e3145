"""What commands return: tables for people, JSON for programs, and the plain text for scripts."""

import enum
import json
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from ipaddress import ip_network

import pytest
from pydantic import BaseModel, Field, SecretStr
from rich.table import Table
from support.apps import enter, script

from rlserver import Console


@dataclass
class Job:
    name: str
    tries: int
    token: str = field(default="s3cret", repr=False)


class Order(BaseModel):
    name: str
    tries: int
    token: str = Field("s3cret", repr=False)


def returning(value, **options):
    console = Console()
    console.command("get", **options)(lambda: value)
    return console


@pytest.mark.parametrize("record", [dict, Job, Order])
@pytest.mark.parametrize("pager", [False, True])
async def test_records_are_laid_out_only_on_a_terminal(connect, record, pager):
    records = [record(name="[red]a\x1b[2J", tries=1), record(name="b", tries=22)]
    terminal = await connect(returning(records, pager=pager))
    assert await enter(terminal, "get") == ["name           tries", r"[red]a\x1b[2J  1", "b              22"]
    terminal = await connect(returning(records[1], pager=pager))
    assert await enter(terminal, "get") == ["name   b", "tries  22"]
    assert (await script(returning(records), "get")).output == f"{records}\n"
    outcome = await script(returning(records), "get --json")
    assert json.loads(outcome.output) == [{"name": "[red]a\x1b[2J", "tries": 1}, {"name": "b", "tries": 22}]


async def test_rows_may_differ_and_wide_ones_stand_one_after_another(connect):
    rows = [{"a": 1}, {"b": 2, "c": None}]
    assert await enter(await connect(returning(rows)), "get") == ["a  b  c", "1", "   2"]
    assert await enter(await connect(returning(rows), size=(20, 9)), "get") == ["a  1", "", "b  2", "c"]


@dataclass
class Money:
    cents: int

    def __str__(self):
        return f"${self.cents / 100}"


@pytest.mark.parametrize("value", [Money(150), [], {}, [1, 2], [{"a": 1}, 2], "text", b"bytes"])
async def test_anything_else_is_shown_as_its_text(connect, value):
    assert await enter(await connect(returning(value)), "get") == [str(value)]


class Login(BaseModel):
    password: SecretStr


def table():
    made = Table("name", "size")
    made.add_row("a", "1")
    return made


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (None, None),
        ("é\x9b\u2028\u202e\ud800\n", "é\x9b\u2028\u202e\ud800\n"),
        ({date(2024, 1, 2): Decimal("1.10"), 3: {4}}, {"2024-01-02": "1.10", "3": [4]}),
        ([float("nan"), enum.Enum("Size", "big").big, ip_network("10.0.0.0/8")], [None, 1, "10.0.0.0/8"]),
        (Login(password="s3cret"), {"password": "**********"}),
        (table(), [{"name": "a", "size": "1"}]),
    ],
)
async def test_json_is_always_valid(connect, value, expected):
    outcome = await script(returning(value), "get --json")
    assert json.loads(outcome.output) == expected and outcome.output.count("\n") == 1
    assert json.loads(await (await connect(returning(value))).run("get --json")) == expected


def plain_jobs():
    yield from (Job("a", 1), None)


async def async_jobs():
    for job in plain_jobs():
        yield job


@pytest.mark.parametrize("function", [plain_jobs, async_jobs])
async def test_a_generator_gives_one_line_for_each_item(connect, function):
    console = Console()
    console.command("jobs")(function)
    lines = '{"name": "a", "tries": 1}\nnull\n'
    assert await script(console, "jobs --json") == (0, lines, "")
    assert await (await connect(console)).run("jobs --json") == lines


async def test_a_command_keeps_its_own_json_option():
    console = Console()
    console.command("own")(lambda json=False: {"json": json})
    assert (await script(console, "own --json")).output == "{'json': True}\n"


@pytest.mark.parametrize(
    "line", ["help", "history", "who", "status", "tasks", "threads", "workers", "keys", "keys show", "set"]
)
async def test_built_ins_give_json(connect, line):
    terminal = await connect(Console(), history=["earlier"])
    found = json.loads(await terminal.run(f"{line} --json"))
    assert found and isinstance(found[0] if isinstance(found, list) else found, dict)


async def test_the_editors_listings_give_their_lines():
    for line in ("bindkey", "zle -la"):
        plain, as_json = await script(Console(), line), await script(Console(), f"{line} --json")
        assert json.loads(as_json.output) == plain.output.splitlines() != []
