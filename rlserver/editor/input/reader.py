"""Cuts the queue of characters into bound key sequences, the same way wherever the bytes were cut."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rlserver.editor.input import sequences
from rlserver.editor.input.keymap import Binding, Keymap
from rlserver.editor.input.queue import ESC, PASTE_END, PASTE_START, KeyQueue
from rlserver.editor.interfaces import Frontend
from rlserver.editor.options import Options
from rlserver.editor.request import Interrupted
from rlserver.editor.widget import Failed
from rlserver.limits import Limits

# A control sequence as far as it goes. The Linux console's function keys have a second bracket,
# and rxvt ends shifted keys with a dollar sign.
CONTROL_SEQUENCE = re.compile(r"\x1b\[(?:\d+\$|(?:\[|[0-?]*[ -/]*)(?P<open>(?![@-~]))?[@-~]?)")
APPLICATION_KEYS = frozenset(f"\x1bO{final}" for final in "ABCDFHPQRS")
RXVT_KEYS = frozenset(f"\x1bO{final}" for final in "abcd")
"""Its arrows with Ctrl."""
MOST_PUSHES = 1000


class Woken(Exception):
    """The line was ended from outside while the editor waited for keys."""


class KeyReader:
    """Reads from the queue and waits on the frontend. Keys that were pushed back come before typed ones."""

    def __init__(self, queue: KeyQueue, frontend: Frontend, options: Options, limits: Limits) -> None:
        self.queue = queue
        self.options = options
        self.interrupt = ""
        self.sequence = ""
        """The keys of the last binding read."""
        self.tapes: tuple[Tape, ...] = ()
        self.may_wait = True
        self.woken = False
        self.word_widgets: Sequence[Binding] = sequences.WORD_WIDGETS
        self.escape_is_a_key: Callable[[], bool] = bool
        """True in vi's modes, where an ESC in front of a key is not Alt."""
        self._frontend = frontend
        self._limits = limits
        self._pushed = 0
        self._pushes = 0

    @property
    def last_key(self) -> str:
        return self.sequence[-1:]

    def push(self, keys: str) -> None:
        """Have `keys` read next. Pushed keys that keep pushing more are stopped."""
        self._pushes += 1
        if self._pushes > MOST_PUSHES or self._pushed + len(keys) > self._limits.max_line:
            self.drop_pushed()
            raise Failed("stopped a macro that does not end")
        self.queue.unread(keys)
        self._pushed += len(keys)

    @contextmanager
    def offering(self, keys: str) -> Iterator[None]:
        """`push`, for this block only: the keys that it leaves unread are dropped."""
        earlier = self._pushed
        if keys:
            self.push(keys)
        try:
            yield
        finally:
            if keys and self._pushed > earlier:
                self.take(self._pushed - earlier)

    def wake(self) -> None:
        self.woken = True
        self._frontend.nudge()

    async def checkpoint(self) -> None:
        """Let other sessions run, if this one has used up its time slice. For loops that read keys."""
        if self.may_wait:
            await self._frontend.checkpoint()

    def unread_sequence(self) -> None:
        """Put the last binding's keys back, for whoever reads next."""
        self.queue.unread(self.sequence)
        if self._pushes:
            self._pushed += len(self.sequence)
        for tape in self.tapes:
            tape.rewind()

    def drop_pushed(self) -> None:
        self.queue.position = min(self.queue.position + self._pushed, len(self.queue.text))
        self._pushed = self._pushes = 0

    def take(self, count: int) -> str:
        queue = self.queue
        start = queue.position
        queue.position = start + count
        keys = queue.text[start : start + count]
        pushed = self._pushed
        if self._pushes:
            self._pushed = max(0, pushed - count)
            if not pushed:
                self._pushes = 0
        for tape in self.tapes:
            tape.write(keys, pushed > 0)
        return keys

    def take_text(self, keymap: Keymap) -> str:
        """The waiting run of characters that are plain text in this keymap."""
        queue = self.queue
        run = keymap.plain_text.match(queue.text, queue.position)
        size = run.end() - queue.position if run else 0
        return self.take(self._pushed if 0 < self._pushed < size else size) if size else ""

    async def peek(self, offset: int = 0, timeout: float | None = None) -> str:
        """The character that far ahead, or nothing if it does not come in time."""
        queue = self.queue
        while queue.position + offset >= len(queue.text):
            if queue.gather():
                continue
            if not self.may_wait:
                raise RuntimeError("this widget waits for keys: call it with `await editor.call_async(...)`")
            if not await self._frontend.wait_for_keys(timeout):
                return ""
            if self.woken:
                self.woken = False
                raise Woken
        return queue.text[queue.position + offset]

    async def read_char(self) -> str:
        """One character, whatever it is bound to. Raises Failed at a paste, which stays in the queue."""
        await self.checkpoint()
        char = await self.peek()
        while char == ESC:
            if await self._is_paste(0):
                raise Failed
            if not await self._simplify(0):
                break
            char = await self.peek()
        self.take(1)
        if char == self.interrupt:
            raise Interrupted
        return char

    async def read_binding(
        self, keymap: Keymap, local: Keymap | None = None, patient: Callable[[Binding], bool] | None = None
    ) -> Binding | None:
        """Read the longest bound sequence; `local` hides `keymap`. None for a sequence that nothing binds.

        A bound sequence that begins a longer one waits for the key timeout, or for ever if it is `patient`.
        """
        char = self.queue.text[self.queue.position : self.queue.position + 1]
        if local is None and char not in (ESC, self.interrupt, "") and char not in keymap.prefixes:
            self.sequence = self.take(1)  # Most keys are one character that has already arrived.
            return keymap.get(char)
        while True:
            keys, best, length, timeout = await self._longest_match(keymap, local, patient)
            if keys[0] != ESC or length > 2:
                break
            # Only a sequence that the keymap took for the start of a key counts as one.
            size = await self._control_sequence(0, timeout) if length < 2 and keys.startswith("\x1b[") else 0
            if not await self._simplify(0, size, bound=length == 2):
                best, length = await self._function_key(keys, size, bound=length == 2) or (best, length)
                break
        self.sequence = self.take(length or len(keys))
        return best

    async def _longest_match(
        self, keymap: Keymap, local: Keymap | None, patient: Callable[[Binding], bool] | None
    ) -> tuple[str, Binding | None, int, float | None]:
        """The keys looked at, the longest binding among them, its length, and how long to wait for more."""
        keys, best, best_length, timeout = "", None, 0, None
        while char := await self.peek(len(keys), timeout):
            if char == self.interrupt:
                self.take(len(keys) + 1)
                raise Interrupted
            if char == ESC and keys:
                if await self._is_paste(len(keys)):
                    break
                if await self._simplify(len(keys)):
                    continue
            keys += char
            binding = local.get(keys) if local else None
            continues = local is not None and keys in local.prefixes
            if binding is None and not continues:
                binding = keymap.get(keys)
            if binding is not None:
                best, best_length = binding, len(keys)
            if not (continues or keys in keymap.prefixes):
                break
            if binding is not None:
                if len(keys) == self._pushed:
                    break  # An ESC that ends pushed keys must not join the next key that is typed.
                timeout = None if patient and patient(binding) else self.options.key_timeout
        return keys, best, best_length, timeout

    async def read_paste(self) -> str | None:
        """The text up to the end marker, or up to a silence. None if it is longer than a line may be."""
        queue, parts, size, closed = self.queue, [], 0, False
        while not closed:
            end = queue.text.find(PASTE_END, queue.position)
            closed = end >= 0
            # The tail stays in the queue, as it may be the first half of the marker.
            ready = (end if closed else len(queue.text) - len(PASTE_END)) - queue.position
            part = self.take(max(0, ready))
            if closed:
                self.take(len(PASTE_END))
            elif not await self.peek(len(queue.text) - queue.position, self._limits.paste_timeout):
                part += self.take(len(queue))
                closed = True
            size += len(part)
            if size <= self._limits.max_line:
                parts.append(part)
        if size > self._limits.max_line:
            return None
        return "".join(parts).replace("\r\n", "\n").replace("\r", "\n")

    async def _is_paste(self, offset: int) -> bool:
        for index, expected in enumerate(PASTE_START, offset):
            if await self.peek(index, self.options.key_timeout) != expected:
                return False
        return True

    async def _function_key(
        self, keys: str, length: int, *, bound: bool
    ) -> tuple[Binding | None, int] | None:
        """The default binding and the length of the function key that `keys` begin, if they begin one.

        `length` is that of the control sequence that they begin, or 0.
        """
        queue, vi = self.queue, self.escape_is_a_key()
        if keys.startswith(ESC + ESC) and not vi:  # Some terminals send Alt and a key as ESC and that key.
            key = queue.text[queue.position + 1 : queue.position + 3]
            key += await self.peek(3, self.options.key_timeout) if key == "\x1bO" else ""
            inner = (
                3 if key in APPLICATION_KEYS else await self._control_sequence(1, self.options.key_timeout)
            )
            length = inner and inner + 1
        elif bound:
            return None
        elif queue.text.startswith(PASTE_START, queue.position):
            return ".bracketed-paste", len(PASTE_START)
        elif keys in APPLICATION_KEYS or (keys in RXVT_KEYS and not vi):
            length = len(keys)
        if not length:
            return None
        index = sequences.word_key(queue.text[queue.position : queue.position + length])
        return None if index is None else self.word_widgets[index], length

    async def _control_sequence(self, offset: int, timeout: float | None) -> int:
        """The length of the control sequence that starts this far ahead, or 0 if none does."""
        queue = self.queue
        while True:
            start = queue.position + offset
            if not (found := CONTROL_SEQUENCE.match(queue.text, start, start + queue.max_escape)):
                return 0
            length = found.end() - start
            if found["open"] is None or length == queue.max_escape:
                return length
            if found.end() < len(queue.text) or not await self.peek(offset + length, timeout):
                return length if length > 2 or timeout is None else 0

    async def _simplify(self, offset: int, length: int | None = None, *, bound: bool = False) -> bool:
        """Remove the report that starts this far ahead, or give an extended key its usual form.

        False if there is neither. `length` is that of the control sequence there, if it has been measured.
        `bound` says that its first two characters are a key, which must not be kept waiting.
        """
        queue = self.queue
        if self._pushed > offset:
            return False
        if await self._is_string_report(offset, bound=bound):
            await self._drop_string(offset)
        else:
            if length is None:
                length = await self._control_sequence(offset, self.options.key_timeout)
            sequence = queue.text[queue.position + offset : queue.position + offset + length]
            if (plain := sequences.plain_form(sequence)) is None:
                return False
            if sequence == sequences.X10_MOUSE:
                await self.peek(offset + length + 2, self.options.key_timeout)
                length += 3
            queue.replace(offset, length, plain)
        await self.checkpoint()
        return True

    async def _is_string_report(self, offset: int, *, bound: bool) -> bool:
        queue = self.queue
        queue.gather()
        while sequences.OSC_SO_FAR.fullmatch(queue.text, queue.position + offset):
            length = len(queue.text) - queue.position
            if (
                (bound and length == 2)
                or not self.may_wait
                or not await self.peek(length, self.options.key_timeout)
            ):
                return False
        return sequences.STRING_REPORT.match(queue.text, queue.position + offset) is not None

    async def _drop_string(self, offset: int) -> None:
        """Drop a reply of any length, as far as its terminator, another control character, or a silence."""
        queue = self.queue
        queue.replace(offset, 2, "")
        while not (end := sequences.STRING_END.search(queue.text, queue.position + offset)):
            ahead = len(queue.text) - queue.position - offset
            kept = int(ahead > 0 and queue.text.endswith(ESC))  # It may be half of the terminator.
            queue.replace(offset, ahead - kept, "")
            if not await self.peek(offset + kept, self._limits.paste_timeout):
                return
        queue.replace(offset, end.end() - queue.position - offset, "")


class Tape:
    """A recording of the keys that are read. One that outgrows its limit is spoilt."""

    __slots__ = ("_parts", "_room", "_typed_only")

    def __init__(self, limit: int, keys: str = "", *, typed_only: bool = False) -> None:
        self._parts = [keys]
        self._room = limit
        self._typed_only = typed_only

    def write(self, keys: str, pushed: bool) -> None:
        self._room -= len(keys)
        if self._room >= 0:
            self._parts.append("" if pushed and self._typed_only else keys)

    def rewind(self) -> None:
        """Forget the last thing read."""
        if len(self._parts) > 1:
            self._parts.pop()

    def replaced(self) -> None:
        """The last thing read was a string binding. A tape holds it or what it stands for, not both."""
        if not self._typed_only:
            self.rewind()

    @property
    def keys(self) -> str | None:
        return "".join(self._parts) if self._room >= 0 else None
