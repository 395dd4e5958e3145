"""Large completions and results are right, and are made in pieces. The work is counted, not timed."""

import asyncio
import gc
import json
import random
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path

import pytest
from support.eventually import eventually
from support.screens import paste

import rlserver
from rlserver import Completion, testing
from rlserver.limits import Limits

NAMES = [f"item_{number:05}" for number in random.Random(0).sample(range(20_000), 20_000)]
IMPATIENT = Limits(time_slice=1e-9)


def shop():
    console = rlserver.Console(namespace={**dict.fromkeys(NAMES), "table": dict.fromkeys(NAMES)})

    @console.command(complete={"item": NAMES})
    def sell(item: str):
        pass

    @console.command
    def cat(file: Path):
        pass

    return console


@contextmanager
def calls_in_each_turn():
    """How many functions the loop's thread calls between two polls of its sockets."""
    turns = [0]

    def count(frame, event, argument):
        if event == "call" and frame.f_code.co_name == "_run_once":
            turns.append(0)
        turns[-1] += event in ("call", "c_call")

    sys.setprofile(count)
    try:
        yield turns
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize(
    ("before", "typed", "completed"),
    [
        ("", "sell i", "sell item_"),
        ("", "sell ITE", "sell item_"),
        ("", "sell tem", "sell item_"),
        ("python\r", "item", "item_"),
        ("python\r", "table['i", "table['item_"),
    ],
)
async def test_the_loop_turns_while_the_console_completes(before, typed, completed):
    async with testing.connect(shop(), limits=IMPATIENT, allow=["eval"]) as terminal:
        await terminal.type(before + typed)
        await terminal.expect(typed)
        with calls_in_each_turn() as turns:
            await terminal.type("\t")
            await terminal.expect(completed)
        assert terminal.session.editor.buffer == completed
        assert max(turns) < len(NAMES)


@pytest.mark.parametrize("dialect", ["zsh", "readline", "tecla", "zoid"])
async def test_the_loop_turns_while_a_dialect_completes_and_lists(dialect):
    async def app(session):
        await session.readline("> ", completer=NAMES)

    keys = {"zsh": "\t\t", "readline": "\t\t\ty", "tecla": "\t", "zoid": "\ty"}[dialect]
    async with testing.connect(app, limits=IMPATIENT, dialect=dialect) as terminal:
        with calls_in_each_turn() as turns:
            await terminal.type("i" + keys)
        assert b"item_00000" in terminal.output
        assert max(turns) < len(NAMES)


async def test_a_menu_keeps_few_objects_and_a_step_looks_only_at_what_is_on_view():
    async with testing.connect(shop()) as terminal:
        await terminal.type("sell item_19999\t\x15")
        gc.collect()
        objects = len(gc.get_objects())
        await terminal.type("sell item_\t")
        await terminal.expect("more)")
        assert len(gc.get_objects()) - objects < len(NAMES) / 10
        with calls_in_each_turn() as turns:
            await terminal.type("\t\x1b[C\x1b[A")
        assert sum(turns) < 2 * len(NAMES)
        assert terminal.session.editor.buffer == "sell item_03333"


async def test_the_program_may_change_what_its_completer_went_through():
    stock = dict.fromkeys(NAMES)

    async def app(session):
        def names(word):
            asyncio.get_running_loop().call_soon(stock.clear)
            return (Completion(name) for name in stock)

        await session.readline("> ", completer=names)

    async with testing.connect(app, limits=IMPATIENT) as terminal:
        await terminal.type("i\t")
        assert terminal.session.editor.buffer == "item_"


async def test_every_file_of_a_large_folder_can_be_completed(tmp_path):
    for name in NAMES[:11_000]:
        (tmp_path / f"{name}.txt").touch()
    last = [path.name for path in tmp_path.iterdir()][-1]

    async def plain(session):
        await session.readline("> ")

    for app in (plain, shop()):
        async with testing.connect(app, allow=["files"], size=(200, 24)) as terminal:
            await terminal.type(f"cat {tmp_path}/{last[:-2]}\t")
            await terminal.expect(last)


@pytest.mark.parametrize("record", [{"name": "界x", "count": 7}, dict.fromkeys("abcdefghijkl", "word")])
async def test_a_long_table_looks_like_a_short_one(record):
    console = rlserver.Console()

    @console.command
    def rows(count: int):
        return [record] * count

    async with testing.connect(console) as terminal:
        short, long = await terminal.run("rows 2"), await terminal.run("rows 150")
        assert long.startswith(short) and long.count(str(list(record.values())[-1])) >= 150


async def test_a_long_table_folds_what_does_not_fit():
    console = rlserver.Console()
    console.command("rows")(lambda: [{"id": 1, "note": "x" * 50}] * 101)
    async with testing.connect(console, size=(40, 24)) as terminal:
        rows = [row.rstrip() for row in (await terminal.run("rows")).splitlines()]
        assert rows == ["id  note", *["1   " + "x" * 36, "    " + "x" * 14] * 101]


async def test_a_long_text_and_a_long_history_come_whole():
    console = rlserver.Console()
    console.command("text")(lambda: "\r\n".join(NAMES))
    async with testing.connect(console, history=NAMES[:2500], size=(80, 24)) as terminal:
        assert (await terminal.run("text")).splitlines() == NAMES
        found = json.loads(await terminal.run("history 0 --search 77 --json"))[:-1]
        assert found == [
            {"number": n, "line": line} for n, line in enumerate(NAMES[:2500], 1) if "77" in line
        ]


async def test_a_long_rc_file_is_not_read_on_the_loop():
    rc = "".join(f"bindkey '^Xz{number:03}' kill-word\n" for number in range(500))
    async with testing.connect(rlserver.Console()):
        pass  # The first session imports the editor.
    with calls_in_each_turn() as turns:
        async with testing.connect(rlserver.Console(), rc=rc) as terminal:
            await terminal.type("keys switch emacs\r")
            await terminal.expect("500 keys taken")
            assert terminal.session.editor.keymaps["main"]["\x18z499"] == "kill-word"
    assert max(turns) < 100_000


async def test_thousands_of_arguments_are_not_parsed_on_the_loop():
    console = rlserver.Console()

    @console.command
    def total(numbers: list[int]):
        return sum(numbers)

    async with testing.connect(console) as terminal:
        await terminal.run("total 1")
        await terminal.type(paste("total" + " '2'" * 10_000))
        with calls_in_each_turn() as turns:
            await terminal.type("\r")
            await eventually(lambda: b"20000" in terminal.output)
        assert max(turns) < 100_000


def test_no_library_is_imported_on_the_loop():
    program = """
        import asyncio, sys, threading
        import rlserver
        from rlserver import testing

        def note(event, arguments):
            if event == "import" and threading.current_thread() is threading.main_thread():
                print(arguments[0].partition(".")[0])

        async def main():
            async with testing.connect(rlserver.Console(), allow=["eval"]) as terminal:
                sys.addaudithook(note)
                for line in ("help who", "who", "history", "python", "1 + 1"):
                    await terminal.run(line)
                assert {"click", "rich", "pygments"} <= sys.modules.keys()

        asyncio.run(main())
    """
    run = subprocess.run([sys.executable, "-c", textwrap.dedent(program)], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert not {"click", "rich", "pygments"} & set(run.stdout.split())
