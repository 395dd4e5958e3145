"""What an application asks of the editor for one line, and the values that its callbacks trade in."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol


class Interrupted(Exception):
    """The user dropped the line, with Ctrl-C or another key that means the same."""


class Completion(NamedTuple):
    """A candidate that is more than a word."""

    text: str
    description: str = ""
    suffix: str = " "
    """What follows it once it is chosen."""
    start: int | None = None
    """The index from which it replaces the line up to the cursor; by default, the word's start."""


class Word(str):
    """The word being completed, as far as the cursor, with the line around it."""

    line: str
    start: int
    cursor: int
    fold: Callable[[str], str]
    """Gives the form in which this user compares words: one who ignores case has them all in one."""

    @property
    def before(self) -> str:
        """The line up to the start of this word."""
        return self.line[: self.start]


Candidates = Iterable[str | Completion]
Completer = Candidates | Callable[[Word], Candidates | Awaitable[Candidates | None] | None]
Highlighter = Callable[[str], Iterable[tuple[int, int, str]]]
Prompt = str | Callable[[], str]


class _NoPrompt(str):
    __slots__ = ()


NO_PROMPT = _NoPrompt()
"""The empty prompt of an application that gave none. Zoid shows its own in place of it."""


class Recall(Protocol):
    """Earlier lines, oldest first. They do not change while a line is edited."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> str: ...

    def between(self, start: int, stop: int) -> list[str]:
        """The entries from `start` up to `stop`, much faster than one by one."""

    def find(
        self, text: str, start: int, step: int, *, prefix: bool = False, fold: bool = False
    ) -> int | None:
        """The nearest entry that holds `text`, from index `start` on, going by `step` (1 or -1).

        With `prefix` the entry must begin with it; with `fold`, entries are compared in lower case.
        """

    def suggest(self, prefix: str) -> str | None:
        """The newest entry that begins with `prefix` and is longer. Fast enough to call for every key."""


@dataclass(slots=True)
class Request:
    prompt: Prompt = ""
    rprompt: Prompt = ""
    continuation: str = ""
    default: str = ""
    history: Recall | None = None
    completer: Completer | None = None
    highlighter: Highlighter | None = None
    is_complete: Callable[[str], bool] | None = None
    indent: Callable[[str], str] | None = None
    """Given the text before the cursor, the blanks with which a new line of an incomplete text begins."""
    on_edit: Callable[[], object] | None = None
    """Called after each editing command. It may change the line."""
    expands: bool = True
    """Whether Tab may expand patterns and variables. Code has other uses for `*` and `$`."""
    secret: bool = False
    context: Literal["start", "vared"] = "start"
    allow_eof: bool = True
    keymaps: Sequence[tuple[str, str]] = ()
    """(name, keymap) pairs that are linked for this line only."""
