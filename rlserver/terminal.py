"""What an adapter must provide: bytes in and out, a size, a type, a peer, and a way to close."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

HUNG_UP = 129
"""The exit status of a session that lost its user, as of a process that SIGHUP ended."""


class Size(NamedTuple):
    columns: int
    rows: int


class ControlKeys(NamedTuple):
    """The terminal's own special characters, as `stty` shows them. An empty one is disabled."""

    erase: str = "\x7f"
    kill: str = "\x15"
    interrupt: str = "\x03"
    end_of_file: str = "\x04"
    suspend: str = "\x1a"


class Receiver(Protocol):
    """The session's side of a terminal. An adapter calls these on the loop; none of them raises."""

    def received(self, data: bytes) -> None:
        """Input, with the transport's own framing and line ends already removed."""

    def resized(self, columns: int, rows: int) -> None:
        """A new window size as the client reported it. The receiver clamps it."""

    def interrupted(self) -> None:
        """An interrupt that came beside the data: telnet's IP, an SSH signal or break, SIGINT."""

    def resumed(self) -> None:
        """The process is back in the foreground, and the screen holds who knows what."""

    def retyped(self) -> None:
        """`Terminal.term` has changed, as when a telnet client enters or leaves line mode."""

    def drained(self) -> None:
        """`Terminal.unsent` has fallen."""

    def input_ended(self) -> None:
        """No more input will come, but output still gets through."""

    def disconnected(self) -> None:
        """The other end is gone. Later writes are ignored."""


class Terminal(ABC):
    """One user's connection, after login. Text fields are already safe to print and to log."""

    transport: str
    """`pty`, `telnet`, `ssh` or `test`."""
    user: str
    peer: str
    fingerprint: str | None = None
    term: str | None = None
    """The terminal type; None where there is no terminal to drive, which selects plain mode."""
    size: Size = Size(80, 24)
    """The size at the start, as reported. Later ones go to `Receiver.resized`."""
    command: str | None = None
    """What `ssh host COMMAND` asked for."""
    forced: bool = False
    """The user's key imposes `command`, and the session may run no other."""
    local: bool = False
    """The server's own terminal or standard input, whose user may reach the host."""
    scripted: bool = False
    """A program reads the output (a pipe, SSH with no pty): no prompts, and lines end in a bare LF."""
    utf8: bool = True
    control_keys: ControlKeys = ControlKeys()

    @abstractmethod
    def attach(self, receiver: Receiver) -> None:
        """Start delivering events, first those that came before this call."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Send bytes as they are. Never blocks and never raises."""

    def write_error(self, data: bytes) -> None:
        """Send to standard error, where the transport has one."""
        self.write(data)

    @property
    @abstractmethod
    def unsent(self) -> int:
        """How many written bytes the other end has yet to take."""

    @abstractmethod
    def pause_reading(self) -> None: ...

    @abstractmethod
    def resume_reading(self) -> None: ...

    def hide_input(self, hidden: bool) -> None:  # noqa: B027
        """Ask a client that echoes its own lines to stop for a secret, or to go on."""

    def suspend(self) -> bool:
        """Stop the process as Ctrl-Z does. False, and nothing done, anywhere but on the local terminal."""
        return False

    @abstractmethod
    def close(self, status: int) -> None:
        """End with an exit status, after a bounded wait for unsent output. Safe to call twice."""

    async def wait_closed(self) -> None:  # noqa: B027
        """After `close`, wait until the output has been sent or given up."""

    @abstractmethod
    def abort(self) -> None:
        """End at once and discard unsent output."""
