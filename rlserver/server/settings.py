"""Every setting, defined once. Flags, TOML keys, RLSERVER_* variables and `serve` keywords come from here."""

# ruff: noqa: RUF009  (the calls in Settings make fields, not shared defaults)

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import partial
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rlserver._util.addresses import Address, parse_address
from rlserver._util.decoding import characters, decode, narrow
from rlserver._util.permissions import PERMISSIONS, Allowed
from rlserver.history import check_location
from rlserver.history.rules import Rules
from rlserver.limits import Limits
from rlserver.server import values
from rlserver.server.state import state_folder

if TYPE_CHECKING:
    from rlserver.dialects.custom import Dialect
    from rlserver.server.auth.passwords import PasswordCheck

VARIABLE_PREFIX = "RLSERVER_"


class SettingsError(ValueError):
    """A setting is unknown, wrong, or names something that cannot be used."""


@contextmanager
def using(what: str, path: object) -> Iterator[None]:
    """Turn a failure into one line that says which file is at fault."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise SettingsError(
            f"cannot use the {what} {path}: {getattr(error, 'strerror', None) or error}"
        ) from None


class Setting(NamedTuple):
    name: str
    default: Any
    read: Callable[[Any], Any]
    placeholder: str
    help: str

    @property
    def reloads(self) -> bool:
        """Whether a change applies on SIGHUP."""
        return self.name not in _NEED_RESTART and not self.name.startswith("history")

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def _setting(read: Callable[[Any], Any], placeholder: str, help: str, default: Any = None) -> Any:
    return field(default_factory=lambda: default, metadata={"setting": (default, read, placeholder, help)})


def _switch(help: str) -> Any:
    return _setting(values.switch, "", help, False)


def _file(help: str, placeholder: str = "FILE") -> Any:
    return _setting(values.path, placeholder, help)


def _choice(choices: str, help: str, default: str | None = None) -> Any:
    return _setting(values.one_of(*choices.split("|")), choices, help, default)


@dataclass(frozen=True)
class Settings:
    pty: bool = _switch("serve this terminal; the default when no listener is given")
    ssh: Address | None = _setting(parse_address, "[HOST:]PORT", "listen for SSH; HOST defaults to 127.0.0.1")
    telnet: Address | str | None = _setting(
        values.address_or_path, "[HOST:]PORT|PATH", "listen for telnet; a path with a slash is a Unix socket"
    )
    authorized_keys: str | None = _file(
        "SSH keys: one file, or a folder with a file for each user", "FILE|DIR"
    )
    host_key: str | None = _file("the SSH host key, made if it is missing; by default in the state folder")
    password_file: str | None = _file("holds the shared password, in place of a generated one")
    telnet_login: bool = _switch("ask even root and the server's own account for the password")
    telnet_insecure: bool = _switch("let telnet listen beyond loopback in clear text")
    telnet_cert: str | None = _file("serve telnet over TLS with this PEM certificate chain")
    telnet_key: str | None = _file("that certificate's private key, if it is in another file")
    proxy_from: tuple[IPv4Network | IPv6Network, ...] = _setting(
        values.networks, "NETWORK,...", "proxies, which must open with a PROXY protocol header", ()
    )
    allow: Allowed = _setting(
        values.permissions,
        ",".join(PERMISSIONS),
        "what remote users may reach on this host",
        {},
    )
    app: str | None = _setting(values.text, "NAME", "the application: console, python or MODULE:ATTR")
    command: tuple[str, ...] | None = _setting(values.words, "WORDS", "a program to wrap, as after --")
    connect: str | None = _setting(values.text, "SOCKET", "a Unix socket or HOST:PORT to wrap")
    complete_words: str | None = _file("in the wrapper, complete the words in this file")
    complete_seen: bool = _switch("in the wrapper, complete the words that were typed or printed")
    complete_files: bool = _switch("in the wrapper, complete the names of files")
    prompt: str | None = _setting(
        values.text, "TEXT", "in the wrapper, show this prompt and not the program's"
    )
    always_edit: bool = _switch("in the wrapper, edit lines even for a program that reads single keys")
    dialect: str | Dialect = _setting(
        values.dialect, "NAME", "the keys: zsh, readline, tecla, zoid, fvwm or MODULE:ATTR", "zsh"
    )
    mode: str | None = _choice("emacs|vi", "the keymap that sessions start in")
    rc: str | None = _file("key bindings for everyone, in the dialect's own notation")
    history: str | None = _setting(
        values.path, "PATH|URL", "a SQLite file, a redis:// URL, or memory; by default in the state folder"
    )
    history_name: str | None = _setting(
        values.text, "NAME", "keep history under this name, not the application's"
    )
    history_ignore: str | None = _setting(
        values.pattern, "PATTERN", "keep lines that match out of history and the audit trail"
    )
    state_dir: str | None = _file("holds the host key and history; by default the XDG state folder", "DIR")
    audit_file: str | None = _file("append the audit trail here")
    metrics: Address | None = _setting(parse_address, "[HOST:]PORT", "serve /metrics and /healthz over HTTP")
    drain_delay: float = _setting(
        values.seconds(zero=True), "SECONDS", "on stopping, fail the health check for this long first", 0.0
    )
    watch_stalls: float = _setting(
        values.seconds(zero=True),
        "SECONDS",
        "record stalls of the event loop this long or longer; 0 is off",
        0.0,
    )
    log_level: str | None = _choice("debug|info|warning|error", "by default info, or warning with --pty")
    log_format: str = _choice("text|json", "the form of log lines on standard error", "text")

    check_password: PasswordCheck | None = None
    limits: Limits = field(default_factory=Limits)
    rules: Rules = field(default_factory=Rules)


_LIMITS = {
    "max_line": "characters in a line",
    "max_waiting_input": "bytes of type-ahead before reading pauses",
    "max_escape": "bytes in an unfinished escape sequence",
    "max_unsent": "bytes of output that a user has yet to take",
    "max_window": "columns, and rows, of a window",
    "max_sessions": "sessions in all",
    "max_user_sessions": "sessions of one user",
    "max_logins": "connections that have yet to log in",
    "max_passwords": "passwords tried on one connection",
    "time_slice": "work for one session in one turn of the loop",
    "paste_timeout": "silence that ends a paste with no end marker",
    "stall_timeout": "time for which output may make no progress",
    "login_timeout": "time to log in",
    "idle_timeout": "time without a key before a session ends; 0 is never",
    "keepalive": "time between checks that a peer is alive; 0 is never",
    "shutdown_grace": "time for running commands to finish when the server stops",
}
_MAY_BE_ZERO = {"idle_timeout", "keepalive", "shutdown_grace"}
_RULES = {
    "history_size": ("max_entries", "lines kept for each user and application"),
    "history_max_memory": ("max_size", "characters of one history held in memory"),
    "history_max_stored": ("max_stored", "bytes of one history in a file or in Redis"),
    "history_ignore_duplicates": ("ignore_duplicates", "leave out a line that repeats the one before"),
    "history_ignore_space": ("ignore_space", "leave out lines that begin with a blank"),
}
WRAPPER_SETTINGS = ("complete_words", "complete_seen", "complete_files", "prompt", "always_edit")
_NEED_RESTART = (
    "pty",
    "ssh",
    "telnet",
    "metrics",
    "app",
    "command",
    "connect",
    *WRAPPER_SETTINGS,
    "state_dir",
    "log_format",
    "watch_stalls",
)
_FUNCTIONS = ("check_password", "history_filter")
"""Keywords of `serve` alone."""


def _define() -> Iterator[Setting]:
    for each in fields(Settings):
        if each.metadata:
            yield Setting(each.name, *each.metadata["setting"])
    for name, (rule, help) in _RULES.items():
        if isinstance(default := getattr(Rules(), rule), bool):
            yield Setting(name, default, values.switch, "", help)
        else:
            yield Setting(name, default, values.count(0), "N", help)
    for limit in fields(Limits):
        name, help = limit.name, _LIMITS.get(limit.name, limit.name.replace("_", " "))
        if isinstance(limit.default, float):
            yield Setting(name, limit.default, values.seconds(zero=name in _MAY_BE_ZERO), "SECONDS", help)
        else:
            yield Setting(name, limit.default, values.count(1), "N", help)


SETTINGS = {setting.name: setting for setting in _define()}
_APPLICATIONS = {"app", "command", "connect"}


def read_layer(
    given: Mapping[str, Any], source: str = "", spell: Callable[[str], str] = str, folder: str = ""
) -> dict[str, Any]:
    """Check one source's values. `spell` writes a setting's name as that source does.

    Paths start from `folder`, or else from the present one.
    """
    layer = {}
    for name, value in given.items():
        if name not in SETTINGS:
            near = values.suggestion(spell(name), map(spell, SETTINGS)) if name else ""
            raise SettingsError(f"{source}unknown setting {ascii(spell(name))[1:-1]}{near}")
        try:
            layer[name] = _anchored(name, SETTINGS[name].read(value), folder)
        except ValueError as error:
            raise SettingsError(f"{source}{spell(name)}: {error}") from None
    if len(chosen := sorted(_APPLICATIONS & layer.keys())) > 1:
        raise SettingsError(
            f"{source}give one application, not both {spell(chosen[0])} and {spell(chosen[1])}"
        )
    return layer


def _anchored(name: str, value: Any, folder: str) -> Any:
    """Files are read again at logins and reloads, when the program may have gone to another folder."""
    if name == "telnet" and isinstance(value, str):  # bound only once, and a socket's path must be short
        return os.path.join(folder, value)
    if SETTINGS[name].read is not values.path or (name == "history" and not is_history_file(value)):
        return value
    return value if os.path.isabs(value) else os.path.join(folder or os.getcwd(), value)


def from_environment(environment: Mapping[str, str]) -> dict[str, Any]:
    given = {
        variable.removeprefix(VARIABLE_PREFIX).lower(): value
        for variable, value in environment.items()
        if variable.startswith(VARIABLE_PREFIX) and value
        # Kubernetes sets these for every service whose name begins with ours.
        if not re.search(r"_SERVICE_(HOST|PORT)|_PORT_\d+_", variable)
        if not (variable.endswith("_PORT") and "://" in value)
    }
    given.pop("config", None)
    return read_layer(given, spell=lambda name: VARIABLE_PREFIX + name.upper())


def from_file(path: str) -> dict[str, Any]:
    """A TOML file's settings. The paths in it are relative to its own folder."""
    import tomllib

    try:
        with open(path, "rb") as file:
            content = narrow(file.read())
        document = tomllib.loads(decode(content))
    except OSError as error:
        raise SettingsError(f"cannot read the settings file {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}") from None
    for key, value in document.items():
        if isinstance(value, dict) and key != "allow":
            raise SettingsError(f"{path}: settings stand at the top level, not in a table such as [{key}]")
        if not str(value).isascii() and characters(content) != content.decode(errors="replace"):
            raise SettingsError(
                f"{path}: {key} is in an encoding that cannot be told; save the file as UTF-8"
            )
    given = {key.replace("-", "_"): value for key, value in document.items()}
    return read_layer(given, f"{path}: ", folder=os.path.dirname(os.path.abspath(path)))


def from_keywords(keywords: Mapping[str, Any]) -> Settings:
    """What `serve` was given, over the file that `config` names. The environment is not read."""
    given = {name: value for name, value in keywords.items() if value is not None}
    file = from_file(os.fspath(given.pop("config"))) if "config" in given else {}
    functions = {name: given.pop(name) for name in _FUNCTIONS if name in given}
    for name, function in functions.items():
        if not callable(function):
            raise SettingsError(f"{name}: expected a function")
    return combine(file, read_layer(given), functions)


def combine(*layers: Mapping[str, Any]) -> Settings:
    """Later layers win."""
    merged: dict[str, Any] = {}
    for layer in layers:
        if _APPLICATIONS & layer.keys():
            merged = {name: value for name, value in merged.items() if name not in _APPLICATIONS}
        merged.update(layer)
    limits = {each.name: merged.pop(each.name) for each in fields(Limits) if each.name in merged}
    rules = {rule: merged.pop(name) for name, (rule, _) in _RULES.items() if name in merged}
    keep = merged.pop("history_filter", None)
    if pattern := merged.get("history_ignore"):
        keep = partial(_unless_matching, re.compile(pattern, re.IGNORECASE), keep)
    settings = Settings(**merged, limits=Limits(**limits), rules=Rules(**rules, keep=keep))
    if settings.telnet_key and not settings.telnet_cert:
        raise SettingsError("--telnet-key needs --telnet-cert")
    if settings.password_file and settings.check_password:
        raise SettingsError("give password_file or check_password, not both")
    if not (settings.command or settings.connect) and (
        name := next(filter(merged.get, WRAPPER_SETTINGS), None)
    ):
        raise SettingsError(f"{SETTINGS[name].flag} is for the wrapper: give -- COMMAND or --connect")
    return settings


def _unless_matching(pattern: re.Pattern[str], keep: Callable[[str], bool] | None, line: str) -> bool:
    return not pattern.search(line) and (keep is None or keep(line))


def value_of(settings: Settings, name: str) -> Any:
    if name in _RULES:
        return getattr(settings.rules, _RULES[name][0])
    return getattr(settings if hasattr(settings, name) else settings.limits, name)


def host_key_path(settings: Settings) -> Path:
    return Path(settings.host_key or state_folder(settings.state_dir) / "ssh_host_ed25519_key")


def history_location(settings: Settings) -> str:
    return settings.history or str(state_folder(settings.state_dir) / "history.db")


def check_history(settings: Settings) -> None:
    try:
        check_location(settings.history or "memory")
    except ValueError as error:
        raise SettingsError(str(error)) from None


def is_history_file(location: str) -> bool:
    return location != "memory" and "://" not in location
