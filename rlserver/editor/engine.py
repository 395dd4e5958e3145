"""One session's editor: the life of a line, and the operations that widgets build on."""

from __future__ import annotations

import inspect
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from rlserver.display.scene import Scene
from rlserver.editor import dispatch, secret
from rlserver.editor.alphabet import Alphabet, alphabet
from rlserver.editor.argument import NO_ARGUMENT, Argument
from rlserver.editor.buffer import Buffer, TooLong
from rlserver.editor.decorations import Decorations
from rlserver.editor.dialect import Awaited, DialectSpec
from rlserver.editor.input.keymap import SAFE_KEYMAP, Keymap, Keymaps
from rlserver.editor.input.queue import ESC, KeyQueue
from rlserver.editor.input.reader import KeyReader
from rlserver.editor.input.sequences import WORD_WIDGETS
from rlserver.editor.interfaces import Frontend, Host
from rlserver.editor.kills import Cut
from rlserver.editor.motions import Motion, WordMotion, next_char, previous_char
from rlserver.editor.options import APPLICATION_OPTIONS, Options
from rlserver.editor.repeat import Change
from rlserver.editor.request import Interrupted, Prompt, Request
from rlserver.editor.state import CommandState, Held, Line, Memory
from rlserver.editor.walk import Walk
from rlserver.editor.widget import Failed, Widget
from rlserver.limits import Limits
from rlserver.terminal import ControlKeys

if TYPE_CHECKING:
    from rlserver.editor.api.editor import Editor

T = TypeVar("T")

MODES = {"emacs": "emacs", "vi": "viins"}
STEPS_PER_CHECKPOINT = 64
_NO_REQUEST = Request()
_USUAL_KEYS = ControlKeys()
_USUAL_LIMITS = Limits()
_PICKER_KEY = Keymap({"\x18\x10": ".history-picker"})


class _KeptEdits(dict[int, tuple[str, str]]):
    """For each history entry that was changed at an earlier prompt, its stored text and the changed one."""


class Engine:
    """The first argument of every built-in widget.

    Its own attributes are the session's set-up, and last as long as the session. What changes as the user
    types is in `memory`, `line` and `command`; see `state`. It waits only through its `Frontend`.
    """

    def __init__(
        self,
        dialect: DialectSpec,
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
        self.editor: Editor | None = None
        """The public interface, once something has asked for it."""
        self.term = ""
        """The terminal's type, which an rc file may ask about."""
        self.application = ""
        """The name under which the application is served."""
        self.remembered: str | None = None
        """What history should keep of the line that was just accepted."""
        self.lines_accepted = 0
        self.local_history = False
        """History begins with this session's first line."""
        self.dialect = dialect
        self.widgets: Mapping[str, Widget] = {}
        self.keymaps = Keymaps({})
        self.options = Options()
        self.reader = KeyReader(keys, frontend, self.options, limits)
        self.reader.escape_is_a_key = lambda: self.vi_mode or self.commanding
        self.memory = Memory(limits.max_line)
        self.use(dialect, mode)
        self.line = Line(self, _NO_REQUEST)
        self.command = CommandState()

    def use(self, dialect: DialectSpec, mode: str | None = None) -> None:
        """Start afresh with a dialect's defaults. The application's own widgets and options stay."""
        if mode is not None and mode not in MODES:
            raise ValueError(f"no such mode: {mode} (choose from {', '.join(MODES)})")
        own, outgoing = dict(dialect.added_widgets), self.dialect.added_widgets.values()
        own |= {
            name: each for name, each in self.widgets.items() if each.user_function and each not in outgoing
        }
        kept = {name: getattr(self.options, name) for name in APPLICATION_OPTIONS}
        self.dialect, self.policies, self.hooks = dialect, dialect.policies, dialect.hooks
        self.widgets = {**dialect.widgets, **own} if own else dialect.widgets
        self.options = self.reader.options = Options(**{**dialect.options, **kept})
        self.reader.interrupt = "" if self.policies.interrupt_is_a_key else self.control_keys.interrupt
        # The modified arrows and Delete move by the dialect's own idea of a word.
        emacs = dialect.keymaps["emacs"]
        self.reader.word_widgets = [
            emacs.get(ESC + key) or usual for key, usual in zip("bfd", WORD_WIDGETS, strict=True)
        ]
        self.awaited: Sequence[Awaited] = ()
        self.own_bell: Callable[[], None] | None = None
        self.memory.clear()
        self.memory.kills.ring_size = self.policies.ring_size
        self.reset_keymaps(mode)

    def reset_keymaps(self, mode: str | None = None) -> None:
        """The dialect's keymaps, in which the terminal's own erase and kill keys act as the usual ones do."""
        self.keymaps.reset(self.dialect.keymaps)
        self.keymaps.link(MODES[mode or "emacs"], "main")
        for usual, own in zip(_USUAL_KEYS, self.control_keys, strict=True):
            if own and own != usual and own + usual != "\b\x7f":
                for name in MODES.values():
                    if binding := self.keymaps[name].get(usual):
                        self.keymaps.bind(name, {own: binding})

    # The life of a line

    async def edit(self, request: Request) -> str:
        """Read one line. Raises EOFError or Interrupted."""
        if len(request.default) > self.limits.max_line:
            raise ValueError(f"the default text is longer than the limit of {self.limits.max_line:,}")
        if self.awaited:
            self._bind_awaited()
        if self.options.history_picker:
            for name in MODES.values():
                self.keymaps.add_defaults(name, _PICKER_KEY)
        if request.keymaps:
            self.keymaps.lend(request.keymaps)
        self.line, self.command = Line(self, request), CommandState(last_name=self.command.last_name)
        with secret.concealed(self) if request.secret else nullcontext():
            try:
                self._start()
                await dispatch.run_hook(self, "zle-line-init")
                await dispatch.run_commands(self)
                await dispatch.run_hook(self, "zle-line-finish")
                return self._finish()
            except Interrupted:
                self.reader.drop_pushed()
                raise
            finally:
                self._close()

    def scene(self) -> Scene:
        return self.line.view.scene(self)

    def _bind_awaited(self) -> None:
        """By its first prompt, the application has defined the widgets that it has."""
        for widget, keys, complaint, _ in self.awaited:
            if widget in self.widgets:
                for keymap, sequences in keys.items():
                    with suppress(ValueError):  # The keymap may be gone, or the sequence too long.
                        self.keymaps.bind(keymap, dict.fromkeys(sequences, widget))
            elif complaint:
                self.frontend.print(complaint)
        self.awaited = ()

    def _start(self) -> None:
        line, memory = self.line, self.memory
        request, buffer, walk = line.request, line.buffer, line.walk
        line.active, self.remembered, self.reader.sequence, self.reader.woken = True, None, "", False
        self.expand_prompts()
        if self.local_history:
            walk.oldest = max(0, walk.newest - self.lines_accepted)
        if memory.upcoming and memory.upcoming.text and not request.default:
            buffer.set_text(memory.upcoming.text, memory.upcoming.cursor)
            memory.upcoming = None
        elif request.default or request.context == "vared" or not memory.stack:
            buffer.set_text(request.default)
        else:
            held = memory.stack.pop()
            walk.return_to(held.text, held.age)
            buffer.set_text(held.text, held.cursor)
        if self.policies.recall_keeps_edits:
            walk.resume_edits(memory(_KeptEdits))
        line.undo.commit()
        if self.vi_mode:  # A fresh line is an insertion, as if a command had opened it.
            line.undo.open_group()
            if self.policies.dot_repeats_typing:
                key = "o" if not buffer.text else "a" if buffer.cursor == len(buffer.text) else "i"
                line.repeat.begin(Change(key, NO_ARGUMENT))
        if self.hooks.start_line:
            self.hooks.start_line(self)

    def _finish(self) -> str:
        buffer, walk = self.buffer, self.walk
        if buffer.incomplete:
            self.memory.kills.keep(Cut(buffer.text))
            limit = f"{buffer.limit:,} characters"
            self.frontend.print(f"The line was not sent: it went past the limit of {limit}.")
            raise Interrupted
        self.remembered = buffer.text
        self.lines_accepted += bool(walk.lines is not None and buffer.text.strip())
        text = self.hooks.finish_line(self) if self.hooks.finish_line else buffer.text
        if self.policies.recall_keeps_edits and walk.lines is not None:
            self.memory[_KeptEdits] = walk.lasting_edits(buffer.limit)
        return text

    def _close(self) -> None:
        line = self.line
        line.active, line.buffer.selection, line.view.match = False, "", None
        line.repeat.end(keep=False)
        line.view.show_status("")
        line.view.show_below()
        self.keymaps.take_back()

    def accept(self) -> None:
        """End the line, or open another row if the application finds the text incomplete."""
        buffer, request = self.buffer, self.line.request
        try:
            complete = request.is_complete is None or request.is_complete(buffer.text)
            at_row_end = complete or buffer.at_line_end
            before = buffer.text[: buffer.cursor] if at_row_end else buffer.text
            indent = "" if complete or request.indent is None else request.indent(before)
        except Exception as error:
            self.frontend.report("the check for a complete line", error)
            complete = True
        if complete:
            self.line.accepted = True
            return
        buffer.cursor = len(before)
        buffer.insert("\n" + indent)
        self.line.continued = True
        if self.commanding:
            self.start_insertion()

    def hold(self, held: Held) -> None:
        """Put a line on the buffer stack."""
        if len(held.text) + sum(len(other.text) + 100 for other in self.memory.stack) > self.limits.max_line:
            raise TooLong(self.limits.max_line)
        self.memory.stack.append(held)

    def expand_prompts(self) -> None:
        prompt, rprompt = self._expand("prompt"), self._expand("rprompt")
        self.view.trim = self.view.trim._replace(prompt=prompt, rprompt=rprompt)
        if self.hooks.after_prompts:
            self.hooks.after_prompts(self)

    def after_output(self) -> None:
        """Text was printed above the line. Like zsh, expand the prompts again."""
        if self.line.active and (callable(self.line.request.prompt) or callable(self.line.request.rprompt)):
            self.expand_prompts()

    def admits(self, line: str) -> bool:
        """Whether the dialect lets history have a line that the application adds."""
        return self.dialect.admits is None or self.dialect.admits(self, line)

    def _expand(self, which: str) -> str:
        prompt: Prompt = getattr(self.line.request, which)
        try:
            return prompt if isinstance(prompt, str) else str(prompt())
        except Exception as error:
            # The report is output, which would call the broken function again.
            setattr(self.line.request, which, "")
            self.frontend.report("the prompt", error)
            return ""

    def bell(self) -> None:
        if self.options.beep:
            (self.own_bell or self.frontend.bell)()

    # Short ways to what nearly every widget reads

    @property
    def buffer(self) -> Buffer:
        return self.line.buffer

    @property
    def walk(self) -> Walk:
        return self.line.walk

    @property
    def view(self) -> Decorations:
        return self.line.view

    @property
    def commanding(self) -> bool:
        return self.line.commanding

    @property
    def count(self) -> int:
        return self.command.argument.count

    @property
    def numeric(self) -> int | None:
        """The count, if one was given."""
        return self.count if self.command.argument.given else None

    @property
    def words(self) -> Alphabet:
        return alphabet(self.options.word_characters)

    # Modes

    @property
    def keymap(self) -> Keymap:
        return self.keymaps.get(self.line.keymap_name) or self.keymaps.get("main") or SAFE_KEYMAP

    @property
    def vi_mode(self) -> bool:
        return self.keymaps.get("main") is self.keymaps.get("viins")

    def select_keymap(self, name: str) -> None:
        self.line.keymap_name, self.line.commanding = name, name == "vicmd"

    def start_insertion(self, *, overwrite: bool = False) -> None:
        """Enter vi's insert mode at the cursor."""
        self.select_keymap("main")
        self.line.overwriting, self.line.insertion_start = overwrite, self.buffer.cursor
        self.line.undo.open_group()

    def carry(self, argument: Argument) -> None:
        """Hand an argument on to the next command."""
        if abs(argument.count) > self.limits.max_line:
            raise Failed
        self.command.argument, self.command.carried = argument, True

    # Waiting

    async def checkpoint(self) -> None:
        """Let other sessions run, if this one has used up its time slice. Every long loop calls it.

        Raises Failed if another task edited the line meanwhile, since the caller's positions are then stale.
        """
        revision = self.buffer.revision
        await self.reader.checkpoint()
        self.buffer.expect(revision)

    async def resolve(self, result: T | Awaitable[T]) -> T:
        """The result of the application's function, which may be plain or async."""
        if not inspect.isawaitable(result):
            return result
        return await (self.frontend.wait(result) if self.reader.may_wait else result)

    # Moving

    def move(self, position: int, *, inclusive: bool = False) -> None:
        """End a motion. An operator also takes the character at the end of an `inclusive` one."""
        buffer = self.line.buffer
        buffer.cursor = next_char(buffer.text, position) if inclusive and self.command.reach else position

    async def travel(self, motion: Motion, count: int, start: int | None = None) -> tuple[int, int]:
        """Where `count` steps lead from the cursor, and how many of them could not be taken."""
        buffer = self.line.buffer
        position = buffer.cursor if start is None else start
        for left in range(count, 0, -1):
            previous, position = position, motion(buffer.text, position)
            if position == previous:
                return position, left
            if not left % STEPS_PER_CHECKPOINT:
                await self.checkpoint()
        return position, 0

    async def target(self, forward: Motion, backward: Motion, count: int, start: int | None = None) -> int:
        """Where `count` steps lead. A negative count goes backward."""
        return (await self.travel(forward if count >= 0 else backward, abs(count), start))[0]

    def by_words(self, motion: WordMotion) -> Motion:
        return partial(motion, self.words)

    # Deleting and killing

    def copy(
        self, start: int, end: int, *, linewise: bool = False, front: bool = False, yank: bool = False
    ) -> None:
        """Keep a range as a cut.

        If it joins the latest one, `front` says at which end. vi's `y` is a `yank`.
        """
        command, policy = self.command, self.policies.kills_join
        if policy == "after any kill":
            join = (command.killed or command.previous_killed) and not self.vi_mode
        else:
            join = policy != "never" and command.previous.kills
        command.killed, cut = True, Cut(self.buffer.text[start:end], linewise)
        self.memory.kills.keep(cut, command.argument.register, copied=yank, join=join, front=front)

    def kill(self, start: int, end: int, *, linewise: bool = False, front: bool = False) -> None:
        self.copy(start, end, linewise=linewise, front=front)
        self.buffer.delete(start, end)

    def kill_to(self, position: int) -> None:
        cursor = self.buffer.cursor
        self.kill(min(cursor, position), max(cursor, position), front=position < cursor)

    def delete_to(self, position: int) -> None:
        buffer = self.line.buffer
        buffer.replace(min(buffer.cursor, position), max(buffer.cursor, position), "")

    def spend_suffix(self, *, remove: bool) -> None:
        """Remove the provisional blank after a completion, or make it stay."""
        buffer, suffix, self.line.suffix = self.buffer, self.line.suffix, None
        if remove and suffix == (buffer.revision, buffer.cursor):
            buffer.delete(buffer.cursor - 1, buffer.cursor)

    # History

    def recall(self, place: int) -> None:
        """Show a history entry, with the cursor at its end. The entry that is left keeps its edits."""
        walk, buffer, undo = self.walk, self.buffer, self.line.undo
        if place not in walk:
            raise Failed
        undo.commit()
        walk.leave(buffer.text, buffer.cursor)
        buffer.set_text(walk.text(place))
        walk.place, buffer.incomplete = place, False
        if place == walk.newest and self.policies.recall_restores_cursor:
            buffer.cursor = buffer.clamp(walk.draft_cursor)
        elif self.commanding:
            buffer.cursor = previous_char(buffer.text, buffer.cursor)
        undo.rebase()
        self.view.show_below()

    def browse(self, place: int) -> None:
        """`recall`, for a user who moves through history and may run into an end of it."""
        walk = self.walk
        if self.policies.recall_stops_at_ends:
            place = max(walk.oldest, min(place, walk.newest))
            if place == walk.place:
                raise Failed
        self.recall(place)


def _nothing() -> None:
    pass
