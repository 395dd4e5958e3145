"""A roster that spans the replicas which share a Redis.

Each replica keeps its list of sessions under a key that expires unless it is renewed, and listens on one
channel for messages. Its own sessions never depend on Redis.
"""

from __future__ import annotations

import asyncio
import json
import logging
import secrets
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any

from rlserver._util.redis_connection import PREFIX, Link
from rlserver.session.online.roster import Member, Presence, Roster

logger = logging.getLogger("rlserver.fleet")

PATIENCE = 0.5  # the longest that a user or a start waits for Redis
SETTLE = 0.1  # a storm of logins is announced in one go
RETRY = 0.5

_REPLICAS = f"{PREFIX}:replicas"
_SESSIONS = f"{PREFIX}:sessions:"
_ANNOUNCE = "redis.call('SET', KEYS[2], ARGV[2], 'PX', ARGV[3]) redis.call('SADD', KEYS[1], ARGV[1])"
_GATHER = """
local lists = {}
for _, replica in ipairs(redis.call('SMEMBERS', KEYS[1])) do
  local list = redis.call('GET', ARGV[1] .. replica)
  if not list then redis.call('SREM', KEYS[1], replica)
  elseif replica ~= ARGV[2] then lists[#lists + 1] = list end
end
return lists
"""


class RedisRoster(Roster):
    def __init__(self, url: str, lifetime: float = 15.0) -> None:
        """A replica that dies is listed for at most `lifetime` seconds more."""
        super().__init__()
        self._link = Link(url)
        self._lifetime = lifetime
        self._name = secrets.token_hex(16)
        self._changed = asyncio.Event()
        self._listening = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._failing = False

    def join(self, member: Member) -> None:
        super().join(member)
        self._changed.set()

    def leave(self, member: Member) -> None:
        super().leave(member)
        self._changed.set()

    async def who(self) -> list[Presence]:
        lists = await self._ask(self._link.call("EVAL", _GATHER, 1, _REPLICAS, _SESSIONS, self._name))
        everyone = self._present()
        for sessions in lists or ():
            with suppress(ValueError, TypeError):
                everyone += [
                    Presence(str(user), str(peer), str(transport), float(started), str(host))
                    for user, peer, transport, started, host in json.loads(sessions)
                ]
        return sorted(everyone, key=lambda presence: presence.started)

    async def wall(self, text: str) -> None:
        self._deliver(text)
        await self._ask(self._publish(json.dumps([self._name, text])))

    async def start(self) -> None:
        await self._link.prepare()
        self._tasks = [asyncio.create_task(work()) for work in (self._announce, self._listen)]
        with suppress(TimeoutError):
            await asyncio.wait_for(self._listening.wait(), PATIENCE)

    async def close(self) -> None:
        tasks, self._tasks = self._tasks, []
        # The client library can swallow a cancellation that meets one of its own timeouts.
        while running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=PATIENCE)
        if tasks:
            await self._ask(self._link.call("DEL", _SESSIONS + self._name))
        await self._link.close()

    async def _ask(self, question: Awaitable[Any]) -> Any:
        """Redis' answer, or None if none comes soon."""
        try:
            async with asyncio.timeout(PATIENCE):
                return await question
        except OSError as error:
            self._warn(error)
            return None

    def _warn(self, error: OSError) -> None:
        if not self._failing:
            logger.warning("who and wall reach only this replica for now: %s", str(error) or "Redis is slow")
        self._failing = True

    async def _announce(self) -> None:
        while True:
            self._changed.clear()
            values = self._name, json.dumps(self._present()), int(self._lifetime * 1000)
            try:
                await self._link.call("EVAL", _ANNOUNCE, 2, _REPLICAS, _SESSIONS + self._name, *values)
            except OSError as error:
                self._warn(error)
                await asyncio.sleep(RETRY)
                continue
            self._failing = False
            await asyncio.sleep(SETTLE)
            with suppress(TimeoutError):
                async with asyncio.timeout(self._lifetime / 3):
                    await self._changed.wait()

    async def _publish(self, message: str) -> None:
        await self._link.call("PING")  # may be repeated, to get past dead connections; a message may not
        async with self._link.client() as client:
            await client.publish(_channel(client), message)

    async def _listen(self) -> None:
        while True:
            with suppress(OSError):  # announcing meets the same trouble, and reports it
                async with self._link.client() as client, client.pubsub() as subscription:
                    await subscription.subscribe(_channel(client))
                    await self._receive(subscription)
            self._changed.set()  # Redis may have restarted and forgotten this replica
            await asyncio.sleep(RETRY)

    async def _receive(self, subscription: Any) -> None:
        """Deliver messages until the connection has been silent through a ping."""
        pinged = False
        while (message := await subscription.get_message(timeout=self._lifetime / 3)) or not pinged:
            pinged = message is None
            if message is None:
                await subscription.ping()
            elif message["type"] == "subscribe":
                self._listening.set()
            elif message["type"] == "message":
                with suppress(ValueError, TypeError):
                    sender, text = json.loads(message["data"])
                    if sender != self._name:
                        self._deliver(str(text))


def _channel(client: Any) -> str:
    # Channels, unlike keys, are common to all the numbered databases of a server.
    return f"{PREFIX}:wall:{client.get_connection_kwargs().get('db') or 0}"
