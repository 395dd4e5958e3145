"""Several processes under real uvicorn and gunicorn, through real ssh."""

import asyncio
import json
import os
import pwd
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from support.clients import identity, keys_file
from support.eventually import eventually
from support.servers import audited
from support.services import running_service
from support.windows import shows, until


@pytest.mark.parametrize("server", ["uvicorn", "gunicorn"])
async def test_two_workers_share_one_console(service, server):
    main = getattr(service, server)("--workers", 2)
    holder, other = await service.workers(2)
    assert await service.output("pid") == f"{holder}\n"
    assert await service.output(f"worker {other} pid") == f"{other}\n"
    assert sorted((await service.output("all pid")).splitlines()) == sorted(
        f"{p}: {p}" for p in (holder, other)
    )
    ran = [
        (record["pid"], record["user"])
        for record in audited(service.folder, "command")
        if record["line"] == "pid"
    ]
    assert sorted(ran) == sorted([(holder, "ada"), (other, "ada")] * 2)

    failed = await service.ssh(f"all fail {other}")
    assert failed.returncode == 1
    assert failed.stderr == f"{other}: fail: it broke\nall: process {other} failed with status 3\n"
    assert (await service.ssh(f"worker {other} fail {other}")).returncode == 3
    assert (await service.ssh(f"worker {other} python 1", service.bob)).returncode == 126
    assert "there is no process 1 " in (await service.ssh("worker 1")).stderr
    assert "cannot be sent on" in (await service.ssh("all all pid")).stderr

    script = f"pid\nworker {other} ask\nann\nswordfish\npid\n"
    script += f"worker {other}\npid\nflood 30000\nworker {holder}\npid\n"
    done = await service.ssh(None, input=script)
    flood = [f"line {number}" for number in range(30000)]
    assert done.stdout.splitlines() == [
        f"{holder}",
        "ann has 9",
        f"{holder}",
        f"{other}",
        *flood,
        f"{holder}",
    ]

    main.terminate()
    await eventually(lambda: main.poll() is not None)
    assert "Traceback" not in service.log and "not listening" not in service.log


@pytest.mark.parametrize("history", ["history.db", "memory"])
async def test_a_moved_session_keeps_what_it_had(service, history):
    service.uvicorn("--workers", 2, history=history)
    holder, other = await service.workers(2)
    async with service.window() as ada, service.window(service.bob) as bob:
        await shows(ada, f"You are in process {holder}, one of 2.", f"[{holder}] svc>")
        await ada.type("bindkey -s '^T' 'pid'\rwall kept\r")
        await ada.expect("Message from ada: kept")
        await ada.type(f"worker {other}\r\x14\r")
        await shows(ada, f"[{other}] svc> pid", str(other), f"[{other}] svc>")
        await ada.type("\x12kep\r")
        await until(
            bob, lambda: bob.text.count("Message from ada: kept") and ada.text.count("Message from") == 2
        )
        await ada.resize(100, 30)
        await ada.type("doze\r")
        await ada.expect("dozing")
        await ada.type("\x03")
        await shows(ada, "^C", f"[{other}] svc>")
        await ada.type("size\r")
        await shows(ada, "100x30", f"[{other}] svc>")
        users = [row["user"] for row in json.loads(await service.output("who --json", service.bob))]
        assert sorted(users) == ["ada", "bob", "bob"]

        await bob.type(f"worker {other}\r")
        await shows(bob, f"[{other}] svc>")
        await service.output("kick bob")
        await bob.expect("ended by ada")
        await bob.wait_closed()

        os.kill(other, signal.SIGKILL)
        await ada.expect(f"process {other} has ended")
        await ada.type("pid\rexit 4\r")
        assert await ada.wait_closed() == 4 and f"\n{holder}\n" in ada.text


async def test_another_worker_takes_over_from_a_killed_holder(service):
    service.gunicorn("--workers", 3)
    holder, *_ = await service.workers(3)
    scan = ["ssh-keyscan", "-t", "ed25519", "-p", str(service.console[1]), "127.0.0.1"]
    key = subprocess.run(scan, capture_output=True, timeout=60).stdout
    os.kill(holder, signal.SIGKILL)
    await service.workers(3, without=[holder])
    assert key and subprocess.run(scan, capture_output=True, timeout=60).stdout == key
    assert not list(Path(tempfile.gettempdir()).glob(f"rlserver-{os.geteuid()}/*/{holder}.sock"))


async def test_a_process_that_does_not_answer_is_named_and_runs_nothing_later(service):
    service.uvicorn("--workers", 2)
    holder, other = await service.workers(2)
    os.kill(other, signal.SIGSTOP)
    done, kicked = await asyncio.gather(service.ssh("all pid"), service.ssh("kick bob"))
    os.kill(other, signal.SIGCONT)
    assert kicked.returncode == 1 and "were not reached" in kicked.stderr
    assert (done.returncode, done.stdout) == (1, f"{holder}: {holder}\n")
    assert f"process {other} did not answer" in done.stderr
    assert [record["pid"] for record in audited(service.folder, "start") if record["line"] == "pid"] == [
        holder
    ]


async def test_ctrl_c_brings_a_session_back_from_a_frozen_worker(service):
    service.gunicorn("--workers", 2)
    holder, other = await service.workers(2)
    async with service.window() as ada:
        await ada.type(f"worker {other}\r")
        await shows(ada, f"[{other}] svc>")
        assert (await service.output("all who")).count("ada") == 2 * 2
        os.kill(other, signal.SIGSTOP)
        await ada.type("\x03")
        await shows(ada, f"worker: process {other} did not answer", f"[{holder}] svc>")


async def test_all_does_not_wait_for_ever_on_a_blocked_loop(service):
    service.uvicorn()
    (worker,) = await service.workers(1)
    await service.output("block")
    done = await service.ssh("all block")
    assert done.returncode == 1 and f"{worker}: block: not run: the program's event loop is" in done.stderr


async def test_a_waiting_worker_loads_no_ssh_rich_or_history_code(service):
    service.gunicorn("--workers", 2)
    _, other = await service.workers(2)
    await service.output("who")

    async def modules_of_other():
        page = json.loads(await service.page())
        return page["pid"] == other and page["modules"]

    heavy = ("asyncssh", "rich", "click", "sqlite3", "rlserver.history.store", "rlserver.editor.engine")
    assert [name for name in await eventually(modules_of_other) if name in heavy] == []


@pytest.mark.parametrize("preload", [[], ["--preload"]])
async def test_gunicorn_replaces_its_workers(service, preload):
    master = service.gunicorn("--workers", 2, "--max-requests", 2, *preload)
    first = await service.workers(2)
    master.send_signal(signal.SIGHUP)
    second = await service.workers(2, without=first)

    async def all_replaced():
        return json.loads(await service.page())["pid"] not in second and await service.page()

    await eventually(all_replaced)
    await service.workers(2)
    assert "Traceback" not in service.log and "not listening" not in service.log


async def test_a_login_to_a_preloading_master_lands_in_a_worker(service):
    master = service.gunicorn("--workers", 2, "--preload")
    workers = await service.workers(2)
    assert master.pid not in workers and int(await service.output("pid")) in workers
    assert {int(line.split()[1]) for line in (await service.output("all pid")).splitlines()} == {*workers}
    assert "is the master" in (await service.ssh(f"worker {master.pid} pid")).stderr
    async with service.window() as ada:
        await shows(ada, f"[{min(workers)}] svc>")
        os.kill(min(workers), signal.SIGTERM)
        await ada.expect(f"Process {min(workers)} has stopped.")
        await ada.type("account\r")
        await until(ada, lambda: ada.screen[-2] == str(os.geteuid()))
        master.terminate()
        await ada.expect("is stopping")
        await ada.wait_closed()


async def test_a_forced_command_stays_forced(service):
    robot, rover = identity(service.folder, "robot"), identity(service.folder, "rover")
    service.gunicorn("--workers", 2, "--preload")
    _, other = await service.workers(2)
    lines = [f'command="account" {robot.line}', f'command="worker {other}" {rover.line}']
    keys_file(service.folder, service.ada.line, *lines)
    assert (await service.ssh("pid", robot, input="pid\n")).stdout == f"{os.geteuid()}\n"
    moved = await service.ssh(None, rover, input="pid\n")
    assert (moved.returncode, moved.stdout) == (1, "") and "cannot move" in moved.stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can run workers under another account")
async def test_workers_of_another_account_have_no_way_into_the_master():
    nobody = pwd.getpwnam("nobody").pw_uid
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        async with running_service(Path(folder)) as service:
            master = service.gunicorn("--workers", 2, "--preload", "--user", "nobody")
            workers = await service.workers(2)
            assert [line.split()[1] for line in (await service.output("all account")).splitlines()] == [
                f"{nobody}"
            ] * 2
            assert (await service.ssh(f"worker {master.pid} account")).returncode == 1
            async with service.window() as ada:
                await ada.type("who\rpython\rlen?\r'é' * 2\r")
                await shows(ada, "'éé'", f"[{min(workers)}] >>>")
                assert "Error" not in ada.text
            assert not list(Path("/tmp").glob(f"rlserver-*/*/{master.pid}.sock"))
            assert [record["line"] for record in audited(service.folder, "command")].count("account") == 2


async def test_uvicorn_reloads(service):
    (code := service.folder / "reloaded.py").write_text("from support.service import asgi\n")
    service.uvicorn("--reload", app="reloaded:asgi")
    first = await service.workers(1)
    await eventually(lambda: "Reloading" in service.log or code.touch(), 90)
    await service.workers(1, without=first)
    assert "not listening" not in service.log


async def test_a_stranger_on_the_port_costs_one_warning(service):
    with socket.create_server(service.console):
        service.gunicorn("--workers", 2)
        await service.page()
        await eventually(lambda: "Address already in use" in service.log)
    await service.workers(2)
    assert service.log.count("Address already in use") == 1


async def test_another_program_that_wants_the_port_never_joins(service):
    service.gunicorn()
    workers = await service.workers(1)
    other = (
        "import rlserver, time; rlserver.install('python', ssh={1}, authorized_keys='keys'); time.sleep(600)"
    )
    service.start("-c", other.format(*service.console))
    await eventually(lambda: "Address already in use" in service.log)
    assert await service.workers(1) == workers
