"""The options in front of an authorized key, as sshd(8) defines them. Each is enforced or refused."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from ipaddress import ip_network

from rlserver._util.addresses import IPAddress
from rlserver._util.text import printable

_OPTION = re.compile(r'([A-Za-z0-9-]+)(?:="((?:\\"|[^"])*+)")?(,|[ \t]+)')
_ADDRESS_PATTERN = re.compile(r"[0-9.*?]+|[0-9a-f.*?]*:[0-9a-f:.*?]*")
_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(Z|UTC)?", re.ASCII | re.IGNORECASE)

# These govern what the server never offers, so they hold whatever they say.
_NEVER_OFFERED = ("agent-forwarding", "port-forwarding", "x11-forwarding", "user-rc")
_MOOT_FLAGS = {*_NEVER_OFFERED, *(f"no-{name}" for name in _NEVER_OFFERED)}
_MOOT_VALUES = {"permitopen", "permitlisten", "tunnel"}


@dataclass(slots=True)
class KeyOptions:
    """The terms on which one listed key gets in."""

    sources: tuple[str, ...] | None = None
    command: str | None = None
    principals: tuple[str, ...] | None = None
    expires: float | None = None
    pty: bool = True
    authority: bool = False
    touch: bool = True

    def allows_address(self, address: IPAddress | None) -> bool:
        if self.sources is None:
            return True
        matches = [source for source in self.sources if address and _matches(source.lstrip("!"), address)]
        return bool(matches) and not any(source.startswith("!") for source in matches)


def parse_options(line: str) -> tuple[KeyOptions, str]:
    """The options that open the line, and the rest of it. Raises ValueError with the reason."""
    options, position = KeyOptions(), 0
    while match := _OPTION.match(line, position):
        name, value, end = match.groups()
        if value is None:
            _set_flag(options, name.lower())
        else:
            _set_value(options, name.lower(), value.replace('\\"', '"'))
        position = match.end()
        if end != ",":
            if options.principals is not None and not options.authority:
                raise ValueError("principals= needs cert-authority")
            return options, line[position:]
    raise ValueError(f'expected a key, or an option such as name="value", at column {position + 1}')


def _set_flag(options: KeyOptions, name: str) -> None:
    if name in ("restrict", "no-pty", "pty"):
        options.pty = name == "pty"
    elif name == "cert-authority":
        options.authority = True
    elif name == "no-touch-required":
        options.touch = False
    elif name not in _MOOT_FLAGS:
        raise ValueError(f"{printable(name, 40)} is neither a key type nor an option that can be enforced")


def _set_value(options: KeyOptions, name: str, value: str) -> None:
    if name == "expiry-time":
        expires = _parse_time(value)
        options.expires = expires if options.expires is None else min(expires, options.expires)
    elif name == "from" and options.sources is None:
        options.sources = _parse_sources(value)
    elif name == "command" and options.command is None:
        options.command = value
    elif name == "principals" and options.principals is None:
        options.principals = tuple(value.split(","))
    elif name in ("from", "command", "principals"):
        raise ValueError(f"{name}= is given twice")
    elif name not in _MOOT_VALUES:
        raise ValueError(f"the option {printable(name, 40)}= cannot be enforced")


def _parse_time(value: str) -> float:
    if match := _TIME.fullmatch(value):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
        with suppress(ValueError, OverflowError):
            return datetime(
                year, month, day, hour, minute, second, tzinfo=UTC if match[7] else None
            ).timestamp()
    raise ValueError(f"expiry-time {printable(value, 40)} is not a time in the form YYYYMMDD[HHMM[SS]][Z]")


def _parse_sources(value: str) -> tuple[str, ...]:
    """Host names are never looked up: one that lets in is left out, and one that keeps out is an error."""
    sources = []
    for source in value.lower().split(","):
        source = source.strip()
        pattern = source.removeprefix("!")
        if _ADDRESS_PATTERN.fullmatch(pattern) or "/" in pattern:
            if not {"*", "?"} & set(pattern) or "/" in pattern:
                try:
                    ip_network(pattern)
                except ValueError:
                    raise ValueError(f"from= holds {printable(pattern, 50)}, which is no network") from None
            sources.append(source)
        elif source != pattern:
            raise ValueError(f"from= excludes the name {printable(pattern, 50)}, and names are not looked up")
    if not sources:
        raise ValueError("from= holds no address, and host names are not looked up")
    return tuple(sources)


def _matches(pattern: str, address: IPAddress) -> bool:
    if "*" in pattern or "?" in pattern:
        return fnmatchcase(str(address), pattern)
    return address in ip_network(pattern)
