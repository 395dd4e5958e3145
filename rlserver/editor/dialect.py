"""What a dialect is: key tables, a table of names, a few rules, and a reader for its rc file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from rlserver.editor.input.keymap import Keymap
from rlserver.editor.widget import Widget

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine


class Awaited(NamedTuple):
    """A binding to a widget that does not exist, though the application may yet define it."""

    widget: str
    keymap: str
    keys: Sequence[str]
    complaint: str


@dataclass(slots=True)
class Report:
    """What a reader made of an rc file. Each entry begins with the file's name and the line's number."""

    taken: int = 0
    skipped: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    awaited: list[Awaited] = field(default_factory=list)
    """Their complaints are among the errors."""


class Rules(NamedTuple):
    """The points on which editors differ. The defaults are zsh's."""

    interrupt_is_a_key: bool = False
    """The interrupt character goes through the keymaps, where otherwise it drops the line from anywhere."""
    end_of_file_is_a_key: bool = False
    """The end-of-file character goes through the keymaps, also on an empty line."""
    kills_join: bool = True
    mark_moves: bool = True
    """The mark moves with the text around it; otherwise it is a plain offset."""
    typing_undone_by: int = 1
    """How many typed characters one undo takes back."""
    cursor_on_text: bool = True
    """In command mode the cursor cannot pass the last character of a line."""


class Dialect(NamedTuple):
    name: str
    keymaps: Mapping[str, Keymap]
    """Among them `emacs` and `viins`, one of which is linked to `main`, and `vicmd` for command mode."""
    widgets: Mapping[str, Widget]
    """By the dialect's own names. The standard ones are always there too, under their dot names."""
    read_rc: Callable[[Engine, str, str], Report]
    """Called with the file's text and its name."""
    rc_files: tuple[str, ...] = ()
    """Where a local user's own file is looked for; the first that exists is read."""
    options: Mapping[str, Any] = MappingProxyType({})
    rules: Rules = Rules()
    read_environment: Callable[[Engine, Mapping[str, str]], None] | None = None
    """Called on the local terminal only, before any rc file is read."""
    attributes: Callable[[Engine], MutableMapping[str, Any]] | None = None
    """Gives the settings that only this dialect has, for `session.editor.attributes`."""
    start_line: Callable[[Engine], None] | None = None
    after_command: Callable[[Engine], None] | None = None
    """Called after each command, before its undo step is made."""
    finish_line: Callable[[Engine], str] | None = None
    """Gives the line that the application receives. It may change `engine.remembered`."""
