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

from rlserver._util.redis_connection import PREFIX, RedisConnection, RedisRefusal
from rlserver.session.online.roster import Kicked, Member, Online, Presence, Roster

logger = logging.getLogger("rlserver.fleet")

PATIENCE = 0.5  # A user or a starting server waits at most this long for Redis.
SETTLE = 0.1  # Logins within this time are announced together.
RETRY = 0.5

_REPLICAS = f"{PREFIX}:replicas"
_SESSIONS = f"{PREFIX}:sessions:"
_ANNOUNCE = "redis.call('SET', KEYS[2], ARGV[2], 'PX', ARGV[3]) redis.call('SADD', KEYS[1], ARGV[1])"
_GATHER = """
local lists = {}
for _, replica in ipairs(redis.call('SMEMBERS', KEYS[1])) do
  local list = redis.pcall('GET', ARGV[1] .. replica)
  if not list then redis.call('SREM', KEYS[1], replica)
  elseif replica ~= ARGV[2] and type(list) == 'string' then lists[#lists + 1] = list end
end
return lists
"""


class RedisRoster(Roster):
    """Runs two tasks: one announces this replica's sessions, and one listens for messages."""

    def __init__(self, url: str, lifetime: float = 15.0) -> None:
        """A replica that dies is listed for at most `lifetime` seconds more."""
        super().__init__()
        self._redis = RedisConnection(url)
        self._lifetime = lifetime
        self._name = secrets.token_hex(16)
        self._changed = asyncio.Event()
        self._listening = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._failing = False
        self._deaf = False

    def join(self, member: Member) -> None:
        super().join(member)
        self._changed.set()

    def leave(self, member: Member) -> None:
        super().leave(member)
        self._changed.set()

    async def who(self) -> Online:
        lists = await self._ask(self._redis.call("EVAL", _GATHER, 1, _REPLICAS, _SESSIONS, self._name))
        everyone = Online(self._present())
        everyone.complete = lists is not None
        for sessions in lists or ():
            with suppress(ValueError, TypeError):
                everyone += [
                    Presence(str(user), str(peer), str(transport), float(started), str(host))
                    for user, peer, transport, started, host in json.loads(sessions)
                ]
        everyone.sort(key=lambda presence: presence.started)
        return everyone

    async def wall(self, text: str) -> bool:
        self._deliver(text)
        return await self._ask(self._publish(json.dumps([self._name, text]))) is not None

    async def kick(self, user: str, message: str) -> Kicked:
        """Other replicas do not answer, so their sessions are counted as `who` lists them."""
        listed = await self.who()
        elsewhere = sum(each.user == user for each in listed) - sum(
            each.user == user for each in self._present()
        )
        count = await super().kick(user, message)
        sent = await self._ask(self._publish(json.dumps([self._name, message, user])))
        return Kicked(count, complete=False) if sent is None else Kicked(count + elsewhere)

    async def start(self) -> None:
        await self._redis.prepare()
        self._tasks = [asyncio.create_task(work()) for work in (self._announce, self._listen)]
        with suppress(TimeoutError):
            await asyncio.wait_for(self._listening.wait(), PATIENCE)

    async def close(self) -> None:
        tasks, self._tasks = self._tasks, []
        # The client library can swallow a cancellation that meets one of its own timeouts.
        while running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=PATIENCE)
        if tasks:
            await self._ask(self._redis.call("DEL", _SESSIONS + self._name))
        await self._redis.close()

    async def _ask(self, question: Awaitable[Any]) -> Any:
        """Redis' answer, or None if none comes soon."""
        try:
            async with asyncio.timeout(PATIENCE):
                return await question
        except OSError as error:
            self._warn(error)
            return None

    def _warn(self, error: OSError) -> None:
        already_reported = self._deaf and isinstance(error, RedisRefusal)
        if not (self._failing or already_reported):
            logger.warning("who and wall reach only this replica for now: %s", str(error) or "Redis is slow")
        self._failing = True

    async def _announce(self) -> None:
        while True:
            self._changed.clear()
            try:
                await self._store_sessions()
            except OSError as error:
                self._warn(error)
                await asyncio.sleep(RETRY)
                continue
            self._failing = False
            await asyncio.sleep(SETTLE)
            with suppress(TimeoutError):
                async with asyncio.timeout(self._lifetime / 3):
                    await self._changed.wait()

    async def _store_sessions(self) -> None:
        values = self._name, json.dumps(self._present()), int(self._lifetime * 1000)
        await self._redis.call("EVAL", _ANNOUNCE, 2, _REPLICAS, _SESSIONS + self._name, *values)

    async def _publish(self, message: str) -> Any:
        # A message must not be sent twice. So a write that may be repeated goes first, and gets rid of
        # connections that are dead or that lead to a former primary.
        await self._store_sessions()
        async with self._redis.client() as client:
            return await client.publish(_channel(client), message)

    async def _listen(self) -> None:
        while True:
            try:
                async with self._redis.client() as client, client.pubsub() as subscription:
                    await subscription.subscribe(_channel(client))
                    await self._receive(subscription)
            except RedisRefusal as refusal:
                if not self._deaf:
                    logger.warning("wall does not reach other replicas; allow &%s:* (%s)", PREFIX, refusal)
                self._deaf = True
                self._listening.set()
            except OSError:
                # Redis may restart and forget this replica. The other task reports the outage.
                self._changed.set()
            await asyncio.sleep(RETRY)

    async def _receive(self, subscription: Any) -> None:
        """Deliver messages until a ping goes unanswered or Redis fails over."""
        pinged, failovers = False, self._redis.failovers
        while (message := await subscription.get_message(timeout=self._lifetime / 3)) or not pinged:
            pinged = message is None
            if message is None:
                await subscription.ping()
            elif message["type"] == "subscribe":
                self._deaf = False
                self._listening.set()
            elif message["type"] == "message":
                with suppress(ValueError, TypeError):
                    sender, text, *kicked = json.loads(message["data"])
                    if sender != self._name and kicked:
                        await super().kick(str(kicked[0]), str(text))
                    elif sender != self._name:
                        self._deliver(str(text))
            if self._redis.failovers != failovers:
                return


def _channel(client: Any) -> str:
    # Channels, unlike keys, are common to all the numbered databases of a server.
    return f"{PREFIX}:wall:{client.get_connection_kwargs().get('db') or 0}"
