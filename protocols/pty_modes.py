"""The local terminal's modes and signals: taken over for the session, and given back on every way out."""

from __future__ import annotations

import asyncio
import atexit
import os
import signal
import sys
import termios
import threading
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import Any

from rlserver.terminal import ControlKeys

_INPUT, _OUTPUT, _LOCAL, _CHARACTERS = 0, 1, 3, 6


class RawMode:
    """Keys arrive one by one as bytes, Ctrl-C and Ctrl-Z among them.

    Output processing stays on, so that what the rest of the program prints still starts at the margin.
    """

    def __init__(self, fd: int) -> None:
        self._fd = fd
        self._saved: list[Any] | None = None
        self._raw: list[Any] = []

    def control_keys(self) -> ControlKeys:
        characters = termios.tcgetattr(self._fd)[_CHARACTERS]
        indexes = (termios.VERASE, termios.VKILL, termios.VINTR, termios.VEOF, termios.VSUSP)
        codes = (ord(characters[index]) for index in indexes)
        return ControlKeys(*(chr(code) if 0 < code < 128 else "" for code in codes))

    def is_utf8(self) -> bool:
        """The C locale is often set on a UTF-8 terminal, so it counts only if the terminal's modes agree."""
        if os.environ.get("LC_ALL") in ("C", "POSIX"):
            return bool(termios.tcgetattr(self._fd)[_INPUT] & getattr(termios, "IUTF8", 0x4000))
        return sys.getfilesystemencoding() in ("utf-8", "ascii")

    def enter(self) -> None:
        with suppress(termios.error):  # Every call fails once the terminal has hung up.
            if self._saved is None:
                self._saved = termios.tcgetattr(self._fd)
                atexit.register(self.leave)
            raw = self._raw = [*self._saved[:_CHARACTERS], list(self._saved[_CHARACTERS])]
            raw[_INPUT] &= ~(termios.ICRNL | termios.INLCR | termios.IGNCR | termios.IXON | termios.ISTRIP)
            raw[_LOCAL] &= ~(termios.ICANON | termios.ECHO | termios.ISIG | termios.IEXTEN)
            raw[_CHARACTERS][termios.VMIN], raw[_CHARACTERS][termios.VTIME] = 1, 0
            termios.tcsetattr(self._fd, termios.TCSANOW, raw)

    def leave(self) -> None:
        saved, self._saved = self._saved, None
        if saved is not None:
            atexit.unregister(self.leave)
            with suppress(termios.error):
                termios.tcsetattr(self._fd, termios.TCSANOW, saved)

    def write_verbatim(self, fd: int, data: bytes) -> int:
        if b"\n" not in data or self._saved is None:
            return os.write(fd, data)
        modes = self._raw
        with suppress(termios.error):
            modes = termios.tcgetattr(self._fd)  # The Python shell switches signals on while its code runs.
            termios.tcsetattr(
                self._fd, termios.TCSANOW, [modes[0], modes[_OUTPUT] & ~termios.OPOST, *modes[2:]]
            )
        try:
            return os.write(fd, data)
        finally:
            with suppress(termios.error):
                termios.tcsetattr(self._fd, termios.TCSANOW, modes)


class Signals:
    """Handlers that are put back as they were. Off the main thread Python allows none, and none is set."""

    def __init__(self) -> None:
        self._taken: dict[int, tuple[Any, Any]] = {}
        """By number: our handler, and the one before it."""
        self.available = threading.current_thread() is threading.main_thread()

    def on(
        self, number: int, callback: Callable[[], object], *, share: bool = False, at_once: bool = False
    ) -> None:
        """Run the callback on the loop, or with `at_once` even while the loop is held up.

        With `share`, the program's own handler runs as well.
        """
        loop, earlier = asyncio.get_running_loop(), signal.getsignal(number)

        def handle(number: int, frame: FrameType | None) -> None:
            if at_once:
                callback()
            elif not loop.is_closed():
                loop.call_soon_threadsafe(callback)
            if share and callable(earlier):
                earlier(number, frame)

        self._set(number, handle)

    def before_death(self, number: int, callback: Callable[[], None]) -> None:
        """If this signal is about to kill the process, run the callback first."""

        def handle(number: int, frame: FrameType | None) -> None:
            callback()
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

        if signal.getsignal(number) == signal.SIG_DFL:
            self._set(number, handle)

    def _set(self, number: int, handler: Callable[[int, FrameType | None], None]) -> None:
        if self.available:
            self._taken[number] = handler, signal.signal(number, handler) or signal.SIG_DFL

    def restore(self) -> None:
        while self._taken:
            number, (ours, earlier) = self._taken.popitem()
            if signal.getsignal(number) is ours:  # Otherwise the program has since set its own.
                signal.signal(number, earlier)
