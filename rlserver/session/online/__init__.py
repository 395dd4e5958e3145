"""What the replicas of one service know of each other."""

from __future__ import annotations

from rlserver._util import redis_connection as link
from rlserver.session.online.roster import Roster


def open_roster(location: str) -> Roster:
    """A roster of all replicas if `location` is a Redis URL, or else of this process alone."""
    if link.is_url(location):
        from rlserver.session.online.redis import RedisRoster

        return RedisRoster(location)
    return Roster()
