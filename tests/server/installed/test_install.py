"""`install` in this process: where commands run, and that the program comes to no harm."""

import asyncio
import contextlib
import contextvars
import logging
import os
import socket
import subprocess
import sys
import tempfile
import threading
from functools import partial

import pytest
from support.clients import identity, keys_file, run, ssh_command, ssh_window
from support.eventually import eventually
from support.servers import environment, free_port
from support.windows import shows

import rlserver


class Installed:
    def __init__(self, folder):
        self.folder, self.ada = folder, identity(folder)
        self.settings = {"ssh": 0, "authorized_keys": keys_file(folder, self.ada.line), "allow": "eval"}
        self.settings |= {"state_dir": folder / "state", "shutdown_grace": 60}
        self.console = rlserver.Console()
        self.installation = None

    def with_loop(self, loop=None, **settings):
        self.installation = rlserver.install(self.console, loop=loop, **self.settings | settings)
        return self.installation

    async def without_loop(self, **settings):
        return await asyncio.to_thread(partial(self.with_loop, **settings))

    async def ssh(self, command=None, input=""):
        words = ssh_command(self.installation.addresses["ssh"], self.ada)
        return await run([*words, *([command] if command else [])], input)

    def window(self):
        return ssh_window(self.folder, self.installation.addresses["ssh"], self.ada)


@pytest.fixture
async def host(tmp_path):
    yield (made := Installed(tmp_path))
    if made.installation:
        made.installation.stop()


@pytest.fixture
def other_loop():
    """A program's loop that a test may block."""
    loop = asyncio.new_event_loop()
    (thread := threading.Thread(target=loop.run_forever)).start()
    yield loop
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs a listener"),
        ({"shh": 22}, "did you mean ssh"),
        ({"ssh": 0, "pty": True}, "never serves this terminal"),
        ({"ssh": 0, "loop": "mine"}, "expected an event loop"),
        ({"ssh": 0, "history": "mysql://db"}, "history is kept in"),
        ({"telnet": "0.0.0.0:0"}, "clear text"),
    ],
)
def test_a_wrong_setting_raises_at_the_call(settings, message):
    with pytest.raises(rlserver.SettingsError, match=message):
        rlserver.install(rlserver.Console(), **settings)


async def test_async_commands_run_on_the_program_s_loop_with_a_working_session(host):
    loop, console = asyncio.get_running_loop(), host.console
    read, write = os.pipe()

    async def names(prefix):
        return ["right"] if asyncio.get_running_loop() is loop else ["wrong"]

    @console.command(complete={"name": names})
    async def tour(session, name):
        print("printed", name, asyncio.get_running_loop() is loop)
        yield await session.readline("Which? ", completer=names)
        async with session.interruptible() as block:
            yield "waiting"
            await asyncio.Event().wait()
        async with session.raw() as raw:
            raw.write(b"key? ")
            key = await raw.read()
            raw.write(b"\r\n")
        heard = loop.create_future()
        session.watch(read, lambda fd: heard.set_result((os.read(fd, 9), asyncio.get_running_loop() is loop)))
        os.write(write, b"ping")
        yield f"{block.interrupted} {key} {await heard} {len(await session.who())}"
        session.unwatch(read)
        async for _ in console.track(range(3)):
            pass
        yield await session.run(["sh", "-c", "exit 7"])

    async with host.with_loop(), host.window() as ada:
        await ada.type("tour \t\r")
        await shows(ada, "printed right True", "Which?")
        await ada.type("r\t\r")
        await shows(ada, "Which? right", "right", "waiting")
        await ada.type("\x03")
        await shows(ada, "key?")
        await ada.type("k")
        await ada.expect("True b'k' (b'ping', True) 1")
        await shows(ada, "7", ">")
    os.close(read)
    os.close(write)


async def test_an_async_command_cannot_end_the_program_s_loop(host):
    @host.console.command
    async def leave():
        sys.exit(5)

    host.with_loop()
    assert (await host.ssh("leave")).returncode == 5


async def test_ctrl_c_withdraws_work_that_a_blocked_loop_has_not_taken(host, other_loop):
    ran, release = [], threading.Event()

    @host.console.command
    async def note(word):
        ran.append(word)
        return "noted"

    host.with_loop(other_loop)
    other_loop.call_soon_threadsafe(release.wait, 60)
    async with host.window() as ada:
        await ada.expect("The program's event loop is blocked at")
        await ada.type("note first\r")
        await ada.expect("Waiting for the program's event loop")
        await ada.type("\x03")
        await shows(ada, "^C", ">")
        release.set()
        await ada.type("note second\r")
        await shows(ada, "noted", ">")
    assert ran == ["second"]


async def test_ctrl_c_stops_a_statement_that_holds_the_program_s_loop(host, other_loop):
    host.with_loop(other_loop)
    async with host.window() as ada:
        await ada.type("python\rprint('spinning'); any(False for _ in iter(int, 1))\r")
        await shows(ada, "spinning")
        await ada.type("\x03")
        await shows(ada, "^C", ">>>")
        await ada.type("6 * 7\r")
        await shows(ada, "42", ">>>")
        assert "HeldTheLoop" not in ada.text


async def test_with_no_loop_everything_runs_on_one_thread_of_the_session(host):
    seen, console, inside = [], host.console, contextvars.ContextVar("inside", default=False)

    def note(what):
        with contextlib.suppress(RuntimeError):
            what += " on a loop" * bool(asyncio.get_running_loop())
        seen.append((what, threading.current_thread(), inside.get()))
        return what

    class Lazy:
        def __str__(self):
            return note("drawing")

    @console.around
    def context():
        token = inside.set(True)
        yield
        inside.reset(token)

    console.command("plain", complete={"word": lambda: [note("completing")]})(
        lambda word: note("plain") and Lazy()
    )

    @console.command
    async def waiting():
        await asyncio.sleep(0)
        return note("async") and Lazy()

    sys.modules[__name__].note = note
    await host.without_loop()
    async with host.window() as ada:
        await ada.type("plain \t\rwaiting\rpython\rimport sys; note = sys.modules[")
        await ada.type(f"{__name__!r}].note\rnote('statement')\rawait asyncio.sleep(0); note('await')\r")
        await shows(ada, "'await on a loop'", ">>>")
    expected = [
        "completing",
        "plain",
        "drawing",
        "async on a loop",
        "drawing",
        "statement",
        "await on a loop",
    ]
    assert [what for what, _, _ in seen] == expected
    ((thread, wrapped),) = {(thread, wrapped) for _, thread, wrapped in seen}
    assert wrapped and thread.name != "rlserver"
    await eventually(lambda: not thread.is_alive())
    assert "loop         none" in (await host.ssh("status")).stdout


@pytest.mark.parametrize("kind", ["plain", "async"])
async def test_a_thread_that_stays_busy_is_abandoned(host, kind):
    release = threading.Lock()
    release.acquire()

    def stuck():
        print("stuck")
        release.acquire(timeout=60)

    async def stuck_in_loop():
        stuck()

    host.console.command("stuck")(stuck if kind == "plain" else stuck_in_loop)
    host.console.command("ping")(lambda: "pong")
    await host.without_loop()
    async with host.window() as ada:
        await ada.type("stuck\r")
        await shows(ada, "> stuck", "stuck")
        await ada.type("\x03")
        await shows(ada, "^C", ">")
        await ada.type("ping\r")
        await shows(ada, "pong", ">")
    release.release()


DJANGO = """
import time, django, rlserver
from django.conf import settings
settings.configure(DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "site.db"}})
django.setup()
from django.db import connection
from django.db.backends.signals import connection_created
made = []
connection_created.connect(lambda connection, **_: made.append(connection), weak=False)
console = rlserver.Console()
console.command("query")(lambda: connection.cursor().execute("SELECT 1").fetchone()[0])
console.command("count")(lambda: f"{len(made)} made, {sum(bool(each.connection) for each in made)} open")
rlserver.install(console, ssh=%d, authorized_keys="keys")
time.sleep(600)
"""


async def test_a_hundred_django_commands_leave_one_connection_closed_at_logout(service):
    service.start("-c", DJANGO % service.console[1])
    await service.workers(1)
    assert (
        await service.ssh(None, input="query\n" * 100 + "count\n")
    ).stdout == "1\n" * 100 + "1 made, 1 open\n"

    async def closed():
        return await service.output("count") == "1 made, 0 open\n"

    await eventually(closed)


def refuses(address):
    with socket.socket() as probe:
        return probe.connect_ex(address) != 0


async def test_stopping_from_the_program_s_loop_does_not_wait_for_that_loop(host):
    @host.console.command
    async def doze():
        print("dozing")
        await asyncio.Event().wait()

    installation = host.with_loop(shutdown_grace=3600)
    async with host.window() as ada:
        await ada.type("doze\r")
        await shows(ada, "dozing")
        installation.stop()
        await ada.wait_closed()
        assert "is stopping" in ada.text
    assert refuses(installation.addresses["ssh"])
    await eventually(lambda: "rlserver" not in [thread.name for thread in threading.enumerate()])


async def test_leaving_the_async_block_lets_a_command_finish(host):
    @host.console.command
    async def slow(session):
        print("begun")
        await eventually(lambda: refuses(installation.addresses["ssh"]))
        return "finished"

    installation = host.with_loop()
    async with host.window() as ada:
        async with installation:
            await ada.type("slow\r")
            await shows(ada, "begun")
        await ada.expect("finished")


async def test_trouble_with_the_machine_is_one_warning(host, caplog):
    (host.folder / "file").touch()
    host.with_loop(state_dir=host.folder / "file" / "state")
    assert (await host.ssh("who")).returncode == 0
    (warning,) = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
    assert warning.startswith("cannot write")


async def test_a_keys_file_that_comes_late_is_picked_up(host, caplog):
    host.with_loop(ssh=free_port(), authorized_keys=host.folder / "later")
    await eventually(lambda: "cannot use the authorized keys" in caplog.text)
    (host.folder / "keys").rename(host.folder / "later")

    async def gets_in():
        return (await host.ssh("who")).returncode == 0

    await eventually(gets_in)
    assert caplog.text.count("cannot use the authorized keys") == 1


async def test_a_crash_of_its_thread_is_one_warning(host, caplog):
    async def app(session):
        asyncio.get_running_loop().stop()

    host.console = app
    host.with_loop()
    await host.ssh("anything")
    await eventually(lambda: "the console has crashed" in caplog.text)


async def test_reload_ends_the_session_of_a_removed_key(host):
    installation = host.with_loop()
    async with host.window() as ada:
        await shows(ada, ">")
        keys_file(host.folder, identity(host.folder, "bob").line)
        installation.reload()
        await ada.wait_closed()


async def test_the_group_shares_one_password(service):
    program = "import rlserver, time; print(rlserver.install(ssh={1}).password, flush=True); time.sleep(600)"
    for _ in range(3):
        service.start("-c", program.format(*service.console))
    await eventually(lambda: len(service.log.splitlines()) == 4)
    (password,) = {line.split()[-1] for line in service.log.splitlines()}
    assert len(password) == 20


def test_it_takes_no_signal_and_lets_the_program_exit(tmp_path):
    program = """
import rlserver, signal
before = [signal.getsignal(number) for number in signal.valid_signals()]
installation = rlserver.install(ssh=0)
import socket; socket.create_connection(installation.addresses["ssh"]).recv(1)
assert before == [signal.getsignal(number) for number in signal.valid_signals()]
"""
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment(tmp_path), capture_output=True, timeout=60
    )
    assert done.returncode == 0 and len(done.stderr.splitlines()) == 1, done.stderr


async def test_time_at_a_debugger_s_prompt_does_not_count_toward_the_limit(host, other_loop):
    host.console = rlserver.PythonShell(time_limit=0.5)
    host.with_loop(other_loop)
    async with host.window() as ada:
        await ada.type("breakpoint(); 6 * 7\r")
        await shows(ada, "(Pdb)")
        await ada.type("import time; time.sleep(1.5)\rcontinue\r")
        await shows(ada, "42", ">>>")


async def test_a_command_may_stop_the_console_and_the_streams_are_the_program_s_again(host):
    host.console.command("halt")(lambda: installation.stop() or "halted")
    streams = sys.stdin, sys.stdout, sys.stderr
    installation = await host.without_loop(shutdown_grace=3600)
    assert (await host.ssh("halt")).stdout == "halted\n"
    await eventually(lambda: "rlserver" not in [thread.name for thread in threading.enumerate()])
    assert (sys.stdin, sys.stdout, sys.stderr) == streams


async def test_the_end_of_another_server_leaves_a_command_its_streams(host):
    @host.console.command
    async def nested():
        async with rlserver.serve(listen=False, history="memory"):
            pass
        print("still here")

    host.with_loop()
    assert (await host.ssh("nested")).stdout == "still here\n"


async def test_keys_and_streams_work_from_the_program_s_loop(host):
    @host.console.command
    async def tour(session):
        await session.keys.import_text("bindkey ^T undo")
        await session.keys.reset()
        await session.keys.switch(mode="vi")
        print(session.keys.mode)
        (stream := session.stream()).unread((await stream.read()).upper())
        return await stream.read()

    asyncio.get_running_loop().set_debug(True)  # It then refuses a call from the wrong thread.
    host.with_loop()
    async with host.window() as ada:
        await ada.type("tour\r")
        await shows(ada, "vi")
        await ada.type("k")
        await shows(ada, "b'K'", ">")


async def test_a_process_with_no_home_folder_has_a_console(service):
    homeless = "import os, pwd; del os.environ['HOME'], os.environ['XDG_STATE_HOME']; pwd.getpwuid = {}.pop"
    program = f"{homeless}; import time; from support import service; service.wsgi(); time.sleep(600)"
    service.start("-c", program)
    await service.workers(1)
    assert service.log.startswith("there is no home folder") and service.log.count("\n") == 1


async def test_all_reaches_a_process_that_has_lost_its_group(host, monkeypatch):
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        monkeypatch.setenv("TMPDIR", folder)
        host.console.command("ping")(lambda: "pong")
        assert host.with_loop().addresses
    assert (await host.ssh("all ping")).stdout == f"{os.getpid()}: pong\n"


PAUSING = """
import os, signal, sys, time, rlserver
from support import service
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
service.console.command("modules")(lambda: " ".join(sys.modules))
service.wsgi()
def work():
    return 1
while True:
    rlserver.breakpoint()
    if not (child := os.fork()):
        os._exit(work())
    print("child ended", os.waitpid(child, 0)[1] >> 8, flush=True)
    work()
    time.sleep(0.05)
"""


async def test_pdb_leaves_the_program_its_children_its_signals_and_its_input(service):
    (service.folder / "pausing.py").write_text(PAUSING)
    process = service.start("pausing.py")
    await service.workers(1)
    async with service.window() as ada:
        await ada.type("debug\rbreak work\rcontinue\r")
        await shows(ada, "-> return 1", "(Pdb)")
        assert "readline" not in (await service.output("modules")).split()
        process.terminate()
        await eventually(lambda: process.poll() == 7)
    assert "Traceback" not in service.log


async def test_a_command_that_the_program_cancels_is_not_logged_as_a_failure(host, caplog):
    @host.console.command
    async def doze():
        asyncio.get_running_loop().call_soon(asyncio.current_task().cancel)
        await asyncio.Event().wait()

    host.with_loop()
    done = await host.ssh("doze")
    assert (done.returncode, done.stderr) == (1, "doze: cancelled by the program\n")
    assert "Traceback" not in caplog.text
