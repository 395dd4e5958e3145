"""Typed functions as commands."""

import asyncio
import enum
import shlex
import subprocess
import sys
import threading
import time
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from getpass import getpass
from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Literal, NewType
from uuid import UUID

import click
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.table import Table
from support.apps import enter, rows, script, shows
from support.eventually import eventually
from support.leaks import no_leaks

from rlserver import Console, Session
from rlserver.apps.console.words import quote, split


class Size(enum.Enum):
    SMALL = 1
    LARGE = 2


@pytest.fixture
def console():
    console = Console()

    @console.command
    def add(a: int, b: Annotated[int, "The other number."] = 1, *, times: float = 1, loud: bool = False):
        """Add two numbers."""
        return f"{(a + b) * times:g}" + "!" * loud

    @console.command(complete={"name": lambda: ["alpha", "big job"], "owner": ["ann", "bob"]})
    async def make(name: str, size: Size = Size.SMALL, *, speed: Literal["fast", "slow"] = "slow", owner=""):
        return f"{name}|{size.name}|{speed}|{owner}"

    @console.command("cache clear")
    async def clear(session: Session, *keys: str, tag: list[int] | None = None, wait: bool = True):
        return f"{session.user} {keys} {tag} {wait}"

    @console.command
    def fail():
        raise ValueError("no\nsuch \x1b[2Jjob")

    return console


@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("add 2", "3"),
        ("add -2 -3", "-5"),
        ("add -2 --times -2 --loud", "2!"),
        ("add 2 3 --times=1.5 --loud", "7.5!"),
        ("make 'a b' large --speed fast", "a b|LARGE|fast|"),
        (r"make a\ \"b $HOME --owner ~", None),
        ("make $HOME --owner ~", "$HOME|SMALL|slow|~"),
        ("cache clear", "test () None True"),
        ("cache clear a b --tag 1 --tag 2 --no-wait", "test ('a', 'b') [1, 2] False"),
        ("cache clear -- --help", "test ('--help',) None True"),
    ],
)
async def test_arguments_reach_the_function(console, line, output):
    outcome = await script(console, line)
    assert outcome[:2] == ((0, f"{output}\n") if output else (2, ""))


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("ad 1", 127, "Unknown command: ad. Did you mean add?"),
        ("zzzzzz", 127, "Unknown command: zzzzzz. Type help for a list."),
        ("cache claer", 127, "cache: Unknown command: claer. Did you mean clear?"),
        ("cache", 2, "cache: one of these must follow: clear"),
        ("add", 2, "add: Missing argument 'A'."),
        ("add x", 2, "'x' is not a valid integer"),
        ("add 1 --lod", 2, "--loud"),
        ("make a huge", 2, "'huge' is not one of 'small', 'large'"),
        ("fail", 1, r"fail: ValueError: no\nsuch \x1b[2Jjob"),
    ],
)
async def test_bad_input_gets_one_line_and_stays_in_history(console, connect, line, status, message):
    outcome = await script(console, line)
    assert outcome[:2] == (status, "")
    assert message in outcome.errors and outcome.errors.count("\n") == 1
    terminal = await connect(console, size=(200, 24))
    assert await enter(terminal, line) == [outcome.errors.rstrip()]
    assert list(terminal.session.history) == [line]


async def test_other_types_and_annotations_that_are_text(console):
    @console.command
    def plan(
        day: "datetime",
        key: UUID,
        address: IPv4Address,
        *,
        maxTries: Annotated[int, click.IntRange(1, 9)] = 1,
    ) -> "OnlyForTypeCheckers":  # noqa: F821
        return f"{day:%A} {key.int} {address.is_loopback} {maxTries}"

    line = f"plan 2024-01-01 {UUID(int=5)}"
    assert await script(console, f"{line} 127.0.0.1 --maxTries 2") == (0, "Monday 5 True 2\n", "")
    assert "not in the range" in (await script(console, f"{line} 127.0.0.1 --maxTries 10")).errors
    assert (await script(console, f"{line} nowhere")).status == 2


def taking(annotation, *default):
    """A console whose command `f` shows the one value that it gets."""

    def f(value):
        return repr(value)

    f.__annotations__["value"], f.__defaults__ = annotation, default
    console = Console()
    console.command(f)
    return console


@pytest.mark.parametrize(
    ("annotation", "words", "value"),
    [
        (tuple[int, ...], "1 2", (1, 2)),
        (tuple[str, int], "a 2", ("a", 2)),
        (set[int], "1 2 1", {1, 2}),
        (list, "ab", ["ab"]),
        (int | float, "1", 1),
        (int | float | None, "1.5", 1.5),
        (NewType("Id", int), "7", 7),
        (bytes, "ab", b"ab"),
        (Decimal, "1.10", Decimal("1.10")),
        (date, "2024-01-02", date(2024, 1, 2)),
        (datetime, "2024-01-02T03:04Z", datetime(2024, 1, 2, 3, 4, tzinfo=UTC)),
        (timedelta, "90", timedelta(seconds=90)),
    ],
)
async def test_a_value_has_the_type_that_was_declared(annotation, words, value):
    assert await script(taking(annotation), f"f {words}") == (0, f"{value!r}\n", "")


@pytest.mark.parametrize(
    ("annotation", "status", "message"),
    [
        (Decimal, 2, "'x' is not a valid Decimal"),
        (date, 2, "'x'"),
        (int | float, 2, "'x' is not a valid integer or float"),
        (str | Path, 126, "--allow files"),
        (dict[str, int], 1, "cannot be made from a word"),
        ("Unknown", 1, "the annotation of value needs Unknown"),
    ],
)
async def test_a_value_that_cannot_be_made(annotation, status, message):
    outcome = await script(taking(annotation), "f x")
    assert outcome.status == status and message in outcome.errors


async def test_a_flag_may_be_left_undecided():
    outcome = await script(taking(bool | None, None), stdin="f\nf --value\nf --no-value\n")
    assert outcome.output.split() == ["None", "True", "False"]


@pytest.mark.parametrize("declared", ["session", "who: 'Session'", "who: 'rlserver.Session | None' = None"])
async def test_the_session_is_given_even_if_its_module_does_not_import_the_name(declared):
    console, module = Console(), {}
    exec(f"def me({declared}): return {declared.partition(':')[0]}.user", module)
    console.command(module["me"])
    assert await script(console, "me") == (0, "test\n", "")


async def test_too_many_words(console):
    assert await script(console, "add" + " 1" * 400_000) == (2, "", "add: more than 10,000 arguments\n")


async def test_only_unexpected_failures_are_logged(console, caplog):
    @console.command
    def refuse():
        raise Console.Error("the queue is closed", 3)

    assert await script(console, "refuse") == (3, "", "refuse: the queue is closed\n")
    assert not caplog.records
    await script(console, "fail")
    assert "Traceback" in caplog.text


async def test_a_failure_in_a_task_group_is_shown_by_its_cause(console):
    async def refuse():
        raise Console.Error("the queue is closed", 3)

    @console.command
    async def spread():
        async with asyncio.TaskGroup() as group:
            group.create_task(refuse())

    assert await script(console, "spread") == (3, "", "spread: the queue is closed\n")


async def test_a_command_cannot_end_the_session_by_accident(console, connect):
    @console.command
    def leave():
        sys.exit(4)

    @console.command
    async def orphan():
        future = asyncio.Future()
        future.cancel()
        await future

    terminal = await connect(console)
    assert await enter(terminal, "leave") == []
    assert await enter(terminal, "orphan") == ["orphan: CancelledError"]
    assert (await script(console, "leave")).status == 4


async def test_a_script_goes_on_after_a_failure_and_reports_it(console):
    text = "\ufeff# don't mind me\r\nadd 1\r\n\r\nadd\r\n  add 2"
    assert await script(console, stdin=text) == (2, "2\n3\n", "add: Missing argument 'A'.\n")
    assert await script(console, stdin="add 1\nexit 7\nadd 2\n") == (7, "2\n", "")


async def test_a_paste_runs_line_by_line_up_to_a_failure(console, connect):
    terminal = await connect(console)
    await terminal.type("\x1b[200~add 1\radd\radd 5\x1b[201~\r")
    await shows(terminal, "2", "add: Missing argument 'A'.", ">")


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("ma", "make "),
        ("cache c", "cache clear "),
        ("help cache c", "help cache clear "),
        ("make a", "make alpha "),
        ("make b", r"make big\ job "),
        ('make "big j', 'make "big job" '),
        ("make x l", "make x large "),
        ("make --sp", "make --speed "),
        ("make --speed f", "make --speed fast "),
        ("make --speed=f", "make --speed=fast "),
        ("make --owner b", "make --owner bob "),
        ("make --owner=a", "make --owner=ann "),
        ("make --owner bob a", "make --owner bob alpha "),
        ("make x a", "make x a"),
    ],
)
async def test_tab(console, connect, typed, completed):
    terminal = await connect(console)
    await terminal.type(f"{typed}\t")
    assert terminal.session.editor.buffer == completed


@pytest.mark.parametrize("dialect", ["zsh", "readline"])
@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("MA", "make "),
        ("help cache C", "help cache clear "),
        ("make B", r"make big\ job "),
        ("make x L", "make x large "),
        ("make --SP", "make --speed "),
        ("make --speed=F", "make --speed=fast "),
        ("make --owner B", "make --owner bob "),
    ],
)
@pytest.mark.parametrize("asked", [False, True])
async def test_tab_ignores_case_if_asked_or_if_nothing_else_matches(
    console, connect, dialect, typed, completed, asked
):
    terminal = await connect(console, dialect=dialect)
    terminal.session.editor.options.ignore_case = asked
    await terminal.type(f"{typed}\t")
    assert terminal.session.editor.buffer == completed


async def test_an_async_function_may_give_the_values(console, connect):
    async def hosts(prefix):
        await asyncio.sleep(0)
        return [f"{prefix}.example"]

    console.command("ping", complete={"host": hosts})(lambda host: host)
    terminal = await connect(console)
    await terminal.type("ping db\t")
    assert terminal.screen == ["> ping db.example"]


async def test_highlighting(console, connect):
    terminal = await connect(console)
    await terminal.type("make 'x' --speed 12 y")
    styles = [terminal.style_at(column, 0) for column in (2, 7, 11, 19, 22)]
    assert styles == ["bold bright_blue", "magenta", "bright_blue", "magenta", ""]
    await terminal.type("\x15ma")
    assert terminal.style_at(2, 0) == ""
    await terminal.type("x")
    assert terminal.style_at(2, 0) == "red"


async def test_a_letter_of_a_plain_argument_costs_one_byte(console, connect):
    terminal = await connect(console)
    await terminal.type("make a")
    before = terminal.output
    await terminal.type("b")
    assert terminal.output == before + b"b"


async def test_help_comes_from_the_function(console):
    text = (await script(console, "help add")).output
    assert text == (await script(console, "add --help")).output
    for part in ("Usage: add [OPTIONS] A [B]", "Add two numbers.", "The other number.", "--times FLOAT"):
        assert part in text


async def test_a_plain_function_leaves_the_loop_free_and_prints_to_its_user(console, connect, capsys):
    gate = threading.Event()

    @console.command
    def hold(session: Session):
        print("held by", session.user)
        gate.wait(30)
        print("oops", file=sys.stderr)

    ann, bob = await connect(console, user="ann"), await connect(console, user="bob")
    await ann.type("hold\r")
    await ann.expect("held by ann")
    print("the program's own")
    assert await enter(bob, "add 1") == ["2"]
    gate.set()
    await shows(ann, "> hold", "held by ann", "oops", ">")
    assert capsys.readouterr() == ("the program's own\n", "")


def flood_print():
    while True:
        print("x" * 70)


def flood_session(session: Session):
    while True:
        session.print("x" * 70)


def flood_yield():
    while True:
        yield "x" * 70


async def flood_async():
    while True:
        yield "x" * 70


def spin():
    print("x" * 70)
    while True:
        pass


def doze():
    print("x" * 70)
    while True:
        time.sleep(0.01)


@pytest.mark.parametrize("function", [flood_print, flood_session, flood_yield, flood_async, spin, doze])
async def test_ctrl_c_ends_a_command_and_its_thread(console, connect, function):
    console.command("go")(function)
    terminal = await connect(console)
    terminal.stop_reading()
    await terminal.type("go\r")
    await asyncio.sleep(0.05)
    await terminal.type("\x03")
    await terminal.resume_reading()
    await eventually(lambda: not any(t.name.startswith("rlserver ") for t in threading.enumerate()))
    await terminal.type("add 40 2\r")
    await eventually(lambda: b"42\r\n" in terminal.output)
    assert b"xxx" not in terminal.output.partition(b"^C")[2]
    assert b"dropped" not in terminal.output


async def test_a_fast_thread_loses_no_output(console):
    @console.command
    def count():
        for number in range(30_000):
            print(f"{number:070}")

    assert (await script(console, "count")).output.split() == [f"{number:070}" for number in range(30_000)]


async def test_confirmation(console, connect):
    console.command("drop", confirm="Drop {name}?")(lambda name: f"dropped {name}")
    terminal = await connect(console)
    await terminal.type("drop a\r\rdrop b\ry\r")
    await shows(terminal, "Drop a? [y/N]", "drop: cancelled", "> drop b", "Drop b? [y/N] y", "dropped b", ">")
    assert list(terminal.session.history) == ["drop a", "drop b"]
    assert await script(console, "drop a") == (2, "", "drop: in a script this needs --yes\n")
    assert await script(console, "drop a --yes") == (0, "dropped a\n", "")


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda password: len(password), {"secret": "password"}),
        (lambda: len(getpass()), {}),
        (lambda: len(click.prompt("Password", hide_input=True)), {}),
    ],
)
async def test_secrets_are_neither_shown_nor_kept(console, connect, function, options):
    console.command("login", **options)(function)
    terminal = await connect(console)
    await terminal.type("login\r")
    await terminal.expect("Password:")
    await terminal.type("s3cret\r")
    await shows(terminal, "Password:", "6", ">")
    assert b"s3cret" not in terminal.output
    assert list(terminal.session.history) == ["login"]


async def test_input_in_a_plain_function(console, connect):
    console.command("greet")(lambda: "hello " + input("Name? "))
    async with no_leaks():
        terminal = await connect(console)
        for keys, result in [("ann\r", "hello ann"), ("\x04", "greet: cancelled"), ("\x03", "Name?")]:
            await terminal.type("greet\r")
            await shows(terminal, "Name?")
            await terminal.type(keys)
            await shows(terminal, result, ">")
        await terminal.type("greet\r")
        await shows(terminal, "Name?")
        await terminal.disconnect()


async def test_a_table_fits_the_user(console, connect):
    @console.command
    async def wide():
        table = Table("name", expand=True)
        table.add_row("x", style="#ff0000")
        return table

    terminal = await connect(console, size=(30, 24), term="xterm")
    assert {len(row) for row in await enter(terminal, "wide")} == {30}
    assert b"38;" not in terminal.output
    assert "\x1b" not in (await script(console, "wide")).output


@pytest.mark.parametrize("pager", [False, True])
async def test_a_long_table_is_laid_out_off_the_loop(console, connect, pager):
    threads = set()

    class Cell:
        def __rich__(self):
            threads.add(threading.current_thread())
            return "cell"

    @console.command(pager=pager)
    async def many():
        table = Table("N", "WHAT", box=None, pad_edge=False)
        for number in range(150):
            table.add_row(str(number), Cell())
        return table

    terminal = await connect(console, size=(80, 200))
    shown = await enter(terminal, "many")
    assert [row.split() for row in shown] == [["N", "WHAT"], *([str(n), "cell"] for n in range(150))]
    assert threads and threading.current_thread() not in threads


@pytest.mark.parametrize("term", ["xterm", "dumb"])
@pytest.mark.parametrize("lazy", [True, False])
async def test_pager(console, connect, term, lazy):
    lines = [f"line {number}" for number in range(100)]
    console.command("long", pager=True)(lambda: iter(lines) if lazy else "\n".join(lines))
    terminal = await connect(console, size=(50, 6), term=term)
    for keys, last in [("long\r", 4), (" ", 9), ("\r", 10)]:
        await terminal.type(keys)
        await shows(terminal, f"line {last}", "-- More: Space, Enter, a(ll), q(uit) --")
    await terminal.type("q")
    await shows(terminal, ">")
    assert [row for row in rows(terminal) if row] == ["> long", *lines[:11], ">"]
    assert (await script(console, "long")).output.splitlines() == lines


@pytest.mark.parametrize("name", ["plain", "awaited"])
async def test_progress(console, connect, name):
    gate = threading.Event()

    @console.command
    def plain():
        for number in console.track(range(4), "Copying"):
            if number == 2:
                print("half")
                gate.wait(30)
        return "done"

    @console.command
    async def awaited():
        async for number in console.track(range(4), "Copying"):
            if number == 2:
                print("half")
                await eventually(gate.is_set)
        return "done"

    terminal = await connect(console)
    await terminal.type(f"{name}\r")
    await eventually(lambda: "half" in terminal.screen and terminal.screen[-1].endswith("2/4"))
    gate.set()
    await shows(terminal, "done", ">")
    assert terminal.screen[1:3] == ["half", f"Copying {'━' * 40} 4/4"]
    assert await script(console, name) == (0, "half\ndone\n", "")


async def test_ctrl_c_takes_a_progress_bar_away(console, connect):
    @console.command
    async def slow():
        async for _ in console.track(range(4)):
            await asyncio.sleep(60)

    terminal = await connect(console)
    await terminal.type("slow\r")
    await terminal.expect("0/4")
    await terminal.type("\x03")
    await shows(terminal, "> slow", "^C", ">")


async def test_a_command_for_named_users(console, connect):
    console.command("wipe", users=["ann"])(lambda: "wiped")
    console.restrict("cache", "ann")
    assert await script(console, "wipe", user="ann") == (0, "wiped\n", "")
    assert await script(console, "wipe", user="bob") == (126, "", "wipe: not allowed for the user bob\n")
    assert (await script(console, "'cache' clear", user="bob")).status == 126
    assert "wipe" not in (await script(console, "help", user="bob")).output
    terminal = await connect(console, user="bob")
    await terminal.type("wi\t cache c\t")
    assert terminal.session.editor.buffer == "wi cache c"


async def test_a_path_needs_permission(console, connect, tmp_path):
    @console.command
    def cat(file: Path):
        return file.read_text()

    (tmp_path / "notes").write_text("text")
    line = f"cat {tmp_path}/notes"
    assert await script(console, line) == (126, "", "cat: not allowed: the server needs --allow files\n")
    assert await script(console, line, allow=["files"]) == (0, "text\n", "")
    for allow, completed in [([], line[:-2]), (["files"], f"{line} ")]:
        terminal = await connect(console, allow=allow)
        await terminal.type(f"{line[:-2]}\t")
        assert terminal.session.editor.buffer == completed


def test_mistakes_in_a_declaration_are_named(console):
    with pytest.raises(ValueError, match="already a command called add"):
        console.command("add")(lambda: None)
    with pytest.raises(ValueError, match="no parameter called nmae"):
        console.command("x", complete={"nmae": []})(lambda name: None)
    with pytest.raises(KeyError, match="no command called nothing"):
        console.remove("nothing")


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("ab '\"\\\n$")), st.sampled_from(["", "'", '"']))
def test_quoting_agrees_with_shlex(words, mark):
    assert [word.text for word in split(shlex.join(words))] == words
    assert shlex.split(" ".join(quote(word, mark) for word in words)) == words


def test_the_first_prompt_needs_no_heavy_library():
    code = """
import asyncio, sys, rlserver.testing
from rlserver.apps.default import console
async def main():
    async with rlserver.testing.connect(console) as terminal:
        await terminal.type("help\\rsta")
        assert b"wall" in terminal.output
asyncio.run(main())
print(*{"click", "rich", "pygments"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code]) == b"\n"


async def test_ctrl_c_reaches_a_block_in_which_a_generator_has_yielded(connect):
    console = Console()

    @console.command
    async def count(session):
        async with session.interruptible():
            while True:
                yield "tick"
        yield "after the block"

    terminal = await connect(console)
    await terminal.type("count\r")
    await terminal.expect("tick", 30)
    await terminal.type("\x03")
    await shows(terminal, "after the block", ">")
