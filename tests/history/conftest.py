import pytest
from support.redis_server import RedisServer

from rlserver.history import open_store
from rlserver.history.rules import Rules


@pytest.fixture
def redis(tmp_path):
    with RedisServer(tmp_path) as server:
        yield server


@pytest.fixture
async def stores():
    """Opens stores, and closes them after the test. They wait long, unless asked to be `impatient`."""
    opened = []

    def make(location, impatient=False, **rules):
        opened.append(open_store(str(location), Rules(**rules)))
        if location != "memory" and not impatient:
            opened[-1]._backend.patience = 30
        return opened[-1]

    yield make
    for store in opened:
        if hasattr(store, "_backend"):
            store._backend.patience = 0.1
        await store.close()
