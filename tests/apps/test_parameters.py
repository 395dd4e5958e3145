"""Constraints, records as options, methods, and parameters that can never work."""

import argparse
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import annotated_types as at
import pydantic
import pytest
import typer
from fastapi import Depends
from pydantic import BaseModel, Field, PositiveInt
from support.apps import script
from support.servers import run_cli

from rlserver import Console, Session

REQUIRED = object()


def taking(annotation, default=REQUIRED, **options):
    def f(value):
        return repr(value)

    f.__annotations__["value"], f.__defaults__ = annotation, () if default is REQUIRED else (default,)
    console = Console()
    console.command(**options)(f)
    return console


@pytest.mark.parametrize(
    ("annotation", "good", "value", "bad", "message"),
    [
        (PositiveInt, "4", 4, "-4", "'-4': must be greater than 0"),
        (Annotated[int, Field(le=5)], "5", 5, "99", "less than or equal to 5"),
        (Annotated[float, at.Interval(ge=0, lt=1)], "0", 0.0, "nan", "at least 0"),
        (Annotated[int, at.MultipleOf(3), "help", object()], "6", 6, "7", "multiple of 3"),
        (Annotated[str, at.Len(2, 3)], "ab", "ab", "abcd", "at most 3"),
        (at.LowerCase[str], "a", "a", "A", "islower"),
        (
            Annotated[datetime, at.Timezone(None)],
            "2024-01-02",
            datetime(2024, 1, 2),
            "2024-01-02T00:00Z",
            "zone",
        ),
        (list[PositiveInt], "1 2", [1, 2], "1 0", "greater than 0"),
        (Annotated[list[int], at.MaxLen(2)], "1 2", [1, 2], "1 2 3", "at most 2"),
        (Annotated[set[int], Field(min_length=2)], "1 2", {1, 2}, "1 1", "at least 2"),
        (tuple[str, PositiveInt], "a 1", ("a", 1), "a 0", "greater than 0"),
        (PositiveInt | Literal["all"], "all", "all", "0", "greater than 0"),
        (PositiveInt | None, "1", 1, "0", "greater than 0"),
        (pydantic.constr(pattern="^a", to_upper=True), "ab", "AB", "b", "pattern"),
        (pydantic.StrictInt, "1", 1, "x", "integer"),
        (pydantic.ByteSize, "1KiB", 1024, "big", "byte"),
        (
            Annotated[int, pydantic.BeforeValidator(lambda text: text.replace("k", "000"))],
            "2k",
            2000,
            "x",
            "integer",
        ),
        (pydantic.Json[dict[str, int]], "'{\"a\": 1}'", {"a": 1}, "{", "JSON"),
    ],
)
async def test_constraints_are_enforced(annotation, good, value, bad, message):
    console = taking(annotation)
    assert await script(console, f"f {good}") == (0, f"{value!r}\n", "")
    refused = await script(console, f"f {bad}")
    assert refused[:2] == (2, "") and message in refused.errors and refused.errors.count("\n") == 1


async def test_a_field_as_the_default_gives_the_default_the_help_and_the_limit():
    console = taking(int, Field(3, le=5, description="How many."))
    assert [(await script(console, f"f {word}"))[:2] for word in ("", "5", "6")] == [
        (0, "3\n"),
        (0, "5\n"),
        (2, ""),
    ]
    assert "How many." in (await script(console, "help f")).output
    assert (await script(taking(PositiveInt, 0), "f")).output == "0\n"


async def test_a_secret_is_checked_and_never_quoted():
    console = taking(Annotated[str, at.MinLen(8)], secret="value")
    outcome = await script(console, "f", stdin="hunter2\n")
    assert outcome == (2, "", "f: Invalid value: must have a length of at least 8.\n")
    assert "hunter2" not in (await script(taking(int, secret="value"), "f", stdin="hunter2\n")).errors


@dataclass
class Limits:
    memory: PositiveInt = 64


@dataclass
class Job:
    retry_count: Annotated[int, at.Le(5), "How often."]
    urgent: bool = False
    tags: list[str] = field(default_factory=list)
    limits: Limits = field(default_factory=Limits)
    notes: dict = field(default_factory=dict)

    def __post_init__(self):
        if self.urgent and self.retry_count:
            raise ValueError("an urgent job is not retried")


class Order(BaseModel):
    retry_count: int = Field(le=5, alias="retryCount", description="How often.")
    urgent: bool = False
    tags: list[Annotated[str, pydantic.AfterValidator(lambda tag: tag + "")]] = []
    limits: Limits = Limits()
    notes: dict = {}

    @pydantic.model_validator(mode="after")
    def check(self):
        if self.urgent and self.retry_count:
            raise ValueError("an urgent job is not retried")
        return self


@pytest.mark.parametrize("record", [Job, Order])
async def test_a_record_becomes_validated_options(connect, record):
    console = taking(record, complete={"tags": ["nightly"]})
    shown = "(retry_count=2, urgent=False, tags=['a', 'b'], limits=Limits(memory=8), notes={})\n"
    assert (await script(console, "f --retry-count 2 --tags a --tags b --limits-memory 8")).output.endswith(
        shown
    )
    assert (
        "urgent=True, tags=[], limits=Limits(memory=64)"
        in (await script(console, "f --retry-count 0 --urgent")).output
    )
    for words, message in [
        ("", "Missing option '--retry-count'"),
        ("--retry-count 9", "'--retry-count'"),
        ("--retry-count x", "integer"),
        ("--retry-count 1 --limits-memory 0", "greater than 0"),
        ("--retry-count 1 --urgent", "an urgent job is not retried"),
    ]:
        outcome = await script(console, f"f {words}")
        assert outcome[:2] == (2, "") and message in outcome.errors
    assert "How often." in (await script(console, "help f")).output
    terminal = await connect(console)
    await terminal.type("f --ta\tn\t")
    assert terminal.session.editor.buffer == "f --tags nightly "


async def test_a_record_may_have_a_default():
    assert (await script(taking(Job | None, None), "f")).output == "None\n"
    assert (await script(taking(Job | None, None), "f --urgent")).status == 2
    assert (
        "retry_count=4, urgent=False, tags=['a']" in (await script(taking(Job, Job(4)), "f --tags a")).output
    )


async def test_a_path_in_a_record_needs_permission():
    assert (await script(taking(pydantic.create_model("Dump", to=Path)), "f --to x")).status == 126


@dataclass
class JobId:
    text: str
    shard: int = 0


async def test_a_dataclass_that_takes_one_string_still_does():
    for words in ("abc", "--text abc"):
        assert (await script(taking(JobId), f"f {words}")).output == "JobId(text='abc', shard=0)\n"
    assert (await script(taking(JobId), "f")).status == 2
    assert (await script(taking(list[JobId]), "f a b")).output.count("JobId") == 2


async def test_methods(caplog):
    console = Console()

    class Admin:
        Level = type("Level", (str,), {})

        async def pause(self, session: "Session", level: "Level"):
            return f"{session.user} {type(level).__name__}"

        @classmethod
        def kind(cls):
            return cls.__name__

        @console.command
        @staticmethod
        def double(number: int):
            return number * 2

        @console.command
        def unbound(self, number: int): ...

    console.command(Admin().pause)
    console.command(Admin.kind)
    assert (await script(console, stdin="pause x\nkind\ndouble 2\n")).output == "test Level\nAdmin\n4\n"
    (message,) = caplog.messages
    assert "unbound cannot work: nothing can fill the parameter self" in message
    assert (await script(console, "unbound a 1")).status == 1


class Pool:
    def __init__(self, host, port): ...


@pytest.mark.parametrize(
    ("annotation", "default"),
    [
        (dict, REQUIRED),
        (Pool, REQUIRED),
        (Callable[[], int], REQUIRED),
        (list[list[int]], REQUIRED),
        (list[Order], REQUIRED),
        (str, Depends(Pool)),
        (Annotated[str, Depends(Pool)], REQUIRED),
        (int, typer.Option(1)),
        ("NowhereDefined", REQUIRED),
        (pydantic.create_model("Holder", things=dict), REQUIRED),
    ],
)
async def test_a_parameter_that_can_never_work_is_logged_by_name(caplog, annotation, default):
    console = taking(annotation, default)
    (message,) = caplog.messages
    assert message.startswith("The command f cannot work") and " value" in message
    outcome = await script(console, "f x")
    assert outcome[:2] == (1, "") and " value" in outcome.errors


SHOP = """
import rlserver
console = rlserver.Console()

@console.command
def ship(size: "Size", {}): ...

class Size(str): ...
"""


def test_check_fails_on_such_a_parameter_but_not_on_a_name_defined_later(tmp_path):
    (tmp_path / "good.py").write_text(SHOP.format("count: int"))
    (tmp_path / "bad.py").write_text(SHOP.format("extras: dict"))
    good, bad = (run_cli(tmp_path, "--check", f"{name}:console") for name in ("good", "bad"))
    assert (good.returncode, good.stderr) == (0, "")
    assert bad.returncode == 1 and "ship cannot work: the parameter extras" in bad.stderr
    assert run_cli(tmp_path, "bad:console", input="exit 7\n").returncode == 7


def test_registering_imports_nothing_heavy():
    code = SHOP.format("count: int") + "import sys; print(*{'click', 'rich', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], stderr=subprocess.DEVNULL) == b"\n"


async def test_a_raw_command_gets_its_words_unparsed():
    console, parser = Console(), argparse.ArgumentParser("grep")
    parser.add_argument("-n", type=int)

    @console.command(raw=True)
    def echo(session, words: list[str]):
        """Say the words."""
        return f"{session.user} {words}"

    console.command("grep", raw=True)(lambda words: parser.parse_args(words).n)
    assert (
        await script(console, "echo --help 'a b' -- --json")
    ).output == "test ['--help', 'a b', '--', '--json']\n"
    assert "Say the words." in (await script(console, "help echo")).output
    assert await script(console, "grep -n 3") == (0, "3\n", "")
    assert (await script(console, "grep -n x")).status == 2


@pytest.mark.parametrize(
    ("typed", "added"),
    [
        ("-5 ", "apples "),
        ("-5 apples ", "north "),
        ("-5.5 --note -x apples ", "north "),
        ("--note=a -- -5 apples ", "north "),
        ("--range 1 2 -5 ", "apples "),
        ("-5 apples north ", ""),
    ],
)
async def test_completion_reads_the_line_as_the_parser_does(connect, typed, added):
    console = Console()

    @console.command(complete={"item": ["apples"], "store": ["north"]})
    def adjust(amount: float, item: str, store: str, *, note: str = "", range: tuple[int, int] = (0, 0)): ...

    terminal = await connect(console)
    await terminal.type(f"adjust {typed}\t")
    assert terminal.session.editor.buffer == f"adjust {typed}{added}"
