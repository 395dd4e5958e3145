"""A command's standard streams, with the libraries that expect a terminal."""

import asyncio
import faulthandler
import getpass
import io
import os
import random
import select
import shutil
import subprocess
import sys
import termios
import threading
import time
import tty

import click
import pytest
import rich.console
import rich.progress
import typer
from support.apps import enter, rows, script, shows
from support.clients import identity, keys_file, ssh_command
from support.eventually import eventually
from support.programs import is_running
from support.servers import run_cli, server_process, serving
from tqdm import tqdm

from rlserver import Console, Limits, testing

MODULES_CONSOLE = rich.console.Console()
DATA = b"\xef\xbb\xbf" + random.Random(0).randbytes(3_000_000) + b"\r\n\x03\x04"


def running(function):
    console = Console()
    console.command("go")(function)
    console.command("next")(lambda: "next ran")
    return console


async def test_the_streams_have_what_real_ones_have(connect):
    def go():
        sys.stdout.reconfigure(line_buffering=True)
        for stream in (sys.stdin, sys.stdout, sys.stderr):
            assert isinstance(stream, io.TextIOBase) and not stream.closed
            print(stream.name, stream.mode, stream.buffer.mode, stream.isatty(), os.isatty(stream.fileno()))
        io.TextIOWrapper(sys.stdout.buffer).write("é")
        sys.stdout.writelines(["!", "\n"])
        return tuple(shutil.get_terminal_size())

    shown = ["<stdin> r rb {0} {0}", "<stdout> w wb {0} {0}", "<stderr> w wb {0} {0}", "é!", "{1}"]
    terminal = await connect(running(go), size=(50, 20))
    assert await enter(terminal, "go") == [row.format(True, (50, 20)) for row in shown]
    assert (await script(running(go), "go")).output.splitlines() == [
        row.format(False, (80, 24)) for row in shown
    ]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("10%\r20%\r100%", ["100%"]),
        ("long text\r\x1b[Kshort\n", ["short"]),
        ("abc\b\bX\x1b[1GY\n", ["YXc"]),
        ("one\ntwo\n\x1b[2A\x1b[2K1", ["1", "two"]),
        ("one\ntwo\n\x1b[2F\x1b[J", []),
        ("gone\r    \r", []),
        ("one\n\x1b[99A\x1b[99Amine\x1b[99B\x1b[99Blast\n", ["mine", "    last"]),
        ("\x1b[A\x1b[F\x1b[2Kmine\n", ["mine"]),
        ("\x1b[2J\x1b[H\x1b[1J\x1b[6n\x1bM\x07\x9b\n", ["^[[2J^[[H^[[1J^[[6n^[M^G<009b>"]),
        (
            "\x1b]8;;http://a\x07b\x1b]52;c;x\x07\x1b[?1049h\x1b[",
            ["^[]8;;http://a^Gb^[]52;c;x^G^[[?1049h^[["],
        ),
    ],
)
@pytest.mark.parametrize("cut", [1, 1000])
async def test_text_reaches_only_its_own_rows(connect, text, shown, cut):
    def go():
        for start in range(0, len(text), cut):
            sys.stdout.write(text[start : start + cut])

    terminal = await connect(running(go))
    await terminal.run("next")
    await terminal.run("go")
    assert terminal.screen == ["> next", "next ran", "> go", *shown, ">"]


async def test_colours_hold_until_the_command_ends_and_never_conceal(connect):
    terminal = await connect(running(lambda: print("\x1b[8;31mone") or print("two") or "\x1b[31m\r"))
    assert await enter(terminal, "go") == ["one", "two", "^[[31m^M"]
    assert [terminal.style_at(0, row) for row in (1, 2, 3, 4)] == ["red", "red", "", ""]
    assert b"8;31" not in terminal.output and b";8" not in terminal.output
    assert (await script(running(lambda: print("a\x1b[31m\rb")), "go")).output == "a^[[31m^Mb\n"


async def test_a_message_from_someone_else_cannot_be_overwritten(connect):
    def go(session):
        print("mine")
        session.print("a warning")
        print("\x1b[2A\x1b[2Kover")

    assert await enter(await connect(running(go)), "go") == ["mine", "a warning", "over"]


async def test_a_task_that_outlives_its_command_draws_above_the_prompt(connect):
    gate = asyncio.Event()

    async def later():
        await gate.wait()
        print("\r1\r2\x1b[5A\x1b[2K")

    async def go():
        go.task = asyncio.create_task(later())

    terminal = await connect(running(go))
    await terminal.run("go")
    await terminal.type("ne")
    gate.set()
    await shows(terminal, "> go", "2", "> ne")


@pytest.mark.parametrize("term", ["xterm", "dumb"])
async def test_tqdm_updates_one_row_of_the_users_width(connect, term):
    gate = threading.Event()

    def go():
        for number in tqdm(range(4), mininterval=0):
            gate.wait(30 if number == 2 else 0)

    terminal = await connect(running(go), size=(60, 24), term=term)
    await terminal.type("go\r")
    await terminal.expect("2/4", 30)
    gate.set()
    await shows(terminal, ">")
    assert terminal.screen[0] == "> go" and len(terminal.screen) == 3
    assert terminal.screen[1].startswith("100%|█") and len(terminal.screen[1]) == 59


async def test_ctrl_c_leaves_tqdm_usable(connect):
    def go():
        for _ in tqdm(iter(int, 1), mininterval=0):
            pass

    terminal = await connect(running(go))
    await terminal.type("go\r")
    await terminal.expect("it/s", 30)
    await terminal.type("\x03")
    await shows(terminal, "^C", ">")
    await eventually(lambda: tqdm.get_lock().th_lock.acquire(blocking=False))
    tqdm.get_lock().th_lock.release()


@pytest.mark.parametrize("console", [rich.console.Console, lambda: MODULES_CONSOLE, rich.get_console])
async def test_rich_has_the_users_width_and_colours(connect, console, capsys, monkeypatch):
    monkeypatch.setenv("TERM", "dumb")

    def go():
        console().print("[red]hello", justify="right")
        console().log("logged")

    for columns in (100, 60):
        terminal = await connect(running(go), size=(columns, 24))
        first, second = await enter(terminal, "go")
        assert first == "hello".rjust(columns) and terminal.style_at(columns - 1, 1) == "red"
        assert "^[" not in second
    assert (await script(running(go), "go")).output.startswith("hello".rjust(80) + "\n")
    console().print("[red]the program's")
    assert capsys.readouterr().out == "the program's\n"


async def test_richs_progress_redraws_and_leaves_the_programs_output_alone(connect, capsys):
    gate = threading.Event()

    def go():
        with rich.progress.Progress() as progress:
            task = progress.add_task("Copying", total=2)
            print("half")
            progress.advance(task)
            gate.wait(30)
            progress.advance(task)

    terminal = await connect(running(go))
    await terminal.type("go\r")
    await terminal.expect("50%", 30)
    print("the program's")
    gate.set()
    await shows(terminal, ">")
    assert [row.split()[0] for row in terminal.screen] == [">", "half", "Copying", ">"]
    assert "100%" in terminal.screen[2] and capsys.readouterr() == ("the program's\n", "")


def with_termios():
    fd = sys.stdin.fileno()
    before = termios.tcgetattr(fd)
    tty.setcbreak(fd)
    try:
        return sys.stdin.read(1)
    finally:
        termios.tcsetattr(fd, termios.TCSADRAIN, before)


def with_select():
    tty.setraw(sys.stdin)
    print("Key? ", end="")
    select.select([sys.stdin], [], [], 30)
    return os.read(sys.stdin.fileno(), 2).decode()


@pytest.mark.parametrize("read", [click.getchar, typer.getchar, with_termios, with_select])
async def test_a_single_key(connect, read):
    def go():
        print("" if read is with_select else "Key? ", end="", flush=True)
        print(f"got {read()}")

    terminal = await connect(running(go))
    await terminal.type("go\r")
    await terminal.expect("Key?", 30)
    await terminal.type("énext\r")
    await shows(terminal, "> next", "next ran", ">")
    # As on a real terminal, type-ahead is echoed once the command has restored the mode.
    assert "".join(terminal.screen[1:-3]).replace("next", "") == "Key? got é"
    await terminal.type("go\r")
    await shows(terminal, "Key?")
    await terminal.type("\x03")
    await shows(terminal, "Key? ^C", ">")


async def test_nothing_opens_a_pager_or_an_editor_on_the_server(connect, monkeypatch, tmp_path):
    monkeypatch.setenv("PAGER", f"touch {tmp_path}/paged")
    monkeypatch.setenv("VISUAL", "sed -i s/draft/edited/")

    def go():
        click.echo_via_pager("long")
        help(len)
        return click.edit("draft", require_save=False)

    printed = await (await connect(running(go))).run("go")
    assert printed.startswith("long\nHelp on") and printed.endswith("--allow commands\n")
    terminal = await connect(running(go), allow=["commands"])
    await terminal.type("go\r")
    await shows(terminal, "edited", "", ">")
    assert not (tmp_path / "paged").exists()


def through_buffer():
    shutil.copyfileobj(sys.stdin.buffer, sys.stdout.buffer)


def through_child():
    subprocess.run(["cat"], stdin=sys.stdin, stdout=sys.stdout, check=True)


def through_descriptors():
    while data := os.read(sys.stdin.fileno(), 100_000):
        os.write(sys.stdout.fileno(), data)


@pytest.mark.parametrize("function", [through_buffer, through_child, through_descriptors])
async def test_binary_data_passes_unchanged_over_ssh(tmp_path, function):
    ada = identity(tmp_path)
    async with serving(
        tmp_path, running(function), ssh=0, authorized_keys=keys_file(tmp_path, ada.line)
    ) as server:
        argv = [*ssh_command(server.addresses["ssh"], ada), "go"]
        done = await asyncio.to_thread(subprocess.run, argv, input=DATA, capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"") and done.stdout == DATA


@pytest.mark.parametrize(
    "read",
    [
        lambda: input(),
        lambda: sys.stdin.read(3)[:2],
        lambda: sys.stdin.buffer.readline().decode().strip(),
        lambda: os.read(sys.stdin.fileno(), 4).decode().strip(),
    ],
)
async def test_a_command_takes_no_more_input_than_it_reads(connect, read):
    assert await script(running(read), stdin="go\né!\nnext\n") == (0, "é!\nnext ran\n", "")
    terminal = await connect(running(read))
    await terminal.type("go\ré!\rnext\r")
    await shows(terminal, "next ran", ">")
    assert "é!" in terminal.screen


async def test_with_json_a_script_finds_printed_text_on_standard_error():
    assert await script(running(lambda: print("working") or [1]), "go --json") == (0, "[1]\n", "working\n")


async def test_a_descriptor_is_in_order_with_print_and_never_waits(connect):
    async def go():
        print("before")
        faulthandler.dump_traceback(all_threads=False)
        print("between")
        os.write(sys.stdout.fileno(), b"x" * 200_000 + b"\n")  # It is more than a pipe holds.
        print("after")

    printed = (await script(running(go), "go")).output
    assert printed == "before\nbetween\n" + "x" * 200_000 + "\nafter\n"
    printed = await (await connect(running(go), size=(1000, 50))).run("go")
    assert printed.startswith("before\nStack (most recent") and printed.endswith(
        "between\n" + "x" * 200_000 + "\nafter\n"
    )


async def test_a_kept_descriptor_is_the_users_until_logout_and_then_nobodys(connect, tmp_path):
    kept = []
    terminal = await connect(running(lambda: kept.append(sys.stderr.fileno())))
    await terminal.run("go")
    os.write(kept[0], b"later\n")
    await shows(terminal, "later", ">")
    await terminal.disconnect()
    files = [(tmp_path / str(number)).open("wb") for number in range(50)]
    os.write(kept[0], b"too late")
    for file in files:
        file.close()
    assert not any(path.stat().st_size for path in tmp_path.iterdir())


@pytest.mark.parametrize(("keep", "user"), [(lambda number: number, "ann"), (int, "bob")])
async def test_a_kept_descriptor_reaches_no_later_session(connect, keep, user):
    """`int` makes a copy, such as C code has."""
    kept = []
    first = await connect(running(lambda: kept.append(keep(sys.stdout.fileno()))), user="ann")
    await first.run("go")
    await first.disconnect()
    later = running(lambda: sys.stdout.fileno() and os.write(kept[0], b"stray") and None)
    for _ in range(80):
        terminal = await connect(later, user=user, term=None, command="go")
        assert (await terminal.wait_closed(20), terminal.output) == (0, b"")


async def test_descriptors_do_not_pile_up():
    counts = []
    for _ in range(2):
        for _ in range(40):
            await script(running(lambda: sys.stdout.fileno() and sys.stdin.fileno()), "go")
        counts.append(len(os.listdir("/dev/fd")))
    assert counts[1] <= counts[0]


async def test_ctrl_c_ends_a_child_that_floods(connect):
    children = []

    def go():
        children.append(subprocess.Popen(["yes", "x" * 70], stdout=sys.stdout))
        children[0].wait()

    terminal = await connect(running(go))
    terminal.stop_reading()
    await terminal.type("go\r")
    await eventually(lambda: children)
    await terminal.type("\x03")
    try:
        await eventually(lambda: not is_running(children[0].pid))
    finally:
        children[0].kill()


async def test_the_real_streams_return_when_the_last_server_stops(tmp_path):
    def state():
        return (
            sys.stdin,
            sys.stdout,
            sys.stderr,
            getpass.getpass.__code__,
            os.get_terminal_size,
            sys.meta_path[:],
        )

    before = state()
    async with serving(tmp_path, "console", ssh=0, check_password=lambda *_: False):
        async with testing.connect(running(lambda: time.sleep(0))) as terminal:
            await terminal.run("go")
        assert state() != before
    assert state() == before


LOGGING_SERVICE = """
import logging, sys, rlserver
{}
console = rlserver.Console()

@console.command
def work():
    {}
    import logging.handlers, rich.logging, structlog
    from loguru import logger
    logging.getLogger("shop").addHandler(rich.logging.RichHandler())
    logging.getLogger("shop").warning("from logging")
    structlog.get_logger().info("from structlog", order=7)
    logger.info("from loguru")
    print("for the user")
"""


@pytest.mark.parametrize("early", [True, False])
async def test_the_services_log_keeps_its_lines_and_log_follows_them(tmp_path, early):
    ada, imports = identity(tmp_path), "import loguru, structlog"
    (tmp_path / "shop.py").write_text(LOGGING_SERVICE.format(*((imports, "") if early else ("", imports))))
    arguments = "--ssh", 0, "--authorized-keys", keys_file(tmp_path, ada.line), "shop:console"
    async with server_process(tmp_path, *arguments, PYTHONUNBUFFERED=1) as server:
        argv = ssh_command(await server.address("ssh"), ada)
        options = {"capture_output": True, "text": True, "timeout": 120}
        done = await asyncio.to_thread(subprocess.run, [*argv, "work"], input="", **options)
        assert (done.stdout, done.stderr) == ("for the user\n", "")
        assert all(f"from {name}" in server.log for name in ("logging", "structlog", "loguru"))
        assert "\x1b" not in server.log
        done = await asyncio.to_thread(
            subprocess.run, argv, input="log\nlog shop\nwork\nlog off\nwork\n", **options
        )
    followed = [" ".join(line.split()[1:]) for line in done.stdout.splitlines() if "from" in line]
    assert followed == [
        "WARNING shop: from logging",
        "INFO shop: from structlog order=7",
        "INFO shop: from loguru",
    ]


def test_a_library_that_a_command_imports_is_adapted(tmp_path):
    source = "import rlserver\nconsole = rlserver.Console()\n@console.command\ndef key():\n    import click\n"
    (tmp_path / "shop.py").write_text(source + "    return click.getchar()\n")
    assert run_cli(tmp_path, "shop:console", input="key\ny").stdout == "y\n"


async def test_netmiko_finds_the_echo_of_its_command(tmp_path):
    import netmiko

    def use(port):
        login = {"host": "127.0.0.1", "port": port, "username": "ann", "password": "pw"}
        with netmiko.ConnectHandler(device_type="terminal_server", **login) as client:
            client.set_base_prompt()
            return [client.send_command(f"go -- 'a b' {n} --{'x' * n}", read_timeout=30) for n in (1, 600)]

    console = running(lambda *words: len(words))
    console.prompt = "shop> "
    async with serving(tmp_path, console, ssh=0, check_password=lambda *_: True) as server:
        assert await asyncio.to_thread(use, server.addresses["ssh"].port) == ["3", "3"]


async def test_a_whole_line_is_echoed_unbroken_even_if_the_time_slice_ends_within_it(connect):
    async def app(session):
        def on_edit():
            session.editor.reset_prompt()  # This asks for a paint at the loop's next turn.

        await session.readline("> ", highlighter=lambda text: [(0, 2, "bold")], on_edit=on_edit)

    terminal = await connect(app, term="vt100", limits=Limits(time_slice=1e-9))
    await terminal.type("go 7\n")
    await terminal.wait_closed()
    assert b"go 7" in terminal.output


async def test_a_line_that_was_typed_keeps_its_colours(connect):
    terminal = await connect(running(lambda: None))
    await terminal.type("next")
    await terminal.run("")
    assert rows(terminal)[0] == "> next" and terminal.style_at(2, 0) == "bold bright_blue"
    await terminal.run("next --json")
    assert b"next --json" in terminal.output and terminal.style_at(2, 2) == "bold bright_blue"


async def test_ctrl_c_ends_richs_live_display(connect, capsys):
    def go():
        with MODULES_CONSOLE.status("Working"):
            while True:
                time.sleep(0.01)

    terminal = await connect(running(go))
    for _ in range(2):
        await terminal.type("go\r")
        await eventually(lambda: terminal.screen[-1].endswith("Working"))
        await terminal.type("\x03")
        await shows(terminal, "^C", ">")
        await eventually(lambda: not any("Refresh" in type(each).__name__ for each in threading.enumerate()))
    MODULES_CONSOLE.print("the program's")
    assert await enter(terminal, "next") == ["next ran"] and capsys.readouterr() == ("the program's\n", "")


async def test_the_pager_works_after_a_command_has_asked_for_its_descriptor(connect):
    console = Console()
    console.command("go", pager=True)(lambda: sys.stdin.fileno() and "row\n" * 30)
    terminal = await connect(console)
    await terminal.run("go")
    await terminal.type("q")
    await shows(terminal, "row", ">")


def test_log_follows_libraries_that_are_imported_after_it_began(tmp_path):
    (tmp_path / "shop.py").write_text(LOGGING_SERVICE.format("", ""))
    shown = run_cli(tmp_path, "shop:console", input="log\nwork\n").stdout
    assert "INFO shop: from structlog" in shown and "INFO shop: from loguru" in shown
