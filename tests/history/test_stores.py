"""What every store does, and then what every durable one does."""

import asyncio
import gc
import tracemalloc
import weakref

import pytest
from support.eventually import eventually

from rlserver.history import open_store
from rlserver.history.store import Entry

ODD = ["a\0b", "two\nlines\r\n", "\ud800 \udcff", "\ud83d\ude00", "界😀ÿ", " ", "'); DROP TABLE entries;--"]
durable = pytest.mark.parametrize("location", ["sqlite", "redis"], indirect=True)


@pytest.fixture(params=["memory", "sqlite", "redis"])
def location(request, tmp_path):
    if request.param == "redis":
        return request.getfixturevalue("redis").url
    return "memory" if request.param == "memory" else tmp_path / "history.db"


async def typed(store, *lines, user="ann", application="app"):
    history = await store.open(user, application)
    for line in lines:
        await history.add(line)
    return history


async def stored(store, user="ann", application="app"):
    return [entry.line for entry in await store.entries(user, application)]


async def test_any_text_comes_back(stores, location):
    store = stores(location)
    (await typed(store, *ODD, "", "x" * 2**20, "last")).close()
    assert await stored(store) == list(await typed(store)) == [*ODD, "x" * 2**20, "last"]


async def test_own_lines_come_first_under_up(stores, location):
    store = stores(location)
    one, two = await typed(store, "a1"), await typed(store, "b1")
    await one.add("a2")
    await two.add("b2")
    assert list(one) == ["b1", "a1", "a2"], "nothing moves between two prompts"
    await one.refresh()
    assert list(one) == ["b1", "b2", "a1", "a2"]
    assert list(two) == ["a1", "a2", "b1", "b2"]
    assert list(await typed(store)) == ["a1", "b1", "a2", "b2"]
    assert one.take_warning() is None
    assert (store.unwritten, store.lag) == (0, 0)


async def test_no_name_reaches_another_history(stores, location):
    store = stores(location)
    names = [("a", "b:c"), ("a:b", "c"), ("a%3Ab", "c"), ("A", "b:c"), ("", ""), ("*", "*"), ("a\0", "b:c")]
    names += [("\ud800", "x\r\nFLUSHALL")]
    for number, (user, application) in enumerate(names):
        await typed(store, str(number), user=user, application=application)
    assert [await stored(store, *name) for name in names] == [[str(n)] for n in range(len(names))]


async def test_the_oldest_lines_go_first(stores, location):
    store = stores(location, max_entries=3)
    assert list(await typed(store, *"abcde")) == await stored(store) == ["c", "d", "e"]


async def test_total_size_is_bounded(stores, location):
    store = stores(location, max_size=10, max_stored=10)
    history = await typed(store, "aaaa", "bbbb", "cccc", "far too long to keep")
    assert list(history) == await stored(store) == ["bbbb", "cccc"]


@pytest.mark.parametrize(
    ("rules", "kept"),
    [
        ({}, ["a", "a", " b", "a", "key"]),
        ({"ignore_duplicates": True}, ["a", " b", "a", "key"]),
        ({"ignore_space": True}, ["a", "a", "a", "key"]),
        ({"keep": lambda line: line != "key"}, ["a", "a", " b", "a"]),
        ({"max_entries": 0}, []),
    ],
)
async def test_rules(stores, location, rules, kept):
    store = stores(location, **rules)
    assert list(await typed(store, "a", "a", " b", "a", "key")) == await stored(store) == kept


async def test_a_filter_that_raises_drops_only_that_line(stores, location, caplog):
    history = await typed(stores(location, keep=int), "1", "s3cret", "2")
    assert list(history) == ["1", "2"]
    assert "ValueError" in caplog.text and "s3cret" not in caplog.text


async def test_preferences(stores, location):
    store = stores(location)
    assert await store.load_preferences("ann") is None
    for document in ("".join(ODD), "", None):
        await store.save_preferences("ann", document)
        assert await store.load_preferences("ann") == document
        assert await store.load_preferences("bob") is None


async def test_times_are_kept(stores, location):
    store = stores(location)
    await store.extend("ann", "app", [Entry("old", 1234.5), Entry("undated")])
    await typed(store, "new")
    old, undated, new = await store.entries("ann", "app")
    assert (old, undated) == (("old", 1234.5), ("undated", None))
    assert new.time > 1.7e9


async def test_a_long_history_is_shared_and_not_copied(stores, location):
    store = stores(location)
    lines = [f"command {number}" for number in range(20_000)]
    await store.extend("ann", "app", [Entry(line) for line in lines])
    first = await typed(store)
    assert list(first) == lines
    assert first.find("AND 17", 19_999, -1, fold=True) == 17_999
    assert first.suggest("command 2") == "command 2999"
    tracemalloc.start()
    views = [await typed(store) for _ in range(200)]
    gc.collect()
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert used / len(views) < 600


async def test_many_sessions_at_once(stores, location):
    store = stores(location)
    await asyncio.gather(*(typed(store, *(f"{n} {m}" for m in range(5))) for n in range(40)))
    assert sorted(await stored(store)) == sorted(f"{n} {m}" for n in range(40) for m in range(5))


@durable
async def test_two_stores_see_each_others_lines_once(stores, location):
    here, there = await typed(stores(location), "a1"), await typed(stores(location), "b1")
    await here.add("a2")
    await here.refresh()
    assert list(here) == ["b1", "a1", "a2"]

    async def arrived():
        await there.refresh()
        return list(there) == ["a1", "a2", "b1"]

    await eventually(arrived)


@durable
async def test_memory_is_freed_with_the_last_session(stores, location):
    store = stores(location)
    one, two = await typed(store, "a"), await typed(store, "b")
    log = weakref.ref(one._log)
    one.close()
    assert log() is not None
    two.close()
    await eventually(lambda: log() is None)
    assert list(await typed(store)) == ["a", "b"]


@durable
async def test_a_line_is_saved_even_if_its_session_is_cancelled(stores, location):
    store = stores(location)
    adding = asyncio.create_task((await typed(store)).add("last words"))
    await asyncio.sleep(0)
    adding.cancel()
    await store.close()
    assert asyncio.all_tasks() == {asyncio.current_task()}
    assert await stored(stores(location)) == ["last words"]


@pytest.mark.parametrize(
    "location",
    [
        *("", "postgres://u:s3cret@db", "redis://:s3cret/x@db", "redis://db:s3cret", "redis:/:s3cret@db"),
        *("redis://:s3cret@db/staging", "redis://db/0/1", "redis://db/-1", "redis://db?db=staging"),
        *("redis://ann:12?s3cret@db", "unix://run/redis.sock"),
    ],
)
def test_a_hopeless_location_is_refused_without_its_password(location):
    with pytest.raises(ValueError, match="URL") as refusal:
        open_store(location)
    assert "s3cret" not in str(refusal.value)
