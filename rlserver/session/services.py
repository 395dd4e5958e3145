"""What all the sessions of one server share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from rlserver._util.permissions import Allowed
from rlserver.history.memory import MemoryStore
from rlserver.history.store import Store
from rlserver.limits import Limits
from rlserver.session.clock import Clock
from rlserver.session.online.roster import Roster
from rlserver.terminal import Terminal

if TYPE_CHECKING:
    from rlserver.dialects.custom import Dialect


class RcText(NamedTuple):
    """Key bindings in a dialect's own notation, and the name by which errors refer to them."""

    text: str
    name: str


class Observer:
    """Is told what sessions do. The server overrides these for its audit trail and metrics."""

    def command_started(self, terminal: Terminal, line: str) -> None:
        """The application is about to be given a line that was no secret."""

    def command(self, terminal: Terminal, line: str, outcome: str, duration: float) -> None:
        """The application is done with a line that was no secret.

        The outcome is `ok`, `error`, `interrupted`, `disconnected`, or what the application set.
        """

    def output_dropped(self, terminal: Terminal, size: int) -> None:
        """`size` bytes of output were discarded because the user was not reading."""


@dataclass(slots=True)
class Services:
    application: str = "default"
    """The name under which history is kept."""
    dialect: str | Dialect = "zsh"
    mode: str | None = None
    rc: RcText | None = None
    allow: Allowed = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
    store: Store = field(default_factory=MemoryStore)
    roster: Roster = field(default_factory=Roster)
    observer: Observer = field(default_factory=Observer)
    read_environment: bool = True
    """Whether the local terminal heeds the process's variables and its user's own rc file."""
    clock: Clock | None = None
    """By default, the event loop's."""
