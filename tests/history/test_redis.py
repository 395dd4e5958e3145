"""History in a real Redis that dies, hangs and comes back."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from support.eventually import eventually
from support.programs import need
from support.redis_server import PASSWORD, RedisServer, failing_over
from support.servers import free_port

from rlserver.history import open_store
from rlserver.history.backend import Record


async def stored(store):
    return [entry.line for entry in await store.entries("ann", "app")]


@pytest.mark.parametrize(("fail", "recover"), [("kill", "start"), ("freeze", "thaw")])
async def test_an_outage_holds_nobody_up_and_loses_nothing(stores, redis, caplog, fail, recover):
    store = stores(redis.url)
    history = await store.open("ann", "app")
    await history.add("before")
    store._backend.patience = 0.25
    getattr(redis, fail)()
    await history.add("during 1")
    assert "cannot be saved" in history.take_warning()
    with pytest.raises(StopIteration):
        history.add("during 2").send(None)  # ends without a single wait
    assert list(await store.open("ann", "app")) == ["before", "during 1", "during 2"]
    assert list(await store.open("bob", "app")) == []
    assert await store.load_preferences("bob") is None
    getattr(redis, recover)()
    await history.add("after")
    await eventually(lambda: not store.unwritten)
    assert await stored(stores(redis.url)) == ["before", "during 1", "during 2", "after"]
    assert "cannot be saved" in caplog.text and PASSWORD not in caplog.text


async def test_a_write_whose_answer_was_lost_is_stored_once(stores, redis):
    store = stores(redis.url)
    records = [Record("ann", "app", "same", None, 7, serial) for serial in (1, 2, 3)]
    await store._backend.append(records[:2])
    await store._backend.append(records)
    assert await stored(store) == ["same"] * 3


async def test_a_session_that_began_in_an_outage_gets_its_history_afterwards(stores, redis):
    await (await stores(redis.url).open("ann", "app")).add("old")
    redis.kill()
    history = await stores(redis.url).open("ann", "app")
    await history.add("new")
    redis.start()

    async def whole():
        await history.refresh()
        return list(history) == ["old", "new"]

    await eventually(whole)


async def test_a_restart_between_two_lines_goes_unnoticed_even_if_redis_forgot_all(stores, redis):
    history = await stores(redis.url).open("ann", "app")
    await history.add("one")
    redis.ask("FLUSHALL")
    redis.kill()
    redis.start()
    await (await stores(redis.url).open("ann", "app")).add("elsewhere")
    await history.add("two")
    await history.refresh()
    assert (list(history), history.take_warning()) == (["elsewhere", "one", "two"], None)


async def test_preferences_that_could_not_be_read_are_not_overwritten(stores, redis):
    store = stores(redis.url)
    await store.save_preferences("ann", "many keys")
    redis.kill()
    assert await store.load_preferences("ann") is None
    with pytest.raises(OSError, match="Redis cannot be reached"):
        await store.save_preferences("bob", "one key")
    redis.start()
    with pytest.raises(OSError, match="would be lost"):
        await store.save_preferences("ann", "one key")
    assert await stores(redis.url).load_preferences("ann") == "many keys"


async def test_a_full_redis_gets_the_lines_when_it_has_room(stores, redis):
    store = stores(redis.url)
    history = await store.open("ann", "app")
    redis.ask("CONFIG", "SET", "maxmemory", 1)
    await history.add("one")
    assert "maxmemory" in history.take_warning()
    redis.ask("CONFIG", "SET", "maxmemory", 0)
    await eventually(lambda: not store.unwritten)
    assert await stored(store) == ["one"]


async def test_what_waits_is_bounded(stores, redis):
    redis.kill()
    store = stores(redis.url, max_size=1000)
    history = await store.open("ann", "app")
    for _ in range(100):
        await history.add("x" * 100)
    assert store.unwritten <= 10 and "will not be saved" in history.take_warning()


async def test_a_wrong_password_is_named_and_not_shown(stores, redis, caplog):
    history = await stores(redis.url.replace(PASSWORD, "s3cret")).open("ann", "app")
    warning = history.take_warning()
    assert "password" in warning and "s3cret" not in warning + caplog.text


async def test_keys_carry_the_version_and_encoded_names(stores, redis):
    await (await stores(redis.url).open("a:b *", "app")).add("x")
    assert redis.ask("KEYS", "*history*") == [b"rlserver:1:history:a%3Ab%20%2A:app"]


async def test_after_a_failover_the_new_primary_gets_what_waits(stores, tmp_path):
    with failing_over(tmp_path) as (url, demote, promote):
        store = stores(url)
        history = await store.open("ann", "app")
        await history.add("before")
        demote()
        await history.add("during")
        assert "read only replica" in history.take_warning()
        promote()
        await eventually(lambda: not store.unwritten)
        assert await stored(stores(url)) == ["before", "during"]


@pytest.mark.parametrize(
    ("name", "options", "refusal"),
    [
        ("IP:127.0.0.1", "?ssl_ca_certs={}", None),
        ("DNS:other.invalid", "?ssl_ca_certs={}", "TLS to Redis failed: IP address mismatch"),
        ("IP:127.0.0.1", "", "TLS to Redis failed: self"),
        ("DNS:other.invalid", "?ssl_cert_reqs=none", None),
    ],
)
async def test_the_password_goes_only_to_the_named_server(stores, tmp_path, name, options, refusal):
    cert, key, port = tmp_path / "cert", tmp_path / "key", free_port()
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=test -addext"
    argv = [need("openssl"), *request.split(), f"subjectAltName={name}", "-out", cert, "-keyout", key]
    subprocess.run(argv, check=True, capture_output=True)
    tls = {"tls_port": port, "tls_cert_file": cert, "tls_key_file": key, "tls_auth_clients": "no"}
    with RedisServer(tmp_path, **tls) as redis:
        store = stores(f"rediss://:{PASSWORD}@127.0.0.1:{port}{options.format(cert)}")
        warning = (await store.open("ann", "app")).take_warning()
        assert refusal in warning if refusal else warning is None
        assert ("cmdstat_eval" in redis.ask("INFO", "commandstats")) == (refusal is None)


@pytest.mark.parametrize("spoil", ["SET history x", "LPUSH size x", "SET size many"])
async def test_a_key_of_the_wrong_type_affects_only_its_history(stores, redis, caplog, spoil):
    command, kind, value = spoil.split()
    key = f"rlserver:1:{kind}:bob:app"
    redis.ask(command, key, value)
    store = stores(redis.url)
    ann, bob = await store.open("ann", "app"), await store.open("bob", "app")
    for line in ("one", "two"):
        await asyncio.gather(bob.add(line), ann.add(line))
    assert await stored(store) == ["one", "two"] and store.unwritten == 2
    assert ann.take_warning() is None and "another kind of value" in bob.take_warning()
    redis.ask("DEL", key)
    await eventually(lambda: not store.unwritten)
    assert [entry.line for entry in await store.entries("bob", "app")] == ["one", "two"]
    assert caplog.text.count("'bob'") == 1


async def test_other_foreign_values_cost_no_warning_to_the_rest(stores, redis):
    redis.ask("LPUSH", "rlserver:1:preferences:bob", "x")
    redis.ask("XADD", "rlserver:1:history:ann:app", "*", "by", "hand")
    store = stores(redis.url, max_entries=1)
    assert await store.load_preferences("bob") is None
    history = await store.open("ann", "app")
    await history.add("one")
    assert history.take_warning() is None and await stored(store) == ["one"]


async def test_a_url_that_asks_for_other_replies_works(stores, redis):
    store = stores(redis.url.removesuffix("0") + "3?decode_responses=True&protocol=3")
    await (await store.open("ann", "app")).add("one")
    assert await stored(store) == ["one"] and list(redis.ask("INFO", "keyspace")) == ["db3"]


async def test_a_login_needs_no_thread_of_the_loops_pool(stores, redis):
    loop, release = asyncio.get_running_loop(), Event()
    loop.set_default_executor(ThreadPoolExecutor(1))
    stuck = loop.run_in_executor(None, release.wait, 60)
    try:
        await (await stores(redis.url).open("ann", "app")).add("one")
        by_name = stores(redis.url.replace("127.0.0.1", "localhost"), impatient=True)
        assert await by_name.load_preferences("ann") is None
        assert await stored(stores(redis.url)) == ["one"] and not stuck.done()
    finally:
        release.set()


def test_a_missing_package_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "redis", None)
    with pytest.raises(ValueError, match=r"rlserver\[redis\]"):
        open_store("redis://127.0.0.1")
