"""History in Redis, shared by the replicas of a service.

The scripts are constants. Users' text goes to them only as arguments, and into key names only
percent-encoded.
"""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

from rlserver._util.redis_connection import PREFIX, RedisConnection, RedisRefusal
from rlserver.history.backend import PAGE_BYTES, PAGE_LINES, Backend, BadKey, Page, Record, pack, unpack
from rlserver.history.rules import Rules

WRITER_LIFETIME = 30 * 24 * 3600

_BAD_KEY = "its key in Redis holds another kind of value"

# A write whose answer was lost is sent again, so KEYS[1] holds the last serial taken from this writer.
# Then come two keys and four arguments for each record. Redis does not undo a script that fails halfway,
# so all keys are checked first. The script returns the number of the first record with a bad one.
_APPEND = """
local max_entries, max_size = tonumber(ARGV[1]), tonumber(ARGV[2])
local taken = tonumber(redis.call('GET', KEYS[1]) or 0)
local function wrong_type(reply) return type(reply) == 'table' and reply.err:find('WRONGTYPE') end
for i = 1, (#KEYS - 1) / 2 do
  if tonumber(ARGV[4 * i]) > taken then
    local size = redis.pcall('GET', KEYS[2 * i + 1])
    if wrong_type(redis.pcall('XLEN', KEYS[2 * i])) or wrong_type(size) then return i end
    if type(size) == 'string' and not size:match('^-?%d+$') then return i end
  end
end
for i = 1, (#KEYS - 1) / 2 do
  local stream, total = KEYS[2 * i], KEYS[2 * i + 1]
  local serial, origin, time, line = unpack(ARGV, 4 * i, 4 * i + 3)
  if tonumber(serial) > taken then
    redis.call('XADD', stream, '*', 'origin', origin, 'time', time, 'line', line)
    redis.call('SET', KEYS[1], serial, 'EX', ARGV[3])
    local count = redis.call('XLEN', stream)
    if count == 1 then redis.call('DEL', total) end
    local size = redis.call('INCRBY', total, #line)
    while count > max_entries or (size > max_size and count > 0) do
      local oldest = redis.call('XRANGE', stream, '-', '+', 'COUNT', 1)[1]
      redis.call('XDEL', stream, oldest[1])
      count, size = count - 1, redis.call('DECRBY', total, #(oldest[2][6] or ''))
    end
  end
end
"""

# One string for a whole page: the client parses that many times faster than thousands of small replies.
_READ = r"""
local cursor, skip, max_count, max_size = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local fields, count, size, more = {}, 0, 0, 1
while more == 1 and count < max_count and size < max_size do
  local entries = redis.call('XRANGE', KEYS[1], '(' .. cursor, '+', 'COUNT', 32)
  if #entries < 32 then more = 0 end
  for _, entry in ipairs(entries) do
    if size >= max_size then more = 1 break end
    cursor, count, size = entry[1], count + 1, size + #(entry[2][6] or '')
    if entry[2][5] == 'line' and entry[2][2] ~= skip then
      fields[#fields + 1] = entry[2][4]
      fields[#fields + 1] = entry[2][6]
    end
  end
end
return {cursor, more, table.concat(fields, '\255')}
"""


class RedisBackend(Backend):
    """Keeps each history in a stream. `docs/history.md` lists the keys."""

    name = "Redis"
    patience = 0.5

    def __init__(self, url: str, rules: Rules) -> None:
        self._redis = RedisConnection(url)
        self._rules = rules
        self._writer = secrets.token_hex(16)

    async def prepare(self) -> None:
        await self._redis.prepare()

    async def append(self, records: Sequence[Record]) -> None:
        keys = [_key("writer", self._writer)]
        values: list[int | str | bytes] = [self._rules.max_entries, self._rules.max_stored, WRITER_LIFETIME]
        for user, application, line, time, origin, serial in records:
            keys += _key("history", user, application), _key("size", user, application)
            values += serial, origin, "" if time is None else repr(time), pack(line)
        if refused := await self._redis.call("EVAL", _APPEND, len(keys), *keys, *values):
            raise BadKey(_BAD_KEY, records[refused - 1].user, records[refused - 1].application)

    async def read(self, user: str, application: str, cursor: str, skip: int) -> Page:
        key = _key("history", user, application)
        command = "EVAL", _READ, 1, key, cursor or "0-0", skip, PAGE_LINES, PAGE_BYTES
        last, more, joined = await self._read_key(command, user, application)
        fields = joined.split(b"\xff") if joined else []
        times = [float(time) if time else None for time in fields[0::2]]
        return Page([unpack(line) for line in fields[1::2]], times, last.decode(), bool(more))

    async def load_preferences(self, user: str) -> str | None:
        document = await self._read_key(("GET", _key("preferences", user)), user)
        return None if document is None else unpack(document)

    async def save_preferences(self, user: str, document: str | None) -> None:
        if document is None:
            await self._redis.call("DEL", _key("preferences", user))
        else:
            await self._redis.call("SET", _key("preferences", user), pack(document))

    async def close(self) -> None:
        await self._redis.close()

    async def _read_key(self, command: Sequence[str | int], user: str, application: str = "") -> Any:
        try:
            return await self._redis.call(*command)
        except RedisRefusal as refusal:
            if "WRONGTYPE" in str(refusal):
                raise BadKey(_BAD_KEY, user, application) from None
            raise


def _key(kind: str, *names: str) -> str:
    return ":".join([PREFIX, kind, *(quote(pack(name), safe="") for name in names)])
