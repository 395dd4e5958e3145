"""The applications and the examples, through the real ssh and telnet."""

import re
import sys
from xml.etree import ElementTree

from support.clients import identity, keys_file, run, ssh_command, ssh_window, telnet_window
from support.programs import need
from support.servers import ROOT, audited, command, environment, run_cli, server_process, serving
from support.windows import shows, until, window

import rlserver
from rlserver.apps.default import console


async def test_ssh_scripts(tmp_path):
    ada = identity(tmp_path)
    async with serving(tmp_path, console, ssh=0, authorized_keys=keys_file(tmp_path, ada.line)) as server:
        ssh = ssh_command(server.addresses["ssh"], ada)
        done = await run([*ssh, "who"])
        assert (done.returncode, done.stdout.split("\n")[1].split("\t")[:2]) == (0, ["ada", "ssh"])
        done = await run(ssh, "help\nstatus\n")
        assert (done.returncode, done.stderr) == (0, "")
        assert done.stdout.startswith("Built in:") and "\x1b" not in done.stdout and ">" not in done.stdout
        done = await run([*ssh, "stauts"])
        assert (done.returncode, done.stdout) == (127, "")
        assert done.stderr == "Unknown command: stauts. Did you mean status?\n"
    assert [record["outcome"] for record in audited(tmp_path, "command")] == ["ok", "ok", "ok", "error"]


async def test_imported_keys_are_one_user_s_at_the_next_login(tmp_path):
    ada, bob = identity(tmp_path), identity(tmp_path, "bob")
    keys = keys_file(tmp_path, ada.line, bob.line)
    async with serving(tmp_path, console, ssh=0, authorized_keys=keys) as server:
        address = server.addresses["ssh"]
        done = await run([*ssh_command(address, ada), "keys import"], '"\\C-t": "status"\n')
        assert (done.returncode, done.stdout) == (0, "Read as readline: 1 key taken, emacs mode.\n")
        for who, row in [(ada, "> xystatus"), (bob, "> yx")]:
            async with ssh_window(tmp_path, address, who) as terminal:
                await shows(terminal, ">")
                await terminal.type("xy\x14")
                await shows(terminal, row)


async def test_ctrl_c_ends_a_flood_over_telnet_and_secrets_stay_out_of_the_trail(tmp_path):
    own = rlserver.Console()
    own.command("login", secret="password")(lambda password: len(password))

    @own.command
    def flood():
        while True:
            print("x" * 70)

    async with (
        serving(tmp_path, own, telnet=0) as server,
        telnet_window(tmp_path, server.addresses["telnet"]) as user,
    ):
        await shows(user, ">")
        await user.type("login\r")
        await shows(user, "Password:")
        await user.type("s3cret\r")
        await shows(user, "6", ">")
        await user.type("flood\r")
        await until(user, lambda: b"xxx" in user.output)
        await user.type("\x03exit\r")
        await user.wait_closed()
    outcomes = [record["outcome"] for record in audited(tmp_path, "command")]
    assert outcomes == ["ok", "interrupted", "ok"]
    assert b"s3cret" not in user.output + (tmp_path / "audit").read_bytes()


async def test_a_served_wrapper(tmp_path):
    ada = identity(tmp_path)
    flags = ["--ssh", 0, "--authorized-keys", keys_file(tmp_path, ada.line)]
    async with server_process(tmp_path, *flags, "--", need("sqlite3"), "shop.db") as server:
        address = await server.address("ssh")
        async with ssh_window(tmp_path, address, ada) as user:
            await shows(user, "sqlite>")
            await user.type("create table t as select 42;\r\x04")
            assert await user.wait_closed() == 0
        assert (await run([*ssh_command(address, ada), "select * from t;"])).stdout == "42\n"


async def test_the_python_shell_on_a_thread_of_a_program_with_no_loop(tmp_path):
    shell = rlserver.PythonShell({"answer": 42}, time_limit=0.2)
    with rlserver.serve_in_thread(shell, telnet=0, state_dir=tmp_path / "state") as server:
        async with telnet_window(tmp_path, server.addresses["telnet"]) as user:
            await shows(user, ">>>")
            await user.type("while True: pass\rprint(ans\t)\r")
            await user.expect("HeldTheLoop")
            await shows(user, ">>> print(answer)", "42", ">>>")


def test_help_through_a_pipe(tmp_path):
    done = run_cli(tmp_path, "--pty", input="help\n")
    assert (done.returncode, done.stderr) == (0, "") and "history" in done.stdout


async def test_the_ten_lines(tmp_path):
    async with window(command("ten_lines:console"), cwd=ROOT / "examples", env=environment(tmp_path)) as user:
        await shows(user, "shop>")
        await user.type("res\tp\t5\r")
        await shows(user, "shop> restock pears 5", "8 pears in stock", "shop>")


async def test_the_embedding_example(tmp_path):
    async with window(
        [sys.executable, ROOT / "examples/embedding.py", 0], env=environment(tmp_path)
    ) as program:
        await until(program, lambda: re.search(r"telnet \S+ \d+\n", program.text))
        address = re.search(r"telnet (\S+) (\d+)", program.text).groups()
        async with telnet_window(tmp_path, address) as user:
            await shows(user, ">>>")
            await user.type("ticks > 0\r")
            await shows(user, "True", ">>>")


async def test_the_job_queue_as_make_run_starts_it(tmp_path):
    async with window(
        [sys.executable, "-m", "examples.jobs", 0, 0], cwd=ROOT, env=environment(tmp_path)
    ) as local:
        await shows(local, "jobs>")
        async with telnet_window(tmp_path, re.search(r"telnet (\S+) (\d+)", local.text).groups()) as remote:
            await shows(remote, "jobs>")
            await remote.type("wall hello\r")
            await local.expect(": hello")
        await local.type("exit\r")
        assert await local.wait_closed() == 0


async def test_the_picture_in_the_readme_is_of_a_real_session(tmp_path):
    done = await run([sys.executable, "-m", "examples.screenshot", tmp_path / "new.svg"], cwd=ROOT)
    assert done.returncode == 0, done.stderr

    def words(file):
        return "".join(ElementTree.parse(file).getroot().itertext()).split()

    assert words(tmp_path / "new.svg") == words(ROOT / "docs/session.svg"), (
        "run: python -m examples.screenshot"
    )


NOT_THE_USERS = """
import asyncio, logging, multiprocessing, rlserver.testing
console = rlserver.Console()
@console.command
def work():
    logging.getLogger("app").warning("with no handler")
    logging.basicConfig(format="logged %(message)s")
    logging.getLogger("app").warning("with a late handler")
    child = multiprocessing.get_context("fork").Process(target=print, args=["x" * 20_000], daemon=True)
    child.start()
    child.join(20)
    print("done")
async def main():
    async with rlserver.testing.connect(console, term=None, command="work") as terminal:
        await terminal.wait_closed(30)
        assert (terminal.output, terminal.errors) == (b"done\\n", b""), terminal.errors
asyncio.run(main())
"""


async def test_a_command_s_log_and_child_processes_keep_the_program_s_streams():
    result = await run([sys.executable, "-W", "ignore", "-c", NOT_THE_USERS])
    assert result.stderr == "with no handler\nlogged with a late handler\n"
    assert result.stdout == "x" * 20_000 + "\n"
