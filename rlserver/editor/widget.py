"""A widget is a named function of the engine, with a few facts that the dispatcher needs."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, TypeVar, Unpack

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine

Function = Callable[["Engine"], Awaitable[None] | None]
F = TypeVar("F", bound=Function)


class Failed(Exception):
    """The widget could not do its job. The bell rings, and a message is shown if there is one."""


class Kind(TypedDict, total=False):
    kills: bool
    """A kill that follows it joins the same cut."""
    yanks: bool
    """`yank-pop` may follow it."""
    transparent: bool
    """It does not count as the previous widget, so it breaks no run of kills or yanks."""
    linewise: bool
    """As an operator's motion it takes whole lines."""
    keeps_column: bool
    """The column that moves between lines aim for outlives it."""
    keeps_suffix: bool
    """It leaves the provisional blank after a completion in place."""
    keeps_menu: bool
    repeatable: bool
    """In command mode it starts the change that vi's dot repeats."""
    operator: bool
    advances: bool
    """At the end of the line it moves into the suggestion, and so accepts that much of it."""


class Widget(NamedTuple):
    role: str
    """The standard name under which a mini-buffer knows it, whatever a dialect calls it."""
    function: Function
    kills: bool = False
    yanks: bool = False
    transparent: bool = False
    linewise: bool = False
    keeps_column: bool = False
    keeps_suffix: bool = False
    keeps_menu: bool = False
    repeatable: bool = False
    operator: bool = False
    advances: bool = False
    user_function: Callable[..., object] | None = None
    style: str = ""
    """The built-in completion widget that a user's completion widget behaves like."""


Flags = dict[str, Any]
UNOBTRUSIVE: Flags = {"keeps_column": True, "keeps_suffix": True, "keeps_menu": True}


class Widgets(dict[str, Widget]):
    """A table of widgets, and the decorator that fills it."""

    def __call__(self, *names: str, role: str = "", **kind: Unpack[Kind]) -> Callable[[F], F]:
        def register(function: F) -> F:
            for name in names:
                self[name] = Widget(role or name, function, **kind)
            return function

        return register


widget = STANDARD = Widgets()
"""The standard widgets, under zsh's names. Importing `rlserver.editor.widgets` fills it."""
