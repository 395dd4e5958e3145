"""A connection to Redis that is made late, never waits for long, and never reveals its password."""

from __future__ import annotations

import asyncio
import importlib
import importlib.util
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from rlserver._util.worker import Worker

PREFIX = "rlserver:1"  # Every key and channel begins with this. The number is the version of their format.
TIMEOUT = 3.0
CONNECTIONS = 8
_BAD_URL = "the Redis URL is not valid (in a password, write / ? # as %2F %3F %23)"
_REPLICA_REPLY = re.compile(r"read only replica|link with master is down", re.IGNORECASE)


class RedisRefusal(OSError):
    """Redis answered, but with an error."""


def is_url(location: str) -> bool:
    return location.startswith(("redis://", "rediss://", "unix://"))


class RedisConnection:
    """A small pool of redis-py connections. Every failure is an OSError that is fit to show to users."""

    def __init__(self, url: str) -> None:
        """Raises ValueError if the URL is malformed or the client library is missing."""
        if importlib.util.find_spec("redis") is None:
            raise ValueError("Redis needs one more package: pip install 'rlserver[redis]'")
        _check_url(url)
        self._url = url
        self._library: Any = None
        self._client: Any = None
        self.failovers = 0
        """How often the server was found to be a replica. A subscriber should then connect again."""

    async def prepare(self) -> None:
        """Import the client library, which is slow, on a new thread: the loop's own pool may be full."""
        if self._library is None:
            importing = Worker("rlserver redis").finish(partial(importlib.import_module, "redis.asyncio"))
            self._library = await asyncio.wrap_future(importing)

    @asynccontextmanager
    async def client(self) -> AsyncIterator[Any]:
        """The redis-py client. Whatever goes wrong with it in the block is raised as OSError."""
        await self.prepare()
        library = self._library
        # The library's messages about connections and URLs quote parts of the URL, so they are left out.
        try:
            yield self._client or self._connect()
        except library.AuthenticationError:
            raise OSError("Redis refused the user name or password") from None
        except (library.TimeoutError, TimeoutError):
            raise OSError("Redis does not answer") from None
        except library.ResponseError as error:
            raise RedisRefusal(f"Redis refused: {str(error)[:200]!r}") from None
        except library.BusyLoadingError:
            raise OSError("Redis is still loading its data") from None
        except (library.RedisError, OSError) as error:
            raise OSError(self._why_unreachable(error)) from None
        except (ValueError, TypeError):
            raise OSError("the Redis URL has an unknown or wrong option") from None

    async def call(self, *command: str | bytes | int) -> Any:
        """Run a command. It may run twice, so it must be one for which that does no harm."""
        async with self.client() as client:
            try:
                return await client.execute_command(*command)
            except (self._library.ConnectionError, self._library.ResponseError) as error:
                if isinstance(error, self._library.ResponseError):
                    if not _REPLICA_REPLY.search(str(error)):
                        raise
                    self.failovers += 1
            # After a restart or a failover, no pooled connection leads to the primary.
            await client.connection_pool.disconnect(inuse_connections=False)
            return await client.execute_command(*command)

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(self._library.RedisError, OSError):
                await client.aclose()

    def _connect(self) -> Any:
        given = self._library.connection.parse_url(self._url)
        options = dict.fromkeys(("timeout", "socket_timeout", "socket_connect_timeout"), TIMEOUT)
        if self._url.startswith("rediss:"):
            # Before version 6, redis-py accepts a certificate for any name unless it is told otherwise.
            options["ssl_check_hostname"] = given.get("ssl_cert_reqs") != "none"
        # The URL may be shared with a program that wants its replies in another form.
        replies = {"protocol": 2, "decode_responses": False}
        pool = self._library.BlockingConnectionPool(
            **{"max_connections": CONNECTIONS, **options, **given, **replies}
        )
        self._client = self._library.Redis.from_pool(pool)
        return self._client

    def _why_unreachable(self, error: BaseException) -> str:
        import ssl

        cause: BaseException | None = error
        while cause is not None:
            if isinstance(cause, ssl.SSLError):
                reason = getattr(cause, "verify_message", None) or getattr(cause, "reason", None)
                # What follows the comma is the host's name.
                return f"TLS to Redis failed: {str(reason or 'bad certificate file').partition(',')[0]}"
            cause = cause.__cause__ or cause.__context__
        return "Redis cannot be reached" + (" over TLS" if self._url.startswith("rediss:") else "")


def _check_url(url: str) -> None:
    """Refuse what redis-py would silently read as another address or as database 0."""
    try:
        parts = urlsplit(url)
        options = dict(parse_qsl(parts.query.strip("&"), strict_parsing=True))
        usable = parts.path if parts.scheme == "unix" else parts.hostname and "@" not in parts.path
        if not usable or parts.port == 0 or "@" in parts.fragment:
            raise ValueError
    except ValueError:
        raise ValueError(_BAD_URL) from None
    if parts.scheme == "unix" and parts.hostname not in (None, "localhost"):
        raise ValueError("the Redis URL needs the socket's full path, as in unix:///run/redis.sock")
    in_path = "" if parts.scheme == "unix" else parts.path.strip("/")
    if not all(re.fullmatch(r"[0-9]*", database) for database in (in_path, options.get("db", ""))):
        raise ValueError("the database in a Redis URL must be a number, as in redis://host/2")
