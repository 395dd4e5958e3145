"""Where lines and users' own keys are kept."""

from __future__ import annotations

from rlserver.history.rules import Rules
from rlserver.history.store import Store

_SHELL_FILES = (".bash_history", ".histfile", ".sh_history", ".zhistory", ".zsh_history")


def open_store(location: str, rules: Rules | None = None) -> Store:
    """The store at `"memory"`, a file's path or a Redis URL. It is not touched until it is first used.

    Raises ValueError, naming the cause, for a location that can never work.
    """
    from rlserver._util import redis_connection as link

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
    if location.rpartition("/")[2] in _SHELL_FILES:  # which would be set aside as a damaged database
        raise ValueError(f"{location} is a shell's own history; to copy its lines, use --import-history")

    from rlserver.history.sqlite import SqliteBackend

    return DurableStore(SqliteBackend(location, rules), rules)
