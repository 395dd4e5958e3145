"""Where each user's lines and key bindings are kept.

`store` is the interface. A session reads a `view` of a `log` in memory, and never waits for a disk or a
network while a line is edited. `memory` keeps nothing else. `durable` keeps the logs in step with a
`backend`, which is `sqlite` or `redis`; when that fails, users get a warning and go on. `files` and `formats`
import and export the history files of other programs.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from rlserver.history.rules import Rules

if TYPE_CHECKING:
    from rlserver.history.store import Store

# These would be taken for a damaged database, and renamed.
_SHELL_FILES = {".bash_history", ".histfile", ".sh_history", ".zhistory", ".zsh_history", "fish_history"}
_SHELL_FILES |= {".mysql_history", ".psql_history", ".python_history", ".sqlite_history"}


def check_location(location: str) -> None:
    """Raise ValueError, naming the cause, for a location that can never work. It loads no store."""
    if "://" in location or location.startswith(("redis:", "rediss:")) or not location:
        from rlserver._util import redis_connection

        if not redis_connection.is_url(location):
            raise ValueError("history is kept in 'memory', in a file, or at a redis:// or rediss:// URL")
        redis_connection.RedisConnection(location)
    elif location.rpartition("/")[2] in _SHELL_FILES:
        raise ValueError(f"{location} is a shell's own history; to copy its lines, use --import-history")


def open_store(location: str, rules: Rules | None = None) -> Store:
    """The store at `"memory"`, a file's path or a Redis URL. It is not touched until it is first used.

    Raises ValueError, as `check_location` does.
    """
    check_location(location)
    rules = rules or Rules()
    if location == "memory":
        from rlserver.history.memory import MemoryStore

        return MemoryStore(rules=rules)

    from rlserver.history.durable import DurableStore

    if "://" in location:
        from rlserver.history.redis import RedisBackend

        return DurableStore(RedisBackend(location, rules), rules)

    from rlserver.history.sqlite import SqliteBackend

    return DurableStore(SqliteBackend(location, rules), rules)
