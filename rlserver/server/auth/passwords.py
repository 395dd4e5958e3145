"""Passwords: one that all share, or a program's own users. Guessing is slow."""

from __future__ import annotations

import asyncio
import hmac
import inspect
import logging
import secrets
import time
import unicodedata
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

log = logging.getLogger("rlserver")

PasswordCheck = Callable[[str, str], bool | Awaitable[bool]]

GUEST = "guest"
"""Whoever gives the shared password. It proves no name, so the name that was claimed is not used."""

_FREE_FAILURES = 3
_FIRST_DELAY, _LONGEST_DELAY, _FORGIVEN_AFTER = 0.25, 8.0, 600.0
_MAX_ORIGINS = 10_000


def generate_password() -> str:
    """About 99 bits, in characters that cannot be mistaken for each other."""
    return "".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(20))


@dataclass(slots=True)
class _Failures:
    count: int = 0
    last: float = 0.0
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)


class Throttle:
    """Lets each address try one password at a time, and ever more slowly as it fails."""

    def __init__(self) -> None:
        self._origins: dict[str, _Failures] = {}

    async def attempt(self, origin: str, check: Callable[[], Awaitable[bool]]) -> bool:
        failures = self._origins[origin] = self._origins.pop(origin, _Failures())
        if len(self._origins) > _MAX_ORIGINS:
            del self._origins[next(iter(self._origins))]
        async with failures.turn:
            if time.monotonic() - failures.last > _FORGIVEN_AFTER:
                failures.count = 0
            # The wait comes first: after the check, a guesser would take silence for a no and hang up.
            if (excess := failures.count - _FREE_FAILURES) >= 0:
                await asyncio.sleep(min(_FIRST_DELAY * 2 ** min(excess, 16), _LONGEST_DELAY))
            right = False
            try:
                right = await check()
            finally:
                if not right:
                    failures.count += 1
                    failures.last = time.monotonic()
            return right


def _composed(password: str) -> bytes:
    """Some keyboards send a letter and its accent as two characters, and others as one."""
    return unicodedata.normalize("NFC", password).encode(errors="replace")


class Passwords:
    """Checks a password against the shared one, or with the program's own function."""

    def __init__(self, secret: str | PasswordCheck, throttle: Throttle) -> None:
        self._secret = secret
        self._throttle = throttle
        self.needs_name = not isinstance(secret, str)

    async def identify(self, name: str, password: str, origin: str) -> str | None:
        """The user whom this name and password prove, if any."""
        if await self._throttle.attempt(origin, lambda: self._is_right(name, password)):
            return name if self.needs_name else GUEST
        return None

    async def _is_right(self, name: str, password: str) -> bool:
        if isinstance(self._secret, str):
            return hmac.compare_digest(_composed(password), _composed(self._secret))
        if not name or not name.isprintable():
            return False
        try:
            verdict = self._secret(name, password)
            return (await verdict if inspect.isawaitable(verdict) else verdict) is True
        except Exception as error:  # Its message might quote the password, so only its type is logged.
            log.error("check_password raised %s, so the login was refused", type(error).__name__)
            return False
