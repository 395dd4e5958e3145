"""Code that is typed or pasted into the Python shell means what it would in a file."""

import logging
import sys
import textwrap
import threading

import pytest
from support.apps import enter as enter_line
from support.apps import script, shows
from support.servers import command, environment
from support.windows import shows as window_shows
from support.windows import window

import rlserver
from rlserver import PythonShell

SIGN = "def sign(n):\n    if n < 0:\n        return -1\n    return 1\n\nresult = sign(5), sign(-5)\n"
PROGRAMS = [
    SIGN,
    SIGN.replace("    ", "\t"),
    SIGN.replace("    ", "  "),
    textwrap.indent(SIGN, "    "),
    "result = []\ndef f():\n    result.append(1)\n\n    result.append(2)\n\n",
    "class A:\n\n    x = 1\n\n    def f(self):\n        return 2\n\nresult = A().f()\n",
    "if 0:\n    result = 1\n\nelse:\n    result = 2\n\n",
    "if 0: result = 1\nelse: result = 2\n\n",
    'result = """a:\nb\n  c\n\n\td"""\n',
    '    if 1:\n        result = """a\n        b\n  \n"""\n\n',
    "result = [\n    1,\n2,\n]\n",
    "try:\n    1 / 0\nexcept Exception:\n    result = 1\nfinally:\n    pass\n\n",
]


async def enter(terminal, line):
    return await enter_line(terminal, line, ">>>")


def as_a_file(program):
    exec(f"if 1:\n{program}" if program[0] == " " else program, names := {})
    return names["result"]


@pytest.mark.parametrize("dialect", ["zsh", "readline"])
@pytest.mark.parametrize("brackets", [False, True])
@pytest.mark.parametrize("program", PROGRAMS)
async def test_a_paste_means_what_the_file_would(connect, program, brackets, dialect):
    terminal = await connect(PythonShell(names := {}), dialect=dialect)
    keys = program.replace("\n", "\r")
    await terminal.type(f"\x1b[200~{keys}\x1b[201~\r" if brackets else keys)
    assert names.get("result") == as_a_file(program), terminal.screen


async def test_a_paste_that_comes_a_key_at_a_time(connect):
    terminal = await connect(PythonShell(names := {}))
    for key in SIGN.replace("\n", "\r"):
        await terminal.type(key)
    assert names["result"] == (1, -1)


async def test_the_rest_of_a_block_that_comes_late_fails_and_does_not_run(connect):
    terminal = await connect(PythonShell(names := {"done": []}))
    await terminal.type("def purge():\r    pass\r\r")
    assert (await enter(terminal, "    done.append(1)"))[-1].startswith("IndentationError")
    assert names["done"] == []


@pytest.mark.parametrize(
    "pasted",
    [
        "\n\n    x = 20\n    result = x + 1\n",
        ">>> x = 20\n>>> x\n20\n>>> for n in [1]:\n...     result = x + n\n...\n",
        "    >>> print('...')\n    ...\n    >>> result = 21",
    ],
)
async def test_a_paste_from_a_function_or_a_session(connect, pasted):
    terminal = await connect(PythonShell(names := {}))
    await terminal.type(f"\x1b[200~{pasted}\x1b[201~\r")
    assert names["result"] == 21


@pytest.mark.parametrize("dialect", ["zsh", "readline", "tecla", "zoid", "fvwm"])
@pytest.mark.parametrize(
    ("keys", "last_row"),
    [
        ("if a:\rb\relse:", "else:"),
        ("def f():\rif a:\rreturn\relif b:", "    elif b:"),
        ("try:\rif a:\rb\rexcept E:", "except E:"),
        ("if a:\rif b:\rc\r\x7fd\relse:", "else:"),
        ("if a:\rif b:\r\x7f", "    "),
        ("if a:\relsewhere = {1:", "    elsewhere = {1:"),
    ],
)
async def test_moving_out_a_level(connect, dialect, keys, last_row):
    terminal = await connect(PythonShell(), dialect=dialect)
    await terminal.type(keys)
    assert terminal.session.editor.buffer.rpartition("\n")[2] == last_row


async def test_a_future_import_holds_for_the_session():
    code = "from __future__ import annotations\nclass A:\n    def f(self) -> A: pass\nA.f.__annotations__\n"
    assert await script(PythonShell(), stdin=code) == (0, "{'return': 'A'}\n", "")


@pytest.mark.parametrize("thread", [False, True])
async def test_context_variables_last_from_one_statement_to_the_next(thread):
    code = "import decimal\ndecimal.setcontext(decimal.Context(3))\nprint(1 / decimal.Decimal(3))\n"
    assert await script(PythonShell(thread=thread), stdin=code) == (0, "0.333\n", "")


@pytest.mark.parametrize(
    "mention",
    ["f = input", "import getpass; getpass", "def f(): input()", "ask", "[ask, lambda: input()]", "help(1)"],
)
async def test_mentioning_a_name_moves_nothing_to_a_thread(mention):
    names = {"threading": threading, "help": lambda _: names.update(helped=threading.current_thread())}
    code = f"def ask(): return input()\n{mention}\nwhere = threading.current_thread()\n"
    assert (await script(PythonShell(names), code)).status == 0
    assert names["where"] is names.get("helped", names["where"]) is threading.current_thread()


async def test_the_thread_shell_keeps_one_thread_and_has_no_loop():
    code = "import sqlite3; db = sqlite3.connect(':memory:')\ndb.execute('SELECT 7').fetchone()\n"
    code += "await asyncio.sleep(0, 8)\nasyncio.run(asyncio.sleep(0, 9))\n"
    assert await script(PythonShell(thread=True), stdin=code) == (0, "(7,)\n8\n9\n", "")
    console = rlserver.Console()
    assert (
        await script(console, "python --thread asyncio.run(asyncio.sleep(0, 9))", allow=["eval"])
    ).output == "9\n"


@pytest.mark.filterwarnings("default")
async def test_a_warning_reaches_the_user_even_where_warnings_are_logged(caplog):
    logging.captureWarnings(True)
    try:
        outcome = await script(PythonShell(), "import warnings; warnings.warn('mind this')")
    finally:
        logging.captureWarnings(False)
    assert "UserWarning: mind this" in outcome.errors and "mind this" not in caplog.text


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("from os import pathse", "from os import pathsep"),
        ("from os import sep, getcwdb", "from os import sep, getcwdb"),
        ("import colle", "import collections"),
        ("import os, wsgiref.simple_", "import os, wsgiref.simple_server"),
        ("from turtledemo import cloc", "from turtledemo import clock"),
        ('d["al', 'd["alpha"]'),
        ("d['alpha']['i", "d['alpha']['it\\'s']"),
        ("d['alpha'][\"i", "d['alpha'][\"it's\"]"),
    ],
)
async def test_completion_of_imports_and_keys(connect, typed, completed):
    terminal = await connect(PythonShell({"d": {"alpha": {"it's": 1}, 2: 3}}))
    await terminal.type(f"{typed}\t")
    await shows(terminal, f">>> {completed}")
    assert "turtledemo" not in sys.modules


class Queue:
    """Holds jobs."""

    def put(self, job, priority=0, *, after=object()):  # noqa: B008
        """Add a job."""

    def __repr__(self):
        raise RuntimeError


async def test_a_call_s_signature_is_shown_under_the_line(connect):
    terminal = await connect(PythonShell({"queue": Queue()}))
    await terminal.type("queue.put(len('(')")
    assert terminal.screen[-1] == "put(job, priority=0, *, after=...)"
    await terminal.type(")")
    assert terminal.screen == [">>> queue.put(len('('))"]


async def test_question_marks(connect):
    terminal = await connect(PythonShell({"queue": Queue()}), size=(200, 50))
    assert {"Value:     <its repr raised RuntimeError>", "Holds jobs."} < {*await enter(terminal, "queue?")}
    assert '        """Add a job."""' in await enter(terminal, "queue.put??")
    assert await enter(terminal, "'what?'") == ["'what?'"]
    assert (await enter(terminal, "missing?"))[-1].startswith("NameError")


@pytest.mark.parametrize("line", ["help(str)", "help('json')", "list(map(str, range(9999)))"])
async def test_help_and_long_results_are_paged(connect, line):
    terminal = await connect(PythonShell())
    await terminal.type(f"{line}\r")
    await terminal.expect("-- More", 30)
    await terminal.type("q")
    await shows(terminal, ">>>")
    assert len(terminal.scrollback) < 5


async def test_embedded_it_leaves_the_program_s_main_alone():
    main = sys.modules["__main__"]
    await script(PythonShell(), "class Stray: pass")
    assert sys.modules["__main__"] is main and not hasattr(main, "Stray")


async def test_on_its_own_it_is_main_and_has_no_time_limit(tmp_path):
    async with window(command("python"), env=environment(tmp_path)) as terminal:
        await window_shows(terminal, ">>>")
        await terminal.type("class Job: pass\rimport pickle, time; type(pickle.loads(pickle.dumps(Job())))\r")
        await window_shows(terminal, "<class '__main__.Job'>", ">>>")
        await terminal.type("print('asleep'); time.sleep(600)\r")
        await window_shows(terminal, "asleep")
        await terminal.type("\x03")
        await window_shows(terminal, "KeyboardInterrupt", ">>>")
        await terminal.type(
            "import threading; [each.name for each in threading.enumerate() if 'dog' in each.name]\r"
        )
        await window_shows(terminal, "[]", ">>>")
        await terminal.type("\x04")
        assert await terminal.wait_closed() == 0
