import asyncio
import contextlib
import sys
import threading
import warnings
from typing import NamedTuple

import pytest
from support.apps import enter as enter_line
from support.apps import script, shows
from support.eventually import eventually

from rlserver import PythonShell
from rlserver.apps.python.source import is_complete


async def enter(terminal, line):
    return await enter_line(terminal, line, ">>>")


async def test_await_runs_on_the_program_s_loop(connect):
    namespace = {"queue": asyncio.Queue(), "asyncio": asyncio}
    terminal = await connect(PythonShell(namespace))
    await terminal.type("item = await queue.get(); loop = asyncio.get_running_loop(); item\r")
    namespace["queue"].put_nowait("job")
    await shows(terminal, "'job'", ">>>")
    assert namespace["loop"] is asyncio.get_running_loop()


async def test_a_block_is_indented_and_is_one_entry_of_history(connect):
    terminal = await connect(PythonShell())
    await terminal.type("def double(n):\rif n:\rreturn 2 * n\rreturn 0\r\r")
    assert terminal.screen[:4] == [
        ">>> def double(n):",
        "...     if n:",
        "...         return 2 * n",
        "...     return 0",
    ]
    assert await enter(terminal, "double(4)") == ["8"]
    assert len(terminal.session.history) == 2


@pytest.mark.parametrize(
    ("text", "complete"),
    [
        ("", True),
        ("await x", True),
        ("while True: pass", True),
        ("1 +", True),
        ("x = )", True),
        ("\0", True),
        ("(1,", False),
        ("(1,\n", False),
        ("(1,\n2)", True),
        ("'''a\n", False),
        ("x = 1 + \\", False),
        ("@wraps", False),
        ("if x:", False),
        ("if x:\n    await y", False),
        ("if x:\n    y\n    ", True),
        ("if x:\n    ", True),
        ("try:\n    x", False),
        ("async with x:\n    (await y,", False),
    ],
)
def test_when_a_statement_is_complete(text, complete):
    assert is_complete(text) is complete


class Point(NamedTuple):
    label: str


class Trap:
    __slots__ = ("__dict__", "slot")
    sprung = False

    def __init__(self):
        self.slot, self.plain = [], {"key": Point("")}

    def spring(self, *_):
        Trap.sprung = True
        return ""

    danger = __class__ = property(spring)
    __getattr__ = __dir__ = spring


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("len(tra", "len(trap"),
        ("whil", "while"),
        ("trap.dan", "trap.danger"),
        ("trap.slot.app", "trap.slot.append"),
        ("trap.plain['key'].label.upp", "trap.plain['key'].label.upper"),
        ("trap.danger.upp", "trap.danger.upp"),
        ("trap.missing.upp", "trap.missing.upp"),
        ("trap.spring().upp", "trap.spring().upp"),
        ("if x:\r", "if x:\n        "),
    ],
)
async def test_completion_runs_no_code(connect, typed, completed):
    terminal = await connect(PythonShell({"trap": Trap()}))
    await terminal.type(f"{typed}\t")
    assert terminal.session.editor.buffer == completed
    assert not Trap.sprung


async def test_completion_compares_as_the_inputrc_says(connect):
    terminal = await connect(PythonShell({"Job_queue": []}))
    await terminal.session.keys.import_text("set completion-ignore-case on")
    await terminal.type("job_\t.APP\t")
    assert terminal.session.editor.buffer == "Job_queue.append"


async def test_highlighting_results_and_tracebacks(connect):
    terminal = await connect(PythonShell(), size=(40, 24))
    await enter(terminal, "not 'a'")
    assert [terminal.style_at(column, 0) for column in (4, 8)] == ["magenta", "bright_blue"]
    listed = await enter(terminal, "list(range(20))")
    assert len(listed) == 2 and listed[0].endswith(",")
    trace = await enter(terminal, "1 / 0")
    assert trace[0].startswith("Traceback") and "<input " in trace[1] and trace[2] == "    1 / 0"
    assert trace[-1] == "ZeroDivisionError: division by zero"
    assert (await enter(terminal, "1 +"))[-1] == "SyntaxError: invalid syntax"


async def test_each_user_has_their_own_underscore(connect):
    namespace = {}
    ann, bob = await connect(PythonShell(namespace)), await connect(PythonShell(namespace))
    await enter(ann, "1")
    await enter(bob, "20")
    assert (await enter(ann, "_ + 1"), await enter(bob, "_ + 1")) == (["2"], ["21"])
    assert set(namespace) == {"__builtins__"}
    namespace["_"] = "gettext"
    assert await enter(ann, "_") == ["'gettext'"]


async def test_print_from_a_task_reaches_its_user_only(connect, capsys):
    namespace = {"asyncio": asyncio, "go": asyncio.Queue()}
    ann, bob = await connect(PythonShell(namespace)), await connect(PythonShell(namespace))
    await enter(ann, "async def echo():\rwhile word := await go.get(): print(word)\r")
    await enter(ann, "task = asyncio.create_task(echo())")
    await ann.type("typing")
    print("the program's own")
    namespace["go"].put_nowait("tick")
    await shows(ann, "tick", ">>> typing")
    await ann.disconnect()
    for word in ("late", ""):
        namespace["go"].put_nowait(word)
    await namespace["task"]
    assert bob.screen == [">>>"] and capsys.readouterr().out == "the program's own\n"


@pytest.mark.parametrize(
    "code",
    [
        "input('Who? ')",
        "[input('Who? ') for _ in 'x'][0]",
        "(lambda: input('Who? '))()",
        "await ask()",
        "plain()",
    ],
)
async def test_input(connect, code):
    terminal = await connect(PythonShell())
    await enter(terminal, "async def ask(): return input('Who? ')")
    await enter(terminal, "def plain(): return input('Who? ')")
    await terminal.type(f"{code}\r")
    await shows(terminal, "Who?")
    await terminal.type("ann\r")
    await shows(terminal, "Who? ann", "'ann'", ">>>")


async def test_an_attribute_called_input_stays_on_the_loop():
    code = "class Job: input = 1\nJob.input and asyncio.get_running_loop().is_running()"
    assert await script(PythonShell(), code) == (0, "True\n", "")


async def test_input_in_a_task_borrows_the_prompt(connect):
    go = asyncio.Event()
    terminal = await connect(PythonShell({"go": go, "asyncio": asyncio}))
    await enter(terminal, "async def ask(): await go.wait(); print('hello', input('Who? '))")
    await enter(terminal, "task = asyncio.create_task(ask())")
    await terminal.type("half")
    go.set()
    await shows(terminal, "Who?")
    await terminal.type("ann\r")
    await shows(terminal, "Who? ann", "hello ann", ">>> half")


@pytest.mark.parametrize(
    ("line", "status"), [("exit()", 0), ("exit", 0), ("quit(3)", 3), ("raise SystemExit(4)", 4), ("\x04", 0)]
)
async def test_leaving_ends_the_session_only(connect, line, status):
    terminal = await connect(PythonShell())
    await terminal.type(f"{line}\r")
    assert await terminal.wait_closed() == status


async def test_typed_code_can_catch_its_own_exit(connect):
    terminal = await connect(PythonShell({"sys": sys, "suppress": contextlib.suppress}))
    assert await enter(terminal, "with suppress(SystemExit): sys.exit(3)") == []
    assert await enter(terminal, "6 * 7") == ["42"]


async def test_exit_in_a_task_ends_that_task(connect):
    terminal = await connect(PythonShell())
    await enter(terminal, "async def leave(): exit()")
    await enter(terminal, "task = asyncio.create_task(leave())")
    assert await enter(terminal, "task.exception()") == ["Exit(None)"]
    assert (await enter(terminal, "raise KeyboardInterrupt"))[-1] == "KeyboardInterrupt"


async def test_ctrl_c_cancels_an_await(connect):
    terminal = await connect(PythonShell())
    await terminal.type("await asyncio.sleep(60)\r")
    await terminal.type("\x03")
    await shows(terminal, "^C", ">>>")


@pytest.mark.parametrize(
    "code",
    [
        "while True: pass",
        "import time; time.sleep(20)",
        "await asyncio.sleep(0); any(False for _ in iter(int, 1))",
        "import re; re.match('(a+)+$', 'a' * 27 + 'b')",
        "import time\nfor _ in range(500):\n  try: time.sleep(0.05)\n  except: pass\n",
        "async def spin():\n  while True: pass\nawait asyncio.create_task(spin())",
    ],
)
async def test_code_that_holds_the_loop_is_stopped(code):
    outcome = await script(PythonShell(time_limit=0.1), code)
    assert outcome.status == 1
    assert outcome.errors.endswith("HeldTheLoop: stopped after holding the event loop for 0.1 s\n")
    assert "rlserver" not in outcome.errors
    await eventually(lambda: "rlserver watchdog" not in [thread.name for thread in threading.enumerate()])


async def test_the_limit_holds_on_a_loop_that_is_not_the_main_thread_s():
    outcome = await asyncio.to_thread(asyncio.run, script(PythonShell(time_limit=0.1), "while True: pass"))
    assert "HeldTheLoop" in outcome.errors


async def test_a_long_await_is_not_stopped():
    assert await script(PythonShell(time_limit=0.2), "await asyncio.sleep(0.5, 'woke')") == (
        0,
        "'woke'\n",
        "",
    )


async def test_a_script_is_read_as_a_file_would_be():
    code = "def f():\n    a = 1\n\n    return a\n"
    code += "if f() > 1: print('no')\nelse: print('''x\ny''')\nfor n in (1, 2):\n  print(n)"
    assert await script(PythonShell(), stdin=code) == (0, "x\ny\n1\n2\n", "")
    assert (await script(PythonShell(), stdin="1 / 0\n2\n"))[:2] == (1, "2\n")


async def test_typed_code_belongs_to_a_module_that_exists():
    code = "import dataclasses\n@dataclasses.dataclass\nclass Job:\n    size: 'int'\nJob(1), __name__\n"
    assert await script(PythonShell(), stdin=code) == (0, "(Job(size=1), '__main__')\n", "")


def test_checking_a_draft_shows_no_warning_and_does_not_repeat_the_program_s():
    with warnings.catch_warnings(record=True, action="default") as seen:
        is_complete("")
        for _ in range(2):
            warnings.warn("shown once", stacklevel=1)
            assert is_complete("1if 1else 2") and not is_complete("(1if 1else 3,")
    assert [str(each.message) for each in seen] == ["shown once"]
