"""The history file under crashes, other processes, other versions and failing disks."""

import asyncio
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import textwrap
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from support.eventually import eventually
from support.programs import need

from rlserver.history import database, sqlite
from rlserver.history.store import Entry

BACKED_UP = [f"line {number}" for number in range(1000)]
PROGRAM = """
import asyncio, os, resource, signal, sys
from rlserver.history import open_store
async def main():
    store = open_store(sys.argv[1])
    store._backend.patience = 30
{}
    await store.close()
asyncio.run(main())
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "odd ?#% name" / "history.db"


def program(body):
    return PROGRAM.format(textwrap.indent(textwrap.dedent(body), "    "))


@contextmanager
def process(path, body):
    with subprocess.Popen(
        [sys.executable, "-uc", program(body), path], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


async def fill(store, *lines):
    await store.extend("ann", "app", [Entry(line) for line in lines])
    await store.close()


async def stored(store):
    return [entry.line for entry in await store.entries("ann", "app")]


@pytest.fixture
def busy(monkeypatch):
    """The file stays open, as it does while lines keep coming."""
    monkeypatch.setattr(sqlite, "IDLE_CLOSE", 600)


async def test_nothing_is_made_before_first_use_and_then_all_is_private(stores, path, busy):
    store = stores(path)
    assert not path.parent.exists()
    await (await store.open("ann", "app")).add("x")
    assert [file.stat().st_mode & 0o777 for file in path.parent.iterdir()] == [0o600] * 4
    assert path.parent.stat().st_mode & 0o777 == 0o700


async def test_every_line_that_was_added_survives_kill_9(stores, path):
    body = """
    history = await store.open("ann", "app")
    for number in range(50_000):
        await history.add(str(number))
        print(number)
    """
    with process(path, body) as child:
        added = [child.stdout.readline().strip() for _ in range(200)]
        child.kill()
        added += child.stdout.read().split()
    assert (await stored(stores(path)))[: len(added)] == added


async def test_two_processes_make_and_share_one_file(stores, path):
    body = """
    history = await store.open("ann", "app")
    for number in range(200):
        await history.add(f"{os.getpid()} {number}")
    """
    with process(path, body) as one, process(path, body) as two:
        assert one.wait(60) == two.wait(60) == 0
    lines = await stored(stores(path))
    for child in (one, two):
        own = [line for line in lines if line.startswith(f"{child.pid} ")]
        assert own == [f"{child.pid} {number}" for number in range(200)]


async def test_a_locked_file_costs_one_wait_and_no_line(stores, path, caplog):
    await fill(stores(path), "old")
    store = stores(path)
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        history = await store.open("ann", "app")
        await history.add("one")
        assert "locked" in history.take_warning()
        with pytest.raises(StopIteration):
            history.add("two").send(None)  # ends without a single wait
        assert history.take_warning() is None
        history.close()
        assert list(await store.open("ann", "app")) == ["old", "one", "two"]
        assert store.unwritten == 2 and store.lag > 0
    await eventually(lambda: not store.unwritten)
    assert await stored(store) == ["old", "one", "two"]
    assert caplog.text.count("is locked") == 1


async def test_a_full_disk_costs_a_warning_and_no_line(stores, path):
    body = """
    history = await store.open("ann", "app")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    await history.add("x" * 200_000)
    await history.add("after")
    print(store.unwritten, history.take_warning())
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    """
    with process(path, body) as child:
        assert child.communicate(timeout=60)[0].startswith("2 History cannot be saved")
    assert await stored(stores(path)) == ["x" * 200_000, "after"]


@pytest.mark.parametrize("ending", ["await store.close()", "os._exit(0)"])
async def test_history_is_read_when_the_disk_is_full_at_the_start(tmp_path, ending):
    if subprocess.run([need("unshare"), "-rm", "mount", "-t", "tmpfs", "none", tmp_path]).returncode:
        pytest.skip("this account cannot mount a small disk of its own")
    first = f"""
    await (await store.open("ann", "app")).add("old")
    await store.save_preferences("ann", "vi")
    {ending}
    """
    second = """
    history = await store.open("ann", "app")
    await history.add("new")
    print(list(history), await store.load_preferences("ann"), history.take_warning())
    os.remove("filler")
    await store.close()
    print([entry.line for entry in await store.entries("ann", "app")])
    """
    script = """mount -t tmpfs -o size=1m none "$0"; cd "$0"; "$1" -c "$2" history.db; rm -f history.db-shm
                head -c 2M /dev/zero >filler; "$1" -c "$3" history.db"""
    argv = ["unshare", "-rm", "sh", "-c", script, tmp_path, sys.executable, program(first), program(second)]
    full, freed = subprocess.run(argv, capture_output=True, text=True, timeout=120).stdout.splitlines()
    assert full.startswith("['old', 'new'] vi History cannot be saved") and freed == "['old', 'new']"


@pytest.fixture
async def backup(stores, tmp_path):
    await fill(stores(tmp_path / "backup.db"), *BACKED_UP)
    return tmp_path / "backup.db"


@pytest.mark.parametrize("first", ["the same process", "another process", "a restart"])
async def test_a_backup_that_is_moved_into_place_opens_whole(stores, path, backup, busy, first):
    store = stores(path)
    history = await store.open("ann", "app")
    await history.add("replaced")
    path.rename(path.with_name("before.db"))
    backup.rename(path)
    if first == "another process":
        with process(path, "await (await store.open('bob', 'app')).add('elsewhere')") as child:
            assert child.wait(60) == 0
    elif first == "a restart":
        await store.close()
    await history.add("after")
    assert history.take_warning() is None
    assert await stored(stores(path)) == [*BACKED_UP, "after"]
    assert await stored(stores(path.with_name("before.db"))) == ["replaced"]


async def test_a_backup_opens_whole_after_a_crash(stores, path, backup):
    with process(path, "await (await store.open('ann', 'app')).add('last'); os._exit(0)") as child:
        child.wait(60)
    shutil.copytree(path.parent, backup.parent / "copy")
    backup.rename(path)
    assert await stored(stores(path)) == BACKED_UP
    assert await stored(stores(backup.parent / "copy" / path.name)) == ["last"]


async def test_an_idle_file_can_be_copied_and_copied_over(stores, path, backup, monkeypatch):
    monkeypatch.setattr(sqlite, "IDLE_CLOSE", 0.05)
    store = stores(path)
    await (await store.open("ann", "app")).add("live")
    await eventually(lambda: not Path(f"{path}-wal").exists())
    copy = shutil.copy(path, backup.with_name("copy.db"))
    shutil.copy(backup, path)
    assert (await stored(stores(copy)), await stored(store)) == (["live"], BACKED_UP)


async def test_the_documented_backup_and_restore(stores, path, busy):
    page = (Path(__file__).parents[2] / "docs/history.md").read_text()
    back_up, restore = page.partition("## Backing up")[2].split("```")[1].splitlines()[1:]
    store = stores(path)
    history = await store.open("ann", "app")
    await history.add("kept")
    need("sqlite3")
    subprocess.run(back_up, shell=True, cwd=path.parent, check=True)
    await history.add("regretted")
    subprocess.run(restore, shell=True, cwd=path.parent, check=True)
    await history.add("after")
    assert await stored(store) == ["kept", "after"]


async def test_a_forked_child_inherits_no_open_file(stores, path):
    body = """
    history = await store.open("ann", "app")
    await history.add("before")
    if not (child := os.fork()):
        print(os.path.exists(sys.argv[1] + "-shm"))
        os._exit(0)
    os.waitpid(child, 0)
    await history.add("after")
    """
    with process(path, body) as child:
        assert child.communicate(timeout=60)[0] == "False\n"
    assert await stored(stores(path)) == ["before", "after"]


async def test_a_read_only_file_is_still_read(stores):
    body = """
    if os.getuid() == 0:
        os.setuid(65534)
    history = await store.open("ann", "app")
    await history.add("new")
    print(list(history), history.take_warning())
    os._exit(0)
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "history.db")
        await fill(stores(path), "old")
        path.chmod(0o444)
        path.parent.chmod(0o555)
        with process(path, body) as child:
            said = child.communicate(timeout=60)[0]
    assert said.startswith("['old', 'new'] History cannot be saved") and "readonly" in said


@pytest.mark.parametrize("spoiled", [slice(0, 100), slice(4096, 24576), slice(-8192, -4096)])
async def test_a_damaged_file_is_set_aside_as_it_is(stores, path, spoiled, caplog):
    await fill(stores(path), *(f"line {number}" for number in range(1000)))
    data = bytearray(path.read_bytes())
    data[spoiled] = b"\xa5" * len(data[spoiled])
    path.write_bytes(data)
    history = await stores(path).open("ann", "app")
    await history.add("new")
    assert "set aside" in history.take_warning()
    (aside,) = path.parent.glob("*.damaged-*[0-9a-f]")
    assert aside.read_bytes() == data and str(aside) in caplog.text
    assert await stored(stores(path)) == ["new"]


async def test_a_file_that_is_deleted_in_use_is_made_again(stores, path):
    history = await stores(path).open("ann", "app")
    await history.add("one")
    for file in path.parent.iterdir():
        file.unlink()
    await history.add("two")
    assert await stored(stores(path)) == ["two"]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("PRAGMA user_version = 99", "newer rlserver"), ("PRAGMA application_id = 7", "another program")],
)
async def test_a_file_that_is_not_ours_to_write_is_left_untouched(stores, path, statement, cause):
    await fill(stores(path), "old")
    sql(path, statement)
    before = path.read_bytes()
    store = stores(path)
    history = await store.open("ann", "app")
    await history.add("new")
    assert list(history) == ["new"] and cause in history.take_warning()
    with pytest.raises(OSError, match=cause):
        await store.save_preferences("bob", "keys")
    assert path.read_bytes() == before and not list(path.parent.glob("*damaged*"))


async def test_a_folder_in_place_of_the_file_costs_a_warning(stores, tmp_path):
    warning = (await stores(tmp_path).open("ann", "app")).take_warning()
    assert "not a regular file" in warning and str(tmp_path) not in warning


async def test_an_older_file_is_migrated_whole_or_not_at_all(stores, path, monkeypatch):
    await fill(stores(path), "old")
    steps, change = database.MIGRATIONS, "ALTER TABLE entries ADD COLUMN outcome TEXT"
    monkeypatch.setattr(database, "MIGRATIONS", [*steps, (change, "DROP TABLE missing")])
    with pytest.raises(OSError, match="missing"):
        await stored(stores(path))
    assert sql(path, "PRAGMA user_version") == [(len(steps),)]
    monkeypatch.setattr(database, "MIGRATIONS", [*steps, (change,)])
    assert await stored(stores(path)) == ["old"]
    assert sql(path, "SELECT outcome, user_version FROM entries, pragma_user_version") == [
        (None, len(steps) + 1)
    ]


async def test_a_prompt_never_waits_for_the_file(stores, path):
    history = await stores(path).open("ann", "app")
    await asyncio.sleep(0.06)
    with pytest.raises(StopIteration):
        history.refresh().send(None)
