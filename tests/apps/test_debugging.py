"""pdb in a session, and the commands that look at a program, where the session shares its loop."""

import asyncio
import json
import signal
import sys
import threading

import pytest
from support.apps import script, shows
from support.eventually import eventually

import rlserver
from rlserver import Console, PythonShell


def divide(total, parts):
    return total / parts


def handle(order, done):
    rlserver.breakpoint()
    order += "!"
    done.append((order, sys.gettrace()))


def start(order, done):
    (thread := threading.Thread(target=handle, args=[order, done], name=order)).start()
    return thread


async def waiting(connect):
    terminal = await connect(Console(), allow=["eval"])
    await terminal.type("debug\r")
    await terminal.expect("Waiting for rlserver.breakpoint()", 30)
    return terminal


def test_with_nobody_waiting_a_breakpoint_returns_at_once():
    handle("pears", done := [])
    assert done == [("pears!", sys.gettrace())]


@pytest.mark.parametrize(
    "leaving", ["quit\r", "continue\r", "\x04", "break divide\rexit\r", "next\rq\r", None]
)
async def test_however_the_user_leaves_the_program_goes_on(connect, leaving):
    terminal, handler = await waiting(connect), signal.getsignal(signal.SIGINT)
    thread = start("pears", done := [])
    await shows(terminal, "(Pdb)")
    await terminal.type("\x03order = order.upper()\rrestart\rraise SystemExit\r")
    await shows(terminal, "*** SystemExit", "(Pdb)")
    await (terminal.type(leaving) if leaving else terminal.disconnect())
    await asyncio.to_thread(thread.join, 30)
    assert done == [("PEARS!", None)] and signal.getsignal(signal.SIGINT) is handler


async def test_two_users_each_get_a_stop_in_turn(connect):
    ann, bob, done = await waiting(connect), await waiting(connect), []
    assert "after 1 already waiting" in "".join(bob.screen)
    for terminal, order in (ann, "first"), (bob, "second"):
        start(order, done)
        await shows(terminal, "(Pdb)")
    for terminal, order in (bob, "second"), (ann, "first"):
        await terminal.type("p order\rc\r")
        await shows(terminal, f"'{order}'", "(Pdb) c", "The program goes on.", ">")
    await eventually(lambda: len(done) == 2)


async def test_a_breakpoint_on_the_session_s_own_loop_is_passed_over(connect):
    terminal = await waiting(connect)
    handle("pears", done := [])
    await terminal.expect("rlserver.install")
    assert done


async def test_giving_up_leaves_no_one_waiting(connect):
    terminal = await waiting(connect)
    await terminal.type("\x03")
    await shows(terminal, "^C", ">")
    await asyncio.to_thread(start("pears", done := []).join, 30)
    assert done


async def test_debug_last():
    console = Console()
    console.command("share")(lambda: divide(7, 0))
    outcome = await script(
        console, stdin="debug last\nshare\ndebug last\np total\nup\nq\nstatus\n", allow=["eval"]
    )
    assert "nothing has failed" in outcome.errors
    assert "in divide" in outcome.output.replace(")divide", " in divide") and "\n7\n" in outcome.output
    assert "uptime" in outcome.output


@pytest.mark.parametrize("thread", [False, True])
@pytest.mark.parametrize(
    "lines",
    [
        ["divide(7, 0)", "import pdb; pdb.pm()"],
        ["def f(total): breakpoint(); return total", "f(7)"],
        ["total = 7; breakpoint()"],
    ],
)
async def test_the_debugger_at_the_python_prompt(connect, lines, thread):
    terminal = await connect(PythonShell({"divide": divide}, thread=thread))
    await terminal.type("".join(f"{line}\r" for line in lines))
    await shows(terminal, "(Pdb)")
    await terminal.type("tota\t * 6\r")
    await shows(terminal, "42", "(Pdb)")
    await terminal.type("quit\r'after'\r")
    await shows(terminal, "'after'", ">>>")


@pytest.mark.parametrize(
    "line", ["debug", "debug last", "memory", "memory trace on", "profile 1", "threads --locals"]
)
async def test_what_can_slow_or_read_the_program_needs_eval(line):
    assert (await script(Console(), line, allow=["files"])).status == 126


class Unprintable:
    def __repr__(self):
        raise ValueError


async def test_source_lines_and_locals_need_their_permissions():
    async def hold(thing):
        await asyncio.Event().wait()

    task = asyncio.create_task(hold(Unprintable()), name="holder")
    assert "Event().wait()" not in (await script(Console(), "tasks stack holder")).output
    assert "Event().wait()" in (await script(Console(), "tasks stack holder", allow=["files"])).output
    shown = await script(Console(), "tasks stack holder --locals", allow=["eval"])
    assert shown.status == 0 and "thing = <Unprintable" in shown.output
    task.cancel()


async def test_ten_thousand_alike_tasks_are_one_row_while_others_come_and_go():
    async def churn():
        while True:
            await asyncio.gather(*(asyncio.sleep(0) for _ in range(50)))

    async def parent():
        async with asyncio.TaskGroup() as group:
            for _ in range(10_000):
                group.create_task(asyncio.sleep(600))

    tasks = [asyncio.create_task(parent(), name="parent"), asyncio.create_task(churn())]
    await asyncio.sleep(0)
    listing = (await script(Console(), "tasks")).output
    assert "10,000 tasks like" in listing and listing.count("\n") < 30
    assert "Waits for 10,000 tasks" in (await script(Console(), "tasks stack parent")).output
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)


async def test_tasks_says_where_a_task_was_created_when_asyncio_knows():
    asyncio.get_running_loop().set_debug(True)
    task, line = asyncio.create_task(asyncio.sleep(600), name="napper"), sys._getframe().f_lineno
    (row,) = [
        row for row in json.loads((await script(Console(), "tasks --json")).output) if row["name"] == "napper"
    ]
    assert row["created_at"] == f"test_debugging.py:{line}"
    task.cancel()


async def test_a_task_s_stack_as_json():
    async def parent(child):
        await child

    child = asyncio.create_task(asyncio.sleep(600), name="child")
    task = asyncio.create_task(parent(child), name="parent")
    shown = await script(Console(), "tasks stack parent --json --locals", allow=["eval"])
    task.cancel()
    tree = json.loads(shown.output)
    assert (tree["tasks"], tree["state"], tree["stack"][0]["file"]) == (["parent"], "waiting", __file__)
    assert list(tree["stack"][0]["locals"]) == ["child"]
    assert [(each["tasks"], each["stack"][-1]["function"]) for each in tree["waits_for"]] == [
        (["child"], "sleep")
    ]


def share(order, ready, done):
    rlserver.breakpoint()
    ready.wait(30)
    done.append((order, divide(6, 3)))


async def test_each_user_has_breakpoints_of_their_own(connect):
    users, ready, done = [await waiting(connect) for _ in range(3)], threading.Event(), []
    for number, terminal in enumerate(users):
        threading.Thread(target=share, args=[number, ready, done]).start()
        await shows(terminal, "(Pdb)")
        await terminal.type("break divide\rp 'set'\r")
        await shows(terminal, "'set'", "(Pdb)")
    await users[0].type("quit\r")
    await users[1].type("clear\rcontinue\r")
    for terminal in users[:2]:
        await shows(terminal, "The program goes on.", ">")
    ready.set()
    await users[2].type("continue\r")
    await shows(users[2], "-> return total / parts", "(Pdb)")
    await users[2].type("quit\r")
    await eventually(lambda: sorted(done) == [(0, 2), (1, 2), (2, 2)])


async def test_python_at_pdb_s_prompt(connect):
    terminal, ready, done = await waiting(connect), threading.Event(), []
    ready.set()
    threading.Thread(target=share, args=["pears", ready, done]).start()
    await terminal.type("break divide\rcommands\rp 'hit'\rend\rcontinue\r")
    await terminal.type("for each in (parts + 1, parts + 2):\r  print(each)\r\r")
    await shows(terminal, "4", "5", "(Pdb)")
    await terminal.type("[total * n for n in (1, 2)]\r")
    await shows(terminal, "[6, 12]", "(Pdb)")
    await terminal.type("quit\r")
    await eventually(lambda: done)


async def test_stepping_past_the_end_of_a_statement_leaves_the_debugger(connect):
    terminal = await connect(PythonShell())
    await terminal.type("breakpoint(); 6 * 7\r")
    await shows(terminal, "(Pdb)")
    while terminal.screen[-1] != ">>>":
        assert ".py(" not in "".join(terminal.screen)
        await terminal.run("next")
    await shows(terminal, "42", ">>>")
