"""A connection to Redis that is made late, never waits for long, and never reveals its password."""

from __future__ import annotations

import asyncio
import importlib
import importlib.util
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

PREFIX = "rlserver:1"  # of every key and channel; the number is the version of their format
TIMEOUT = 3.0
CONNECTIONS = 8
_BAD_URL = "the Redis URL is not valid (in a password, write / ? # as %2F %3F %23)"


def is_url(location: str) -> bool:
    return location.startswith(("redis://", "rediss://", "unix://"))


class Link:
    def __init__(self, url: str) -> None:
        """Raises ValueError if the URL is malformed or the client library is missing."""
        if importlib.util.find_spec("redis") is None:
            raise ValueError("Redis needs one more package: pip install 'rlserver[redis]'")
        if not _well_formed(url):
            raise ValueError(_BAD_URL)
        self._url = url
        self._library: Any = None
        self._client: Any = None

    async def prepare(self) -> None:
        """Import the client library, which takes long enough for others to notice, off the loop."""
        if self._library is None:
            self._library = await asyncio.to_thread(importlib.import_module, "redis.asyncio")

    @asynccontextmanager
    async def client(self) -> AsyncIterator[Any]:
        """The client. Whatever goes wrong with it in the block is raised as OSError."""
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
            raise OSError(f"Redis refused: {str(error)[:200]!r}") from None
        except (library.RedisError, OSError):
            raise OSError("Redis cannot be reached") from None
        except (ValueError, TypeError):
            raise OSError("the Redis URL has an unknown or wrong option") from None

    async def call(self, *command: str | bytes | int) -> Any:
        """Run a command. It may run twice, so it must be one for which that does no harm."""
        async with self.client() as client:
            try:
                return await client.execute_command(*command)
            except self._library.ConnectionError:
                # After a restart, every pooled connection is dead and has yet to find out.
                await client.connection_pool.disconnect(inuse_connections=False)
                return await client.execute_command(*command)

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(self._library.RedisError, OSError):
                await client.aclose()

    def _connect(self) -> Any:
        pool = self._library.BlockingConnectionPool.from_url(
            self._url,
            max_connections=CONNECTIONS,
            timeout=TIMEOUT,
            socket_timeout=TIMEOUT,
            socket_connect_timeout=TIMEOUT,
            protocol=2,
        )
        self._client = self._library.Redis.from_pool(pool)
        return self._client


def _well_formed(url: str) -> bool:
    try:
        parts = urlsplit(url)
        if parts.scheme == "unix":
            return bool(parts.path)
        return bool(parts.hostname) and parts.port != 0 and "@" not in parts.path + parts.fragment
    except ValueError:
        return False
