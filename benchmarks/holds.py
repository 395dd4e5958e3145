"""The longest that rlserver keeps the program's loop from turning, at ten times the usual sizes."""

import asyncio
import random
import subprocess
import sys
import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

from benchmarks.clients import Client, connect
from benchmarks.servers import CLIENT_KEY, ROOT, Server, environment, free_port, wait_until_listening

PROGRAM = [sys.executable, "-m", "benchmarks.ticking"]
WAYS = ("serve", "install")
MARK = ("mark\r", "marked.")
"""A step is some keys, and text that shows that they have been dealt with."""
CLEAR = ("\x05\x15", "")


def paste(text):
    return f"\x1b[200~{text}\x1b[201~"


def completing(size, folder):
    menu = [("\t", "more)"), ("\t", "\x1b[7m"), ("\x1b[C", "\x1b[7m"), ("\x1b[B", "\x1b[7m"), CLEAR]
    for command, count in (("few", size // 10), ("many", size)):
        yield f"Tab, list and menu, {count:,} candidates", [(f"{command} i\t", "\a"), *menu], []
    yield "  in another case", [("many ITEM\t", "\a"), CLEAR], []
    yield "  inside the words", [("many tem\t", "\a"), CLEAR], []
    asked = [("\t", "possibilities"), ("y", "More"), ("q", "")]
    for dialect, steps in {
        "zsh": [("i\t", "\a"), ("\t", "more)")],
        "readline": [("i\t", "\a"), ("\t", "\a"), *asked],
        "tecla": [("i\t", "more)")],
        "zoid": [("i\t", "possibilities"), ("y", "item-0")],
    }.items():
        before = [(f"keys switch {dialect}\r", "mode "), ("plain\r", "plain: ")]
        yield f"  from `readline(completer=)`, {dialect}", [*steps, ("\r", "> ")], before
    before = [("keys reset\r", "mode emacs")]
    yield f"Tab on {size:,} files", [(f"cat {folder}/i\t", "\a"), ("\t", "more)"), CLEAR], before
    yield "  by a wildcard", [(f"cat {folder}/*77\x18g", ""), CLEAR], []


def python(size):
    enter, leave = [("python\r", ">>> ")], [CLEAR, ("exit()\r", "> ")]
    yield "The first Python prompt", [*enter, ("1 + 1\r", ">>> "), *leave], []
    yield f"Tab on {size:,} Python names", [("item\t", "\a"), ("\t", "more)"), *leave], enter
    yield "  on dictionary keys", [("table['i\t", "\a"), ("\t", "more)"), *leave], enter
    steps = [(paste(f"len('{'x' * 10 * size}')"), "')"), ("\r", ">>> "), *leave]
    yield f"A paste of {10 * size:,} B and Enter, Python", steps, enter
    yield (
        "  of code, without Enter",
        [(paste("total = count + 12\n" * (size // 2)), "12"), ("\x03", ">>> "), *leave],
        enter,
    )


def results(size):
    yield f"A text of {size // 4:,} lines", [("text\r", ""), MARK, ("async-text\r", "")], []
    yield "  in the pager", [("paged-text\r", "More"), (" ", "More"), ("q", "> ")], []
    yield f"A table of {size // 10:,} records", [("records\r", "north")], []
    yield "  in the pager", [("paged-records\r", "More"), (" ", "More"), ("q", "> ")], []
    yield "  as JSON", [("records --json\r", "north")], []
    numbers = [(paste("total" + " 1" * (size // 10)), ""), ("\r", f"total {size // 10}.")]
    yield f"A command with {size // 10:,} arguments", numbers, []
    for name, text in (
        ("a word", "x" * 10 * size),
        ("words", "some text " * size),
        ("quotes", "'so' \"me\" " * size),
        ("lines", "x\n" + "some text\n" * (size - 1)),
    ):
        yield f"A paste of {10 * size:,} B and Enter, {name}", [(paste(f"few {text}"), ""), ("\r", "> ")], []
    yield (
        f"`log` under {size // 10:,} records",
        [("flood\r", "flooded."), ("log off\r", "> ")],
        [("log\r", "until")],
    )


def history(size):
    yield f"`history --search` in {size:,} lines", [("history --search nowhere\r", "nowhere\r\n")], []
    yield "`history 0`", [("history 0\r", "More"), ("q", "> "), ("history 0 --json\r", "number")], []
    yield (
        "Ctrl-R",
        [("\x12", "search"), *((key, "") for key in "item-00007z"), ("\x07", ""), ("\x07", "")],
        [],
    )
    yield "The picker", [("\x18\x10", "history:"), *((key, "") for key in "rsk77 n9z"), ("\x07", "")], []


def scenarios(size, folder):
    """Each is its name, the steps that are measured, and the steps that lead up to them."""
    yield "The first command", [MARK], []
    yield "Nothing but a short command", [MARK], []
    yield "`help`", [("help\r", "Built in"), ("help many\r", "Usage")], []
    yield "The first wide character", [("界", "界"), CLEAR], []
    yield "The first table", [("who\r", "bench")], []
    yield from history(size)
    yield from completing(size, folder)
    yield from python(size)
    yield from results(size)


def last_scenarios(size):
    """The tasks stay, and make each later garbage collection long."""
    for count in (size // 10, size):
        steps = [("tasks\r", "tasks like"), ("tasks stack 1\r", "innermost")]
        yield f"`tasks` with {count:,} tasks", steps, [(f"spawn {count}\r", ""), MARK]


class Program:
    """A running `ticking.py`, and the longest gap of each scenario that it has been through."""

    def __init__(self, process, server):
        self._process, self.server, self.gaps = process, server, []

    async def _longest_gap(self):
        self._process.stdin.write(b"\n")
        return tuple(map(float, (await self._process.stdout.readline()).split()))

    @asynccontextmanager
    async def measuring(self, name):
        await self._longest_gap()
        yield
        await asyncio.sleep(0.01)
        self.gaps.append((name, await self._longest_gap()))

    async def play(self, client, scenarios):
        for name, steps, before in scenarios:
            await press(client, before)
            async with self.measuring(name):
                await press(client, [*steps, MARK])


async def press(client, steps):
    for keys, expected in steps:
        client.send(keys.encode())
        if expected:
            await client.expect(expected.encode())
        await client.settle(0.005 if expected else 0.03)


@asynccontextmanager
async def running(way, size, history_file):
    with tempfile.TemporaryDirectory() as name:
        home, port = Path(name), free_port()
        CLIENT_KEY.write_public_key(home / "keys")
        options = {"cwd": ROOT, "env": environment(home), "stdout": subprocess.PIPE}
        importing = [
            "--history-name",
            "bench",
            "--import-history",
            str(history_file),
            "--history-user",
            "bench",
        ]
        subprocess.run([sys.executable, "-m", "rlserver", *importing], check=True, **options)
        process = await asyncio.create_subprocess_exec(
            *PROGRAM, way, str(port), str(size), stdin=subprocess.PIPE, **options
        )
        try:
            if not await wait_until_listening(port, lambda: process.returncode is None):
                raise RuntimeError(f"the program that calls {way} has ended")
            yield Program(process, Server("console", "ssh", port, process.pid, home))
        finally:
            process.kill()
            await process.wait()


async def one_round(way, size, files):
    async with running(way, size, files / "history") as program:
        program.gaps.append(("Start-up", await program._longest_gap()))
        async with program.measuring(f"The first login, with {size:,} lines of history"):
            client = await connect(program.server)
        await program.play(client, scenarios(size, files / "folder"))
        importing = [(f"keys import {files / 'zshrc'}\r", "keys taken")]
        await program.play(client, [(f"`keys import` of {size // 50:,} bindings", importing, [])])
        async with program.measuring("  a login that reads them"):
            (await connect(program.server)).close()
        listing = [("keys show\r", "More"), ("q", "> "), ("bindkey\r", "kill-word"), ("keys\r", "taken")]
        await program.play(client, [("  their listing", listing, [])])
        await press(client, [("keys reset\r", "mode emacs")])
        others = [
            await client._connection.create_session(Client, term_type="xterm", encoding=None)
            for _ in range(size // 200)
        ]
        await program.play(client, [(f"`who` with {len(others):,} sessions", [("who\r", "bench")], [])])
        await program.play(client, last_scenarios(size))
        client.close()
        return program.gaps


def write_files(files, size):
    names = [f"item-{number:06}" for number in random.Random(0).sample(range(size), size)]
    (files / "history").write_text("".join(f"restock {name} --count 12 --place north\n" for name in names))
    (files / "zshrc").write_text(
        "".join(f"bindkey '^Xz{number:04}' kill-word\n" for number in range(size // 50))
    )
    (files / "folder").mkdir()
    for name in names:
        (files / "folder" / name).touch()


async def longest_gaps(size, rounds):
    """For each scenario, its name and, for each way to host, the least of the rounds' (clock, CPU) gaps."""
    with tempfile.TemporaryDirectory() as name:
        write_files(files := Path(name), size)
        results = [[await one_round(way, size, files) for _ in range(rounds)] for way in WAYS]
    return [
        (name, [tuple(min(each[number][1][clock] for each in way) for clock in (0, 1)) for way in results])
        for number, (name, _) in enumerate(results[0][0])
    ]
