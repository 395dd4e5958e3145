"""Between a user and a wrapped program: the editor while it waits for a line, and nothing at other times."""

from __future__ import annotations

import asyncio
import re
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING

from rlserver import Interrupted, RawTerminal, Session
from rlserver._util.children import CHUNK
from rlserver.apps.channel import cancel_all
from rlserver.apps.wrapper.completion import WrapperCompleter
from rlserver.apps.wrapper.peers import Child, Mode, Socket
from rlserver.apps.wrapper.transcript import Transcript

if TYPE_CHECKING:
    from rlserver.apps.wrapper.app import WrapperOptions

_QUIET = 0.03
"""An unfinished line after which nothing comes for this long is taken for a prompt."""
_MOMENT = 0.005
"""Time enough for the editor to read a line that was typed ahead."""
_PATIENCE = 0.25
"""How long after a line the editor waits for a prompt, before it opens without one."""
_FIRST_PATIENCE = 0.75
_PATIENCE_WITH_READING = 5.0
_POLL = 0.1
"""A pty announces no change of its modes, so they are looked at this often."""
_MOST_PROMPTS = 20
_ASKS_SECRET = re.compile(r"(?i)\b(password|passphrase|passcode)\b[^\n]{0,80}[:?]\s*$")
_TWO_LINES = re.compile(rb"([^\r\n\x1b]*+(\r\n?+|\n)){2}")
_INTERRUPT, _SUSPEND = b"\x03", b"\x1a"


class Relay:
    """Alternates between `_pass_through`, where the program has the terminal, and `_edit`."""

    def __init__(self, session: Session, peer: Child | Socket, options: WrapperOptions) -> None:
        self._session, self._peer, self._options = session, peer, options
        self._transcript = Transcript(session.size[0])
        self._completer = WrapperCompleter(session, peer, options, self._ask)
        self._size = session.size
        self._ended = self._keys_wait = False
        self._mid_paste = False
        """Whether the type-ahead holds another whole line after the next one."""
        self._unshown = b""
        """Output that has been read, and waits for the terminal."""
        self._answer: bytearray | None = None
        """Where output goes instead while the program is being asked for completions."""
        self._read_timeout: asyncio.Timeout | None = None
        self._lines: deque[str] = deque()
        """Accepted lines that have yet to be sent. A paste has several."""
        self._typed = self._shown_prompt = self._unanswered_prompt = ""
        self._prompts: deque[str] = deque(maxlen=_MOST_PROMPTS)
        """The prompts at which lines were entered. When one comes again, the program is surely waiting."""
        self._last_output = monotonic()
        self._deadline, self._promptless = self._last_output + _FIRST_PATIENCE, False

    async def run(self) -> int:
        await self._pass_through()
        while not self._ended:
            await self._edit()
            await self._pass_through()
        return self._peer.status

    # What the program wants

    @property
    def _has_editor(self) -> bool:
        """False for a client that edits and echoes whole lines itself."""
        return self._session.term not in (None, "emacs")

    def _wants_keys(self) -> bool:
        mode = self._peer.mode
        if mode in (Mode.LINES, Mode.SECRET):
            self._transcript.back_to_lines()
            return False
        takes_keys = mode is Mode.KEYS and not self._options.always_edit
        return self._has_editor and (takes_keys or self._transcript.full_screen)

    def _wants_secret(self) -> bool:
        """The words matter too: a program may ask a moment before it turns the echo off."""
        return self._peer.mode is Mode.SECRET or bool(_ASKS_SECRET.search(self._transcript.row.line))

    def _time_until_line(self) -> float:
        """How much longer the program must be silent before it counts as waiting for a line."""
        transcript, input_waits = self._transcript, bool(self._keys_wait or self._lines)
        if self._peer.behind or (self._wants_keys() and not self._lines):
            return _POLL
        if not input_waits and not transcript.at_rest:
            return _POLL
        quiet_at = self._last_output + _QUIET
        ready_at = self._deadline if input_waits else max(self._deadline, quiet_at)
        if prompt := transcript.row.text:
            if _without_numbers(prompt) in self._prompts:
                return 0
            ready_at = min(ready_at, quiet_at)
        elif self._promptless and input_waits and not transcript.awaits_echo:
            return 0  # A program that gives no prompts has none to wait for.
        return min(ready_at - monotonic(), _POLL)

    async def _read(self, timeout: float | None) -> None:
        """Wait this long for output, which is added to `_unshown`."""
        if self._size != self._session.size:
            self._size = self._session.size
            self._peer.resize(self._size)
            self._transcript.row.width = self._size[0]
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout) as self._read_timeout:
                    data = await self._peer.read(CHUNK)
                    self._unshown += data
                    self._ended, self._last_output = not data, monotonic()
        finally:
            self._read_timeout = None

    def _show(self, raw: RawTerminal, *, give_up_echo: bool = False) -> None:
        data, self._unshown = self._unshown, b""
        text = self._transcript.feed(data) + (self._transcript.give_up_echo() if give_up_echo else "")
        self._completer.note(text)
        raw.write(self._peer.for_terminal(text, self._session.colors).encode(errors="surrogateescape"))

    def _restore_row(self, raw: RawTerminal) -> None:
        if self._has_editor:
            raw.write(self._peer.for_terminal(self._transcript.row.redrawn(), self._session.colors).encode())

    # The program has the terminal

    async def _pass_through(self) -> None:
        """Show output, and pass on keys if they are wanted, until the program waits for a line or ends."""
        async with self._session.raw() as raw:
            raw.on_resize(self._peer.resize)
            self._restore_row(raw)
            self._keys_wait = self._mid_paste = False
            keys = asyncio.create_task(self._take_keys(raw))
            try:
                await asyncio.sleep(0)
                while await self._show_until_line(raw):
                    if self._keys_wait and self._wants_keys():
                        self._keys_wait, keys = False, asyncio.create_task(self._take_keys(raw))
                    elif self._lines:
                        self._show(raw, give_up_echo=True)
                        raw.erase_row()  # The editor has shown all the lines of a paste, with no prompts.
                        self._send(self._lines.popleft())
                    else:
                        break
            finally:
                await cancel_all({keys})
            self._show(raw, give_up_echo=self._ended or self._peer.mode is not Mode.EDITOR)
            if not self._ended:
                if not self._transcript.said_something and self._unanswered_prompt:
                    self._transcript.row.write(self._unanswered_prompt)
                    raw.write(self._unanswered_prompt.encode())
                self._unanswered_prompt = ""
                raw.erase_row()

    async def _show_until_line(self, raw: RawTerminal) -> bool:
        """Returns when waiting input can be dealt with, or the editor should open. False at the end."""
        while True:
            if self._unshown:
                await self._peer.let_pipeline_catch_up()
                self._show(raw)
                await raw.drain()
            wait = self._time_until_line()
            if self._ended or wait <= 0 or (self._keys_wait and self._wants_keys()):
                return not self._ended
            await self._read(wait)

    async def _take_keys(self, raw: RawTerminal) -> None:
        """Deal with keys until some come that are for the editor."""
        while keys := await raw.read():
            if self._wants_keys():
                if _SUSPEND in keys and self._peer.stops_at_suspend and raw.suspend():
                    keys = keys.replace(_SUSPEND, b"", 1)
                self._peer.write(keys)
                while self._peer.behind:
                    await asyncio.sleep(_POLL)
            elif keys.startswith(_INTERRUPT) and not (self._transcript.row.text and self._transcript.at_rest):
                self._lines.clear()
                self._peer.interrupt()
                self._deadline = monotonic() + _PATIENCE
                raw.unread(keys[1:])
            else:
                break
        raw.unread(keys)
        self._mid_paste = bool(_TWO_LINES.match(keys))
        # At the end of input, the editor is the one to tell a program that reads lines.
        while not keys and self._wants_keys():
            await asyncio.sleep(_POLL)
        self._keys_wait = True
        if self._read_timeout and not self._read_timeout.expired():
            self._read_timeout.reschedule(0)

    # The editor has the terminal

    async def _edit(self) -> None:
        """Read one line and send it, unless the program needs the terminal first."""
        session, completer = self._session, self._completer
        secret = completer.secret = self._wants_secret()
        default, self._typed = ("", self._typed) if secret else (self._typed, "")
        self._update_prompt(secret)
        bang = "!!" if session.keys.dialect == "zoid" and not secret else "!"  # Zoid expands a lone one.
        line = session.readline(
            lambda: self._shown_prompt.replace("!", bang),
            default=default,
            secret=secret,
            completer=lambda word: completer.candidates(word.line[: word.cursor], word.fold),
            durable=not self._mid_paste,
        )
        try:
            text = await _unless_ended(line, partial(self._watch, secret))
            if text == "" and session.editor.keys == "\x03":  # A dialect may make Ctrl-C an empty line.
                raise Interrupted
        except (Interrupted, EOFError) as event:
            self._send_signal(event)
        else:
            if text is not None:
                self._accept(text, secret)

    def _update_prompt(self, secret: bool) -> None:
        row, own = self._transcript.row, self._options.prompt
        self._completer.prompt = row.text
        self._shown_prompt = "" if not self._has_editor else row.styled if secret or own is None else own

    async def _watch(self, secret: bool) -> None:
        """Show output above a line that has been begun. In any other case, close the editor for it."""
        editor = self._session.editor
        while True:
            await self._session.drain()
            if not self._unshown and not self._ended:
                await self._read(self._peer.poll and _POLL)
            if self._answer is not None and not self._ended:
                self._answer += self._unshown
                self._unshown = b""
            elif self._has_editor and not editor.active:  # The line has yet to begin, or has been accepted.
                await asyncio.sleep(_MOMENT)
            elif self._ended or self._wants_keys() or self._wants_secret() != secret:
                break
            elif self._unshown:
                if self._has_editor and not (editor.buffer or editor.pending):
                    break
                await self._show_above(secret)
        # The line is wiped, to come back when the program next reads one in the open.
        if not secret and not self._wants_secret():
            self._typed = editor.buffer
        self._shown_prompt = editor.buffer = ""
        editor.reset_prompt()

    async def _show_above(self, secret: bool) -> None:
        try:
            async with self._session.raw(keys=False) as raw:
                self._restore_row(raw)
                self._show(raw)
                raw.erase_row()
        except RuntimeError:  # The user is editing the line in another program, which has the terminal.
            await asyncio.sleep(_POLL)
        self._update_prompt(secret)
        self._session.editor.reset_prompt()

    async def _ask(self, keys: bytes, is_whole: Callable[[str], object], patience: float) -> str:
        """Send keys to the program, and return its answer instead of showing it. See `completion.Ask`."""
        self._answer = answer = bytearray()
        try:
            self._peer.write(keys)
            # A busy program must read these keys before the next are sent, or it takes them all for a paste.
            deadline = monotonic() + _PATIENCE_WITH_READING
            while self._peer.has_unread_input and monotonic() < deadline:
                await asyncio.sleep(_MOMENT)
            deadline, size = monotonic() + patience, -1
            while monotonic() < deadline and (
                size < len(answer) or not is_whole(answer.decode(errors="replace"))
            ):
                size = len(answer)
                await asyncio.sleep(_QUIET / 3)
            return answer.decode(errors="replace")
        finally:
            self._answer = None

    def _send_signal(self, event: Interrupted | EOFError) -> None:
        """Pass on Ctrl-C or Ctrl-D. A program that does not react to it is still at the same prompt."""
        peer = self._peer
        (peer.interrupt if isinstance(event, Interrupted) else peer.end_input)()
        self._unanswered_prompt = self._transcript.row.styled
        self._transcript.expect("^C", newline=True)
        self._deadline, self._promptless = monotonic() + peer.patience_after(event, _PATIENCE), False

    def _accept(self, text: str, secret: bool) -> None:
        if not secret:
            self._completer.note(text)
        # The newline that ends a paste and the Enter after it are one. An empty line would make gdb repeat.
        first, *others = text.removesuffix("\n").split("\n")
        self._lines += others
        self._send(first, secret=secret)

    def _send(self, line: str, *, secret: bool = False) -> None:
        peer, prompt = self._peer, self._transcript.row.text
        if prompt and not secret and _without_numbers(prompt) not in self._prompts:
            self._prompts.append(_without_numbers(prompt))
        peer.resize(self._session.size)
        mode = peer.mode
        echo = peer.send_line(line)
        self._transcript.expect(
            echo, whole_line=mode in (Mode.EDITOR, Mode.KEYS), newline=mode is Mode.SECRET
        )
        self._last_output, self._promptless = monotonic(), not prompt
        self._deadline = self._last_output + (_PATIENCE if prompt else _QUIET)


async def _unless_ended(line: Awaitable[str], watch: Callable[[], Awaitable[None]]) -> str | None:
    """Await `line` beside `watch()`. If that ends first, the line is cancelled and the result is None.

    The watching starts a moment late, so that a line which was typed ahead costs no task.
    """
    reader, loop = asyncio.current_task(), asyncio.get_running_loop()
    assert reader is not None
    watchers: set[asyncio.Task[None]] = set()
    reading = True

    async def watch_then_cancel() -> None:
        try:
            await watch()
        finally:
            if reading:
                reader.cancel()

    start = loop.call_later(_MOMENT, lambda: watchers.add(loop.create_task(watch_then_cancel())))
    try:
        return await line
    except asyncio.CancelledError:
        ended = next((watcher for watcher in watchers if watcher.done()), None)
        if ended is None or reader.uncancel():  # The session itself was cancelled.
            raise
        ended.result()
        return None
    finally:
        reading = False
        start.cancel()
        await cancel_all(watchers)


def _without_numbers(prompt: str) -> str:
    """Prompts such as `In [3]:` count their lines."""
    return re.sub(r"\d+", "0", prompt)
