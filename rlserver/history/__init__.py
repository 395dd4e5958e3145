"""Where lines and users' own keys are kept."""

from __future__ import annotations

from rlserver.history.rules import Rules
from rlserver.history.store import Store


def open_store(location: str, rules: Rules | None = None) -> Store:
    """The store at `"memory"`, a file's path or a Redis URL. It is not touched until it is first used.

    Raises ValueError, naming the cause, for a location that can never work.
    """
    from rlserver.fleet import link

    rules = rules or Rules()
    if location == "memory":
        from rlserver.history.memory import MemoryStore

        return MemoryStore(rules=rules)

    from rlserver.history.durable import DurableStore

    if link.is_url(location):
        from rlserver.history.redis import RedisBackend

        return DurableStore(RedisBackend(location, rules), rules)
    if "://" in location or not location:
        raise ValueError("history is kept in 'memory', in a file, or at a redis:// or rediss:// URL")

    from rlserver.history.sqlite import SqliteBackend

    return DurableStore(SqliteBackend(location, rules), rules)
