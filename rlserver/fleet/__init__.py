"""What the replicas of one service know of each other."""

from __future__ import annotations

from rlserver.fleet import link
from rlserver.fleet.roster import Roster


def open_roster(location: str) -> Roster:
    """A roster of all replicas if `location` is a Redis URL, or else of this process alone."""
    if link.is_url(location):
        from rlserver.fleet.redis import RedisRoster

        return RedisRoster(location)
    return Roster()
