"""The state of one session's editor, and the life of one line."""

from __future__ import annotations

import inspect
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

from rlserver.display.scene import Scene, Trim
from rlserver.editor import dispatch
from rlserver.editor.alphabet import Alphabet, alphabet
from rlserver.editor.argument import NO_ARGUMENT, Argument
from rlserver.editor.buffer import Buffer, TooLong
from rlserver.editor.decorations import Decorations
from rlserver.editor.dialect import Awaited, Dialect
from rlserver.editor.input.keymap import SAFE_KEYMAP, Keymap, Keymaps
from rlserver.editor.input.queue import KeyQueue
from rlserver.editor.input.reader import KeyReader
from rlserver.editor.interfaces import Frontend, Host
from rlserver.editor.kills import Cut, Kills, Yanked
from rlserver.editor.motions import Motion, WordMotion, next_char, previous_char
from rlserver.editor.options import APPLICATION_OPTIONS, Options
from rlserver.editor.repeat import Change, Repeat
from rlserver.editor.request import Interrupted, Prompt, Request
from rlserver.editor.undo import UndoLog
from rlserver.editor.walk import Walk
from rlserver.editor.widget import Failed, Widget
from rlserver.limits import Limits
from rlserver.terminal import ControlKeys

if TYPE_CHECKING:
    from rlserver.editor.completion import Menu

T = TypeVar("T")
MODES = {"emacs": "emacs", "vi": "viins"}
STEPS_PER_CHECKPOINT = 64
_NO_REQUEST = Request()
_USUAL_KEYS = ControlKeys()
_USUAL_LIMITS = Limits()


class Held(NamedTuple):
    """A line on the buffer stack, which comes back at the next prompt."""

    text: str
    cursor: int | None = None
    age: int = 0
    """For a history entry, how far it was from the end."""


@dataclass(slots=True)
class Reach:
    """An operator's question to its motion, and the motion's answer beyond where it left the cursor."""

    changing: bool = False
    copying: bool = False
    linewise: bool = False
    forced_linewise: bool | None = None
    anchor: int | None = None
    """The other end, if it is not where the cursor started."""
    may_be_empty: bool = False


class Engine:
    __slots__ = (
        "_memory",
        "accepted",
        "active",
        "application",
        "argument",
        "awaited",
        "broken",
        "buffer",
        "column",
        "command",
        "commanding",
        "control_keys",
        "dialect",
        "frontend",
        "host",
        "insertion_start",
        "keymap_name",
        "keymaps",
        "kills",
        "last_search",
        "limits",
        "lines_accepted",
        "local_history",
        "menu",
        "on_change",
        "options",
        "overwriting",
        "own_bell",
        "reach",
        "reader",
        "remembered",
        "repeat",
        "request",
        "rules",
        "stack",
        "suffix",
        "term",
        "undo",
        "upcoming",
        "view",
        "walk",
        "widgets",
        "yanked",
    )  # fmt: skip

    def __init__(
        self,
        dialect: Dialect,
        keys: KeyQueue,
        frontend: Frontend,
        host: Host,
        *,
        mode: str | None = None,
        control_keys: ControlKeys = _USUAL_KEYS,
        limits: Limits = _USUAL_LIMITS,
    ) -> None:
        self.frontend = frontend
        self.host = host
        self.control_keys = control_keys
        self.limits = limits
        self.on_change: Callable[[], None] = _nothing
        self.options = Options()
        self.reader = KeyReader(keys, frontend, self.options, limits)
        self.widgets: Mapping[str, Widget] = {}
        self.kills = Kills(limits.max_line)
        self.stack: list[Held] = []
        self.active = False
        self.remembered: str | None = None
        """What history should keep of the line that was just accepted."""
        self.command = dispatch.Command()
        self.term = ""
        """The terminal's type, which an rc file may ask about."""
        self.application = ""
        """The name under which the application is served."""
        self.last_search = ""
        self.lines_accepted = 0
        self.local_history = False
        """History begins with this session's first line."""
        self.upcoming: Buffer | None = None
        """Text that was set between two lines, with which the next one begins."""
        self.awaited: Sequence[Awaited] = ()
        self._memory: dict[type, Any] = {}
        self.use(dialect, mode)
        self._reset(_NO_REQUEST)

    def use(self, dialect: Dialect, mode: str | None = None) -> None:
        """Start afresh with a dialect's defaults. The application's own widgets and options stay."""
        if mode is not None and mode not in MODES:
            raise ValueError(f"no such mode: {mode} (choose from {', '.join(MODES)})")
        own = {name: widget for name, widget in self.widgets.items() if widget.user_function}
        kept = {name: getattr(self.options, name) for name in APPLICATION_OPTIONS}
        self.dialect = dialect
        self.rules = dialect.rules
        self.widgets = {**dialect.widgets, **own} if own else dialect.widgets
        self.options = self.reader.options = Options(**{**dialect.options, **kept})
        self.reader.interrupt = "" if self.rules.interrupt_is_a_key else self.control_keys.interrupt
        self._memory, self.awaited = {}, ()
        self.own_bell: Callable[[], None] | None = None
        self.reset_keymaps(mode)

    def reset_keymaps(self, mode: str | None = None) -> None:
        self.keymaps = Keymaps(self.dialect.keymaps)
        self.keymaps.link(MODES[mode or "emacs"], "main")
        for usual, own in zip(_USUAL_KEYS, self.control_keys, strict=True):
            if own and own != usual and own + usual != "\b\x7f":
                for name in MODES.values():
                    if binding := self.keymaps[name].get(usual):
                        self.keymaps.bind(name, {own: binding})

    async def edit(self, request: Request) -> str:
        """Read one line. Raises EOFError or Interrupted."""
        if self.awaited:
            self._bind_awaited()
        private = self.kills, self.stack, self._memory, self.last_search
        if request.keymaps:
            self.keymaps.lend(request.keymaps)
        if request.secret:  # whatever could hold on to the text is lent for this line only
            self.kills, self.stack, self._memory = Kills(self.limits.max_line), [], {}
        try:
            self._start(request)
            await dispatch.run_hook(self, "zle-line-init")
            await dispatch.run_commands(self)
            await dispatch.run_hook(self, "zle-line-finish")
            return self._finish()
        except Interrupted:
            self.reader.drop_pushed()
            raise
        finally:
            self._close()
            if request.keymaps:
                self.keymaps.take_back()
            if request.secret:
                self.kills, self.stack, self._memory, self.last_search = private
                self._forget_text()

    def scene(self) -> Scene:
        return self.view.scene(self)

    def _bind_awaited(self) -> None:
        """By its first prompt, the application has defined the widgets that it has."""
        for widget, keymap, keys, complaint in self.awaited:
            if widget in self.widgets and keymap in self.keymaps:
                self.keymaps.bind(keymap, dict.fromkeys(keys, widget))
            elif complaint:
                self.frontend.print(complaint)
        self.awaited = ()

    def _reset(self, request: Request) -> None:
        self.request = request
        self.view = Decorations(Trim(continuation=request.continuation))
        self.walk = Walk(None if request.secret else request.history)
        self.argument: Argument = NO_ARGUMENT
        self.reach: Reach | None = None
        self.menu: Menu | None = None
        self.suffix: tuple[str, int, int] | None = None
        """The text, and the range in it, of what a completion added provisionally."""
        self.column: int | None = None
        """Where moves between lines aim."""
        self.insertion_start = 0
        self.overwriting = self.options.overwrite
        self.accepted = self.broken = self.reader.woken = False
        self.select_keymap("main")
        self._forget_text()

    def _forget_text(self) -> None:
        self.buffer = Buffer(self.limits.max_line, self.rules.mark_moves)
        self.undo = UndoLog(self.buffer)
        self.repeat = Repeat(self.reader, self.limits.max_line)
        self.yanked: Yanked | None = None
        self.command = dispatch.Command(last_name=self.command.last_name)
        self.reader.sequence = ""

    def _start(self, request: Request) -> None:
        if len(request.default) > self.limits.max_line:
            raise ValueError(f"the default text is longer than the limit of {self.limits.max_line:,}")
        self._reset(request)
        self.active = True
        self.remembered = None
        self.expand_prompts()
        if self.local_history:
            self.walk.oldest = max(0, self.walk.newest - self.lines_accepted)
        if self.upcoming and self.upcoming.text and not (request.secret or request.default):
            self.buffer.set_text(self.upcoming.text, self.upcoming.cursor)
            self.upcoming = None
        elif request.default or request.context == "vared" or not self.stack:
            self.buffer.set_text(request.default)
        else:
            self._restore(self.stack.pop())
        self.undo.commit(self.walk.place)
        if self.vi_mode:  # a fresh line is an insertion, as if a command had opened it
            text, cursor = self.buffer.text, self.buffer.cursor
            self.repeat.begin(Change("o" if not text else "a" if cursor == len(text) else "i", NO_ARGUMENT))
            self.undo.open_group()
        if self.dialect.start_line:
            self.dialect.start_line(self)

    def _restore(self, held: Held) -> None:
        walk = self.walk
        if held.age and walk.lines:
            # The accepted line may or may not have joined the history since.
            for place in (walk.newest - held.age - 1, walk.newest - held.age):
                if place in walk and walk.stored(place) == held.text:
                    walk.place = place
                    break
        self.buffer.set_text(held.text, held.cursor)

    def _finish(self) -> str:
        buffer = self.buffer
        if buffer.incomplete:
            self.kills.keep(Cut(buffer.text))
            self.frontend.print(
                f"The line was not sent: it went past the limit of {buffer.limit:,} characters."
            )
            raise Interrupted
        self.remembered = None if self.request.secret else buffer.text
        self.lines_accepted += bool(self.walk.lines is not None and buffer.text.strip())
        if self.dialect.finish_line and not self.request.secret:
            return self.dialect.finish_line(self)
        return buffer.text

    def _close(self) -> None:
        self.active = False
        self.repeat.end(keep=False)
        self.buffer.selection = ""
        self.view.match = None
        self.view.show_status("")
        self.view.show_below()

    # What widgets build on.

    @property
    def count(self) -> int:
        return self.argument.count

    @property
    def words(self) -> Alphabet:
        return alphabet(self.options.word_characters)

    @property
    def keymap(self) -> Keymap:
        return self.keymaps.get(self.keymap_name) or self.keymaps.get("main") or SAFE_KEYMAP

    @property
    def vi_mode(self) -> bool:
        return self.keymaps.get("main") is self.keymaps.get("viins")

    def select_keymap(self, name: str) -> None:
        self.keymap_name = name
        self.commanding = name == "vicmd"

    def memory(self, kind: Callable[[], T]) -> T:
        """What a family of widgets keeps between calls: one instance of its class, made on first use."""
        key = cast(type, kind)
        if key not in self._memory:
            self._memory[key] = kind()
        return cast(T, self._memory[key])

    def carry(self, argument: Argument) -> None:
        """Hand an argument on to the next command."""
        if abs(argument.count) > self.limits.max_line:
            raise Failed
        self.argument = argument
        self.command.carried = True

    def move(self, position: int, *, inclusive: bool = False) -> None:
        """End a motion. An operator takes the character at an `inclusive` one's end too."""
        self.buffer.cursor = next_char(self.buffer.text, position) if inclusive and self.reach else position

    async def travel(self, motion: Motion, count: int, start: int | None = None) -> tuple[int, int]:
        """Where `count` steps lead from the cursor, and how many of them could not be taken."""
        text = self.buffer.text
        position = self.buffer.cursor if start is None else start
        for left in range(count, 0, -1):
            previous, position = position, motion(text, position)
            if position == previous:
                return position, left
            if not left % STEPS_PER_CHECKPOINT:
                await self.checkpoint()
                if self.buffer.text is not text:
                    raise Failed
        return position, 0

    async def target(self, forward: Motion, backward: Motion) -> int:
        """Where the count leads; a negative one goes the other way."""
        count = self.argument.count
        return (await self.travel(forward if count >= 0 else backward, abs(count)))[0]

    def by_words(self, motion: WordMotion) -> Motion:
        return partial(motion, self.words)

    async def word_target(self, forward: WordMotion, backward: WordMotion) -> int:
        return await self.target(self.by_words(forward), self.by_words(backward))

    def spend_suffix(self, *, remove: bool) -> None:
        """Settle the provisional blank after a completion."""
        if self.suffix:
            (text, start, end), self.suffix = self.suffix, None
            if remove and text is self.buffer.text and end == self.buffer.cursor:
                self.buffer.delete(start, end)

    async def checkpoint(self) -> None:
        if self.reader.may_wait:
            await self.frontend.checkpoint()

    async def resolve(self, result: T | Awaitable[T]) -> T:
        """The result of the application's function, which may be plain or async."""
        if not inspect.isawaitable(result):
            return result
        if not self.reader.may_wait:
            return await result
        return await self.frontend.wait(result)

    def copy(self, start: int, end: int, *, linewise: bool = False, front: bool = False) -> None:
        self._keep(Cut(self.buffer.text[start:end], linewise), copied=False, front=front)

    def yank(self, start: int, end: int, *, linewise: bool = False) -> None:
        """Copy as vi does, into register 0."""
        self._keep(Cut(self.buffer.text[start:end], linewise), copied=True, front=False)

    def kill(self, start: int, end: int, *, linewise: bool = False, front: bool = False) -> None:
        self.copy(start, end, linewise=linewise, front=front)
        self.buffer.delete(start, end)

    def kill_to(self, position: int) -> None:
        cursor = self.buffer.cursor
        self.kill(min(cursor, position), max(cursor, position), front=position < cursor)

    def delete_to(self, position: int) -> None:
        self.buffer.delete(*sorted((self.buffer.cursor, position)))

    def _keep(self, cut: Cut, *, copied: bool, front: bool) -> None:
        join = self.rules.kills_join and self.command.previous.kills
        self.kills.keep(cut, self.argument.register, copied=copied, join=join, front=front)

    def recall(self, place: int) -> None:
        """Show a history entry, with the cursor at its end. The one that is left keeps its edits."""
        walk, buffer = self.walk, self.buffer
        if place not in walk:
            raise Failed
        self.undo.commit(walk.place)
        walk.leave(buffer.text)
        buffer.set_text(walk.text(place))
        walk.place = place
        buffer.incomplete = False
        if self.commanding and self.rules.cursor_on_text:
            buffer.cursor = previous_char(buffer.text, buffer.cursor)
        self.undo.rebase()
        self.view.show_below()

    def accept(self) -> None:
        """End the line, or open another row if the application finds the text incomplete."""
        buffer, request = self.buffer, self.request
        try:
            complete = request.is_complete is None or request.is_complete(buffer.text)
            at_row_end = complete or buffer.at_line_end
            before = buffer.text[: buffer.cursor] if at_row_end else buffer.text
            indent = "" if complete or request.indent is None else request.indent(before)
        except Exception as error:
            self.frontend.report("the check for a complete line", error)
            complete = True
        if complete:
            self.accepted = True
            return
        buffer.cursor = len(before)
        buffer.insert("\n" + indent)
        if self.commanding:
            self.start_insertion()

    def hold(self, held: Held) -> None:
        if len(held.text) + sum(len(other.text) + 100 for other in self.stack) > self.limits.max_line:
            raise TooLong(self.limits.max_line)
        self.stack.append(held)

    def start_insertion(self, *, overwrite: bool = False) -> None:
        """Enter vi's insert mode at the cursor."""
        self.select_keymap("main")
        self.overwriting = overwrite
        self.insertion_start = self.buffer.cursor
        self.undo.open_group()

    def expand_prompts(self) -> None:
        prompt, rprompt = self._expand(self.request.prompt), self._expand(self.request.rprompt)
        self.view.trim = self.view.trim._replace(prompt=prompt, rprompt=rprompt)

    def _expand(self, prompt: Prompt) -> str:
        try:
            return prompt if isinstance(prompt, str) else str(prompt())
        except Exception as error:
            self.frontend.report("the prompt", error)
            return ""

    def bell(self) -> None:
        if self.options.beep:
            (self.own_bell or self.frontend.bell)()


def _nothing() -> None:
    pass
