"""The editor's state, by how long it lasts: across lines, for one line, and for one command."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from rlserver.display.scene import Trim
from rlserver.editor.argument import NO_ARGUMENT, Argument
from rlserver.editor.buffer import Buffer
from rlserver.editor.decorations import Decorations
from rlserver.editor.kills import Kills, Yanked
from rlserver.editor.repeat import Repeat
from rlserver.editor.request import Completer, Request
from rlserver.editor.undo import UndoLog
from rlserver.editor.walk import Walk
from rlserver.editor.widget import Widget

if TYPE_CHECKING:
    from rlserver.editor.completion import Menu
    from rlserver.editor.engine import Engine

T = TypeVar("T")
_NO_WIDGET = Widget("", lambda engine: None)


class Notes(dict[object, Any]):
    """What families of widgets keep between calls. `notes(SomeClass)` gives that class's one instance."""

    __slots__ = ()

    def __call__(self, kind: Callable[[], T]) -> T:
        if kind not in self:
            self[kind] = kind()
        return self[kind]  # type: ignore[no-any-return]


class Held(NamedTuple):
    """A line on the buffer stack, which comes back at the next prompt."""

    text: str
    cursor: int | None = None
    age: int = 0
    """For a history entry, how far it was from the end."""


class Memory(Notes):
    """`engine.memory`: all that can carry text from one line to another. A secret line gets its own."""

    __slots__ = ("kills", "last_search", "stack", "upcoming")

    def __init__(self, limit: int) -> None:
        self.kills = Kills(limit)
        self.stack: list[Held] = []
        self.last_search = ""
        self.upcoming: Buffer | None = None
        """Text that the application set between two lines. The next line begins with it."""


class Line:
    """`engine.line`: the line being edited. Each prompt gets a new one."""

    def __init__(self, engine: Engine, request: Request) -> None:
        self.request = request
        self.buffer = Buffer(engine.limits.max_line, engine.policies.mark_moves)
        self.walk = Walk(request.history)
        self.undo = UndoLog(self.buffer, self.walk)
        self.repeat = Repeat(engine.reader, engine.limits.max_line)
        self.view = Decorations(Trim(continuation=request.continuation, marks=engine.options.prompt_marks))
        self.memory = Notes()
        self.active = self.accepted = False
        self.broken = False
        """A widget that no key ran has called `send-break`."""
        self.continued = False
        """Enter opened another row, because the application found the text incomplete."""
        self.keymap_name = "main"
        self.commanding = False
        """The keymap is vi's command mode."""
        self.overwriting = engine.options.overwrite
        self.insertion_start = 0
        self.column: int | None = None
        """The column that moves between lines aim for."""
        self.menu: Menu | None = None
        self.suffix: tuple[int, int] | None = None
        """The buffer's revision and cursor just after a completion added a provisional blank."""
        self.announced: tuple[str, int | None] = "main", None
        """The keymap and the history entry that the application's hooks were last told of."""
        self.yanked: Yanked | None = None


@dataclass(slots=True)
class Reach:
    """What an operator tells its motion, and what the motion answers besides moving the cursor."""

    changing: bool = False
    copying: bool = False
    linewise: bool = False
    forced_linewise: bool | None = None
    anchor: int | None = None
    """The other end of the range, if it is not where the cursor started."""
    may_be_empty: bool = False


@dataclass(slots=True)
class CommandState:
    """`engine.command`: the running widget with its count, and the one before it.

    A recursive edit has its own, and so has a widget that is called from outside while the user types.
    """

    argument: Argument = NO_ARGUMENT
    carried: bool = False
    """The argument is for the next command."""
    reach: Reach | None = None
    """Set while an operator waits for its motion."""
    name: str = ""
    widget: Widget = _NO_WIDGET
    arguments: tuple[str, ...] = ()
    own: Widget = _NO_WIDGET
    """The application's widget that is running, or that called the built-in one."""
    last_name: str = ""
    previous: Widget = _NO_WIDGET
    """The last widget that was not transparent."""
    killed: bool = False
    previous_killed: bool = False
    depth: int = 0
    floor: int = 0
    """The depth of the widgets that wait for this recursive edit to end."""
    from_outside: bool = False
    """No key ran the widget."""
    completer: Completer | None = None
    """The completer of a user's completion widget, which replaces the line's."""
    reply: str = ""

    @property
    def again(self) -> bool:
        """Whether the previous widget had the same function, perhaps with other parameters."""
        return self.previous.function is self.widget.function
