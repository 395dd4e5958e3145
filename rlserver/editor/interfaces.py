"""All that the editor can ask of the world. The session hands it one `Frontend` and one `Host`."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from typing import Protocol, TypeVar

from rlserver._util.permissions import Permission

T = TypeVar("T")
FdHandler = Callable[[int], object]
FileCommand = Callable[[str], Sequence[str] | Awaitable[int]]
"""Given a file's path, the program to run on it, or other work that ends in an exit status."""


class Frontend(Protocol):
    """The session, as the editor sees it."""

    @property
    def size(self) -> tuple[int, int]:
        """(columns, rows)"""

    @property
    def buffer_rows(self) -> int:
        """How many screen rows the text took when it was last painted."""

    @property
    def awaits_keys(self) -> bool:
        """Whether a `wait_for_keys` is under way."""

    def wait_for_keys(self, timeout: float | None) -> Awaitable[bool]:
        """Paint, then wait until the key queue has grown. False if the timeout came first.

        At the end of input, a wait with a timeout returns False and one without raises EOFError.
        """

    def nudge(self) -> None:
        """Soon, end the present wait for keys as if some had come."""

    def set_alarm(self, seconds: float, ring: Callable[[], None]) -> None:
        """Call `ring` after that long, unless the line ends first. It replaces an earlier alarm."""

    async def checkpoint(self) -> None:
        """Let other sessions run, if this one has used up its time slice."""

    async def wait(self, work: Awaitable[T]) -> T:
        """Await the application's code, or anything else that needs the loop. It may read keys.

        An interrupt that is typed while `work` waits for something else cancels it and raises Interrupted.
        """

    def paint(self) -> None:
        """Show the present scene now, without waiting for the end of the batch of keys."""

    def redraw(self, *, clear: bool = False) -> None:
        """Make the next paint a whole one: in place, or at the top of a cleared screen."""

    def leave_screen(self) -> None:
        """Keep what is painted, listing included, as output, and paint afresh below it."""

    def bell(self) -> None: ...

    def print(self, text: str) -> None:
        """Put a line of plain text above the one being edited."""

    def report(self, what: str, error: BaseException) -> None:
        """The application's code raised: one line for the user, the traceback for the log."""

    def hold_output(self, held: bool) -> None:
        """Stop or restart output, as Ctrl-S and Ctrl-Q do on a terminal."""

    def suspend(self) -> bool:
        """Stop the process as Ctrl-Z does. False for a remote user."""

    @property
    def watched(self) -> Mapping[int, FdHandler]: ...

    def watch(self, fd: int, handler: FdHandler) -> None: ...

    def unwatch(self, fd: int) -> None: ...


class Host(Protocol):
    """The machine that the server runs on. What was not allowed raises PermissionError, naming the flag."""

    def allows(self, permission: Permission) -> bool: ...

    def variables(self) -> Mapping[str, str]:
        """The environment. Needs `files`, as do the next seven."""

    def homes(self) -> Mapping[str, str]:
        """Each user's home folder."""

    def expand(self, word: str) -> str:
        """Replace a leading `~` or `~user`, and each `$NAME`."""

    def list_folder(self, path: str) -> Iterator[str]:
        """Names in any order, read as they are asked for, those of folders ending in a slash."""

    def is_folder(self, path: str) -> bool: ...

    def file_mark(self, path: str) -> str:
        """What `ls -F` puts after its name: `/`, `@` for a link, `*`, `|`, `=`, or nothing."""

    def read_text(self, path: str) -> str:
        """A file's text, whatever its encoding and line ends."""

    def which(self, command: str) -> str | None: ...

    async def edit(self, text: str, *, editor: str | None = None) -> str:
        """Let the user change `text` in a full-screen editor. Needs `commands`, as does `filter_file`."""

    async def filter_file(self, text: str, command: FileCommand) -> tuple[int, str]:
        """Put `text` in a private file and run `command(path)` on the user's terminal.

        Returns the exit status and what the file then holds.
        """

    def evaluate(self, source: str, names: dict[str, object]) -> object:
        """Run Python: an expression, whose value is returned, or statements. Needs `eval`."""
