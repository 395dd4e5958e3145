"""The manual's options hash: what each attribute may hold, and what it does once it is set."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rlserver.dialects.zoid import python
from rlserver.editor.engine import Engine

USUAL_PS2 = "> "
BEAT_SECONDS = 1.0
_LONGEST_TEXT = 1000


@dataclass(slots=True)
class Values:
    """One session's attributes, but for those that are options of the engine's. A deleted one is None."""

    aliases: dict[str, str] = field(default_factory=dict)
    autoenv: bool = True
    autohistory: bool = True
    automultiline: bool = True
    beat: Callable[[], object] | None = None
    bell: Callable[[], object] | bool | None = True
    comment_begin: str | None = "#"
    completion_function: Callable[[str, str, int], Any] | None = None
    default_mode: str = "insert"
    editor: str | None = None
    maxcomplete: int | str | None = "pager"
    minline: int | None = 0
    PS2: str | None = USUAL_PS2
    RPS1: str | None = None
    shell: Callable[[str], Any] | None = None
    title: str | None = ""
    """The empty one stands for the application's name."""


class _Expected(Exception):
    """What a value should have been."""


def _switch(engine: Engine, value: object) -> bool:
    if not isinstance(value, str):
        return bool(value)
    if value.lower() in ("", "off", "no", "false"):
        return False
    if value.lower() in ("on", "yes", "true") or value.isdecimal():
        return value.strip("0") != ""
    raise _Expected("1 or 0")


def _text(engine: Engine, value: object) -> str | None:
    if value is None or (isinstance(value, str) and len(value) <= _LONGEST_TEXT):
        return value
    raise _Expected(f"a text of at most {_LONGEST_TEXT:,} characters")


def _row(engine: Engine, value: object) -> str | None:
    if "\n" in str(value):
        raise _Expected("a text with no newline")
    return _text(engine, value)


def _number(engine: Engine, value: object, expected: str = "a whole number") -> int | None:
    if value is not None and not re.fullmatch(r"[0-9]{1,9}", str(value)):
        raise _Expected(expected)
    return None if value is None else int(str(value))


def _number_or_pager(engine: Engine, value: object) -> int | str | None:
    return "pager" if value == "pager" else _number(engine, value, "a whole number or pager")


def _mode(engine: Engine, value: object) -> object:
    if value not in (None, "insert", "multiline", "command"):
        raise _Expected("insert, multiline or command")
    return value or "insert"


def _function(engine: Engine, value: object) -> object:
    if not value or value == "0":
        return None
    function = python.look_up(engine, value) if isinstance(value, str) else value
    if not callable(function):
        raise _Expected("a function")
    return function


def _plain_function(engine: Engine, value: object) -> object:
    if inspect.iscoroutinefunction(function := _function(engine, value)):
        raise _Expected("a function that is not async")
    return function


def _bell(engine: Engine, value: object) -> object:
    return True if value in (True, "1") else _plain_function(engine, value)


def _aliases(engine: Engine, value: object) -> dict[str, str]:
    aliases = python.look_up(engine, value) if isinstance(value, str) else value or {}
    if not isinstance(aliases, Mapping):
        raise _Expected("a dict")
    return dict(aliases)


_KINDS: dict[str, Callable[[Engine, object], object]] = {
    "aliases": _aliases,
    "autoenv": _switch,
    "autohistory": _switch,
    "autolist": _switch,
    "automultiline": _switch,
    "beat": _plain_function,
    "bell": _bell,
    "comment_begin": _row,
    "completion_function": _function,
    "default_mode": _mode,
    "editor": _text,
    "low_latency": _switch,
    "maxcomplete": _number_or_pager,
    "minline": _number,
    "PS2": _row,
    "RPS1": _row,
    "shell": _function,
    "title": _row,
}


class Attributes(MutableMapping[str, Any]):
    """`session.editor.attributes`. A value may be given as `set` takes it; a wrong one raises ValueError."""

    ESCAPE_TIMEOUT = 0.1

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def __iter__(self) -> Iterator[str]:
        return iter(_KINDS)

    def __len__(self) -> int:
        return len(_KINDS)

    def __getitem__(self, name: str) -> Any:
        engine = self._engine
        if name not in _KINDS:
            raise KeyError(name)
        if name == "autolist":
            return engine.options.auto_list
        if name == "low_latency":
            return engine.options.key_timeout is None
        value = getattr(engine.memory(Values), name)
        return engine.application if name == "title" and value == "" else value

    def __setitem__(self, name: str, given: Any) -> None:
        engine, options = self._engine, self._engine.options
        if name not in _KINDS:
            raise ValueError(f"no such option: {name} (choose from {', '.join(_KINDS)})")
        try:
            value = _KINDS[name](engine, given)
        except _Expected as expected:
            raise ValueError(f"{name} is {expected}, not {given!r:.80}") from None
        if name == "autolist":
            options.auto_list = bool(value)
        elif name == "low_latency":
            options.key_timeout = None if value else self.ESCAPE_TIMEOUT
        else:
            setattr(engine.memory(Values), name, value)
        if name == "bell":
            options.beep = value is not None
            engine.own_bell = partial(_call, engine, name, value) if callable(value) else None
        if engine.line.active:
            apply_to_line(engine)
            engine.on_change()

    def __delitem__(self, name: str) -> None:
        self[name] = None


def apply_to_line(engine: Engine) -> None:
    """Show the prompts and the title, and start the heartbeat."""
    values, view = engine.memory(Values), engine.view
    continuation = (values.PS2 == USUAL_PS2 and engine.line.request.continuation) or values.PS2 or ""
    title = None if values.title is None else values.title or engine.application
    if view.trim.continuation != continuation or view.trim.title != title:
        view.trim = view.trim._replace(continuation=continuation, title=title)
    if values.RPS1 is not None and view.trim.rprompt != values.RPS1:
        view.trim = view.trim._replace(rprompt=values.RPS1)
    if values.beat:
        engine.frontend.set_alarm(BEAT_SECONDS, partial(_beat, engine))


def _beat(engine: Engine) -> None:
    if beat := engine.memory(Values).beat:
        _call(engine, "beat", beat)
        apply_to_line(engine)


def _call(engine: Engine, name: str, function: Callable[[], object]) -> None:
    """One that raises is deleted, or it would fill the screen."""
    try:
        function()
    except (Exception, SystemExit) as error:
        engine.frontend.report(f"the {name} function", error)
        del Attributes(engine)[name]
