"""Who is logged in, and messages to them all: in this process, or in all replicas that share a Redis.

A process's own sessions never depend on Redis. An answer that lacks the other replicas says so.
"""

from __future__ import annotations

from rlserver._util import redis_connection
from rlserver.session.online.roster import Roster


def open_roster(location: str) -> Roster:
    """A roster of all replicas if `location` is a Redis URL, or else of this process alone."""
    if redis_connection.is_url(location):
        from rlserver.session.online.redis import RedisRoster

        return RedisRoster(location)
    return Roster()
