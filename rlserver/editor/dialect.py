"""What the engine needs of a dialect: keymaps, widgets, its choice of policies, hooks and an rc reader."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from rlserver.editor.input.keymap import Keymap
from rlserver.editor.widget import Failed, Widget

if TYPE_CHECKING:
    from rlserver.editor.engine import Engine


class UnknownWidget(ValueError):
    """A binding names a widget that does not exist. `keys` has the sequences that it was for, by keymap."""

    def __init__(self, widget: str, keys: Mapping[str, Sequence[str]], noun: str = "widget") -> None:
        super().__init__(f"no such {noun}: {widget[:80]}")
        self.widget, self.keys = widget, keys


class Skipped(Exception):
    """A line of an rc file is right, but is not obeyed. It gives a reason only if the line concerns keys."""


class Awaited(NamedTuple):
    """A binding to a widget that does not exist yet. It is made at the first prompt, if it does by then."""

    widget: str
    keys: Mapping[str, Sequence[str]]
    complaint: str
    """What the user is told if the widget never appears. It may be empty."""
    reason: str = "does not exist"


@dataclass(slots=True)
class RcReport:
    """What became of an rc file. Entries about a line begin with the file's name and the line's number."""

    taken: int = 0
    """How many lines were obeyed."""
    skipped: list[str] = field(default_factory=list)
    """The other lines may hold anything, even secrets, so these are only for whoever gave the file."""
    errors: list[str] = field(default_factory=list)
    awaited: list[Awaited] = field(default_factory=list)
    """Bindings to widgets that do not exist yet. Each also has an entry in `errors` or `skipped`."""
    kept: list[str] = field(default_factory=list)
    """Lines that have the same effect as the file, and concern only keys. An import stores these."""
    notes: list[str] = field(default_factory=list)
    """Those of `skipped` that concern keys, and may be shown to anyone."""
    partial: bool = False
    """The user's shell would have made more of the file."""
    keys: int = 0
    """How many keys were bound. `dialects.reading` fills in this and what follows."""
    refused: dict[str, str] = field(default_factory=dict)
    """By the key's name, why its binding cannot work here."""
    entering: list[str] = field(default_factory=list)
    """The keys that are bound to a macro which presses Enter."""
    summary: str = ""
    """All of that for the user, in keys and not in lines."""

    @contextmanager
    def reading(self, place: str, text: str, excuse: Callable[[str], str] | None = None) -> Iterator[None]:
        """Every reader obeys each line inside this block, which records why the line was not taken.

        What the block adds to `kept` stays only if the line is obeyed, or may be once its widget exists.
        `excuse` says why a missing widget is no mistake, such as that it belongs to the user's shell.
        """
        kept = len(self.kept)
        try:
            yield
        except UnknownWidget as error:
            why = excuse(error.widget) if excuse else ""
            complaint = f"{place}: {error}" + (f" ({why})" if why else "")
            (self.skipped if why else self.errors).append(complaint)
            awaited = Awaited(error.widget, error.keys, complaint)
            self.awaited.append(awaited._replace(complaint="", reason=f"is {why}") if why else awaited)
        except Skipped as reason:
            del self.kept[kept:]
            self.skipped.append(f"{place}: {text[:80]}" + (f" ({reason})" if reason.args else ""))
            self.notes += self.skipped[-1:] if reason.args else []
        except (ValueError, Failed, PermissionError) as error:
            del self.kept[kept:]
            self.errors.append(f"{place}: {str(error)[:200]}")


class Policies(NamedTuple):
    """The points on which editors differ, and which the engine implements. The defaults are zsh's."""

    interrupt_is_a_key: bool = False
    """The interrupt character goes through the keymaps. Otherwise it drops the line from anywhere."""
    end_of_file_is_a_key: bool = False
    """The end-of-file character goes through the keymaps, also on an empty line."""
    mark_moves: bool = True
    """The mark moves with the text around it. Otherwise it is a plain offset."""
    newline_is_text: bool = False
    """The cursor may rest on a newline in command mode, and a search for a character passes over one."""
    dot_repeats_typing: bool = True
    """vi's dot repeats the typing with which a line begins, although no command opened that insertion."""
    kills_join: Literal["after a killing widget", "after any kill", "never"] = "after a killing widget"
    """When a kill extends the latest cut. "After any kill" does not apply in vi mode."""
    ring_size: int = 8
    undo_by_entry: bool = False
    """Each history entry has its own steps, the cursor lands after restored text, and there is no redo."""
    undone_typing: Callable[[str], str] = lambda typed: typed[-1:]
    """Given a run of typing, the end of it that one undo takes back."""
    recall_stops_at_ends: bool = False
    """A move past the oldest or newest entry goes as far as it can. Otherwise it fails."""
    recall_restores_cursor: bool = False
    """Coming back to the line that was being typed puts the cursor where it was."""
    recall_keeps_edits: bool = False
    """Changes to history entries are still there at later prompts."""


class Hooks(NamedTuple):
    """A dialect's own work around the commands. None of it runs on a secret line."""

    start_line: Callable[[Engine], None] | None = None
    after_command: Callable[[Engine], None] | None = None
    """Called after each command, before its undo step is made."""
    finish_line: Callable[[Engine], str] | None = None
    """Gives the line that the application receives. It may change `engine.remembered`."""

    after_prompts: Callable[[Engine], None] | None = None
    """Called whenever the application's prompts have been put in the view."""


class DialectSpec(NamedTuple):
    """One editor's keys and habits. It is shared by all sessions, and never changes."""

    name: str
    keymaps: Mapping[str, Keymap]
    """Among them `emacs` and `viins`, one of which is linked to `main`, and `vicmd` for command mode."""
    widgets: Mapping[str, Widget]
    """By the dialect's own names. The standard ones are always there too, under their dot names."""
    read_rc: Callable[[Engine, str, str], RcReport]
    """Called with the file's text and its name."""
    rc_files: tuple[str, ...] = ()
    """Where a local user's own file is looked for; the first that exists is read."""
    options: Mapping[str, Any] = MappingProxyType({})
    policies: Policies = Policies()
    hooks: Hooks = Hooks()
    read_environment: Callable[[Engine, Mapping[str, str]], None] | None = None
    """Called on the local terminal only, before any rc file is read."""
    attributes: Callable[[Engine], MutableMapping[str, Any]] | None = None
    """Gives the settings that only this dialect has, for `session.editor.attributes`."""
    from_export: Callable[[str], str | None] | None = None
    """Given a shell's listing of all its keys, a short rc file with the same effect.

    None for any other text.
    """
    admits: Callable[[Engine, str], bool] | None = None
    """Says whether history may have a line that the application adds."""
    added_widgets: Mapping[str, Widget] = MappingProxyType({})
    """Those of an `rlserver.Dialect`. They hide `widgets` of the same name, but not their dot names."""
