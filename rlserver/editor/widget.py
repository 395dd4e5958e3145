"""A widget is a named function of the engine, with a few facts that the dispatcher needs."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from enum import Enum
from typing import Any, NamedTuple, TypeVar

from rlserver._util.permissions import Permission

Function = Callable[..., Awaitable[None] | None]
F = TypeVar("F", bound=Function)


class Failed(Exception):
    """The widget could not do its job. The bell rings, and a message is shown if there is one."""


class Role(Enum):
    """What a widget's key means to code that reads keys itself: a search, a mini-buffer or an operator.

    Each value lists the widget names that have the role by default. Any other widget can be given one.
    """

    NONE = ""
    SELF_INSERT = "self-insert"
    INSERT_UNMETA = "self-insert-unmeta"
    MAGIC_SPACE = "magic-space"
    QUOTED_INSERT = "quoted-insert vi-quoted-insert"
    PASTE = "bracketed-paste"
    REDISPLAY = "redisplay"
    CLEAR_SCREEN = "clear-screen"
    FORWARD_CHAR = "forward-char vi-forward-char"
    ERASE_CHAR = "backward-delete-char vi-backward-delete-char"
    ERASE_WORD = "backward-kill-word vi-backward-kill-word backward-delete-word"
    ERASE_LINE = "kill-whole-line vi-kill-line backward-kill-line kill-buffer"
    KILL_REGION = "kill-region"
    ACCEPT = "accept-line"
    COMMAND_MODE = "vi-cmd-mode"
    BREAK = "send-break"
    COMPLETE = "complete-word expand-or-complete expand-or-complete-prefix list-choices delete-char-or-list"
    SEARCH_BACKWARD = "history-incremental-search-backward history-incremental-pattern-search-backward"
    SEARCH_FORWARD = "history-incremental-search-forward history-incremental-pattern-search-forward"
    REPEAT_SEARCH = "vi-repeat-search"
    REVERSE_SEARCH = "vi-rev-repeat-search"
    ACCEPT_SEARCH = "accept-search"
    DIGIT = "digit-argument"
    ZERO = "vi-digit-or-beginning-of-line"
    PREFIX = "neg-argument universal-argument vi-set-buffer visual-mode visual-line-mode"


ROLES = {name: role for role in Role for name in role.value.split()}


class Widget(NamedTuple):
    """A function, called as `function(engine, *parameters)`, and what the dispatcher must know of it."""

    name: str
    function: Function
    parameters: tuple[object, ...] = ()
    role: Role = Role.NONE
    kills: bool = False
    """A kill that follows it joins the same cut."""
    yanks: bool = False
    """`yank-pop` may follow it."""
    transparent: bool = False
    """It does not count as the previous widget, so it breaks no run of kills or yanks."""
    linewise: bool = False
    """As an operator's motion it takes whole lines."""
    keeps_column: bool = False
    """It does not reset the column that moves between lines aim for."""
    keeps_suffix: bool = False
    """It leaves the provisional blank after a completion in place."""
    keeps_menu: bool = False
    repeatable: bool = False
    """In command mode it starts the change that vi's dot repeats."""
    operator: bool = False
    advances: bool = False
    """At the end of the line it moves into the suggestion, and so accepts that much of it."""
    exposes: bool = False
    """It could give the text away by a route that `secret` does not close, so it fails on a secret line."""
    needs: Permission | None = None
    """Without this permission it can only fail, so an rc file does not put it in place of a working key."""
    user_function: Callable[..., object] | None = None
    style: str = ""
    """The built-in completion widget that a user's completion widget behaves like."""


Traits = dict[str, Any]
UNOBTRUSIVE: Traits = {"keeps_column": True, "keeps_suffix": True, "keeps_menu": True}


class Widgets(dict[str, Widget]):
    """A table of widgets, and the decorator that fills it.

    `@table("name alias", *parameters, **traits)` may be stacked, so that one function serves several widgets.
    """

    def __call__(self, names: str, *parameters: object, **traits: Any) -> Callable[[F], F]:
        def register(function: F) -> F:
            first = names.split()[0]
            widget = Widget(first, function, parameters, **{"role": ROLES.get(first, Role.NONE), **traits})
            self.update(dict.fromkeys(names.split(), widget))
            return function

        return register


widget = STANDARD = Widgets()
"""The standard widgets, under zsh's names. Importing `rlserver.editor.widgets` fills it."""
BACKWARD, FORWARD = -1, 1
"""The parameter of a widget that has two directions. In history, backward leads to older entries."""
