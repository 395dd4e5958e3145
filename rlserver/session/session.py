"""One user at one terminal: all that an application can do with them."""

from __future__ import annotations

import asyncio
import os
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypedDict, Unpack

from rlserver._util.loops import give_way, run_on, running_loop
from rlserver._util.permissions import PERMISSIONS, Permission, granted
from rlserver.editor.request import NO_PROMPT, Completer, Highlighter, Interrupted, Prompt, Request
from rlserver.session.other_loop import call_on, entered_on, on_callers_loop
from rlserver.session.printing import format_values
from rlserver.terminal import HUNG_UP, Size, Terminal

# Programs import this module for an annotation, so the editor is loaded only with the first session.
if TYPE_CHECKING:
    from rlserver.editor.api.editor import Editor
    from rlserver.editor.api.vared import Value
    from rlserver.editor.engine import Engine
    from rlserver.editor.interfaces import FdHandler
    from rlserver.session.online.roster import Kicked, Online
    from rlserver.session.plain import PlainReader
    from rlserver.session.raw import RawTerminal
    from rlserver.session.scope import Scope
    from rlserver.session.services import Services
    from rlserver.session.stream import Stream

Application = Callable[["Session"], Awaitable[int | None]]

_ALL_PERMISSIONS = frozenset(PERMISSIONS)
_INTERRUPTED = 130


class LineOptions(TypedDict, total=False):
    """The keywords of `Session.readline`."""

    default: str
    rprompt: Prompt
    continuation: str
    completer: Completer | None
    highlighter: Highlighter | None
    is_complete: Callable[[str], bool] | None
    indent: Callable[[str], str] | None
    on_edit: Callable[[], object] | None
    expand: bool | None
    secret: bool
    history: bool | str
    durable: bool


class Session:
    """What an application is handed. Code on any event loop may use it, and any thread may `print`."""

    def __init__(self, terminal: Terminal, services: Services, *, listed: bool = True) -> None:
        from rlserver import dialects
        from rlserver.editor.engine import Engine
        from rlserver.session.commands import Commands
        from rlserver.session.driver import Driver
        from rlserver.session.histories import Histories
        from rlserver.session.host import SystemHost
        from rlserver.session.key_choice import KeySetup
        from rlserver.session.terminal_io import TerminalIO

        self._io = io = TerminalIO(terminal, services)
        self._driver = driver = Driver(io)
        self._commands = Commands(io)
        self._histories = Histories(io)
        self._allowed = _ALL_PERMISSIONS if terminal.local else granted(services.allow, terminal.user)
        self._command_waits = terminal.command is not None
        self._command_prompt: Prompt | None = None
        """That of the `lines` loop which was given the client's command."""
        self._reading = self._stopping = False
        self._listed = listed
        self._failure: BaseException | None = None
        self.started = time.time()
        """When the user arrived, in seconds since the epoch."""
        self._engine = Engine(
            dialects.load(services.dialect),
            io.input.keys,
            driver,
            SystemHost(self._allowed, self._run_for_editor),
            mode=services.mode,
            control_keys=terminal.control_keys,
            limits=services.limits,
        )
        self._engine.on_change = io.output.flush_soon
        io.output.on_printed = self._engine.after_output
        self.keys = KeySetup(self._engine, terminal, services, io.tell)
        self._choose_reader()

    def _choose_reader(self) -> None:
        io = self._io
        self._engine.term = io.terminal.term or ""
        self._reader: Engine | PlainReader = self._engine
        if io.plain:
            from rlserver.session.plain import PlainReader

            self._reader = PlainReader(io.input, self._driver, io.terminal, io.services.limits.max_line)

    # Who, from where, on what

    @property
    def user(self) -> str:
        return self._io.terminal.user

    @property
    def peer(self) -> str:
        return self._io.terminal.peer

    @property
    def transport(self) -> str:
        """`pty`, `telnet`, `ssh` or `test`."""
        return self._io.terminal.transport

    @property
    def term(self) -> str | None:
        """The terminal type, or None if there is no terminal."""
        return self._io.terminal.term

    @property
    def size(self) -> Size:
        """(columns, rows)"""
        return self._io.size

    @property
    def colors(self) -> int:
        """How many colours the terminal has: 0, 16, 256 or 16777216."""
        return self._io.output.display.colors or 0

    @property
    def interactive(self) -> bool:
        """False when a program reads the output, as with a pipe or SSH without a pty."""
        return not self._io.terminal.scripted

    @property
    def command(self) -> str | None:
        """What `ssh host COMMAND` asked for."""
        return self._io.terminal.command

    def allows(self, permission: Permission) -> bool:
        """Whether this user may reach the host's `files`, run its `commands`, or `eval` code."""
        return permission in self._allowed

    # Reading

    @cached_property
    def editor(self) -> Editor:
        """The line being edited, with the widgets and keymaps that act on it."""
        from rlserver.editor.api.editor import editor_of

        return editor_of(self._engine)

    async def readline(
        self,
        prompt: Prompt = NO_PROMPT,
        *,
        default: str = "",
        rprompt: Prompt = "",
        continuation: str = "",
        completer: Completer | None = None,
        highlighter: Highlighter | None = None,
        is_complete: Callable[[str], bool] | None = None,
        indent: Callable[[str], str] | None = None,
        on_edit: Callable[[], object] | None = None,
        expand: bool | None = None,
        secret: bool = False,
        history: bool | str = True,
        durable: bool = True,
    ) -> str:
        """Read one line. Raises EOFError at the end of input, and Interrupted if the user drops the line.

        `history` is True, False, or the name of a group of lines that is kept apart from the others.
        With `durable` false, the line is returned before the store has it.
        """
        request = Request(
            prompt=prompt,
            rprompt=rprompt,
            continuation=continuation,
            default=default,
            completer=completer,
            highlighter=highlighter,
            is_complete=is_complete,
            indent=indent,
            on_edit=on_edit,
            expands=is_complete is None if expand is None else expand,
            secret=secret,
        )
        return await self._read(request, history, durable)

    def lines(self, prompt: Prompt = NO_PROMPT, **options: Unpack[LineOptions]) -> AsyncIterator[str]:
        """`readline`, over and over: skips interrupts, and ends with the input.

        When the client gave a command, the first loop gets that one line instead.
        """
        if self._command_waits:
            self._command_waits, self._command_prompt = False, prompt
            return _LineIterator(self._take_command, once=True)
        return _LineIterator(partial(self.readline, prompt, **options))

    async def vared(
        self,
        value: Value,
        *,
        prompt: Prompt = "",
        rprompt: Prompt = "",
        history: bool | str = False,
        eof: bool = False,
        keymap: str | None = None,
        command_keymap: str | None = None,
    ) -> Value:
        """Let the user edit a string, a list or a mapping, as zsh's `vared` does, and return the new one.

        `history` lets them recall lines, and none is added. With `eof`, Ctrl-D on an empty line raises
        EOFError. The keymaps stand in for `main` and `vicmd`. Raises ValueError for a key with no value.
        """
        from rlserver.editor.api.vared import from_text, to_text

        keymaps = [(name, own) for name, own in (("main", keymap), ("vicmd", command_keymap)) if own]
        text = to_text(value)
        request = Request(prompt, rprompt, default=text, context="vared", allow_eof=eof, keymaps=keymaps)
        return from_text(await self._read(request, history), like=value)

    @property
    def history(self) -> Sequence[str]:
        """This user's earlier lines, oldest first."""
        return self._histories.lines()

    async def add_history(self, line: str) -> None:
        """Keep a line as if the user had entered it. Not while a line is being read."""
        self._check_between_lines()
        if self._engine.admits(line):
            await run_on(self._io.loop, partial(self._histories.add, self._histories.opened[""], line))

    async def set_history(self, lines: Iterable[str]) -> None:
        """Give this session these lines, oldest first, in place of the stored ones. It stores no more."""
        self._check_between_lines()
        await run_on(self._io.loop, partial(self._histories.replace, lines))

    def _check_between_lines(self) -> None:
        if self._reading:
            raise RuntimeError("history cannot change while a line is being read")

    async def _read(self, request: Request, group: bool | str, durable: bool = True) -> str:
        if running_loop() is not self._io.loop:
            request.completer = on_callers_loop(request.completer)
            return await run_on(self._io.loop, partial(self._read, request, group, durable))
        if self._reading or self._io.taken:
            raise RuntimeError("a session reads one line at a time, and none inside a raw block")
        forced = self._io.terminal.forced
        if not (forced and request.secret):
            self._commands.end(self._io.input.depth)
        if self._sealed or (forced and group is True and self._asks_for_command(request)):
            if not self._command_waits or request.secret or request.context == "vared":
                raise EOFError
            self._command_waits = False
            return await self._take_command()
        self._reading = True
        try:
            await self._prepare_prompt()
            history = None
            if group is not False and not request.secret and self.interactive:
                request.history = history = await self._histories.open("" if group is True else group)
            line = await self._edit(request)
        finally:
            self._reading = False
        if history is not None and request.context != "vared" and self._reader.remembered is not None:
            await self._histories.add(history, self._reader.remembered, wait=durable)
        if not request.secret:
            self._commands.begin(line)
        return line

    def _asks_for_command(self, request: Request) -> bool:
        """False for what may be a question. An application that never calls `lines` knows only one kind."""
        same_prompt = bool(request.prompt) and request.prompt == self._command_prompt
        return not request.secret and (self._command_prompt is None or same_prompt)

    @property
    def _sealed(self) -> bool:
        """With a forced command, the client's input is open only to that command, while it runs."""
        return self._io.terminal.forced and not self._commands.running

    async def _edit(self, request: Request) -> str:
        """Read the line, and begin it again if the client enters or leaves line mode meanwhile."""
        io = self._io
        while True:
            if io.adopt_terminal_type():
                self._choose_reader()
            io.terminal.hide_input(request.secret)
            try:
                with io.line:
                    return await self._driver.read(self._reader.edit(request), self._reader.scene)
            finally:
                io.terminal.hide_input(False)

    async def _prepare_prompt(self) -> None:
        io = self._io
        if self._stopping:
            io.end(0)
        await self._check_alive()
        io.watches.drop_closed()
        io.note_activity()
        await self._driver.checkpoint()
        if io.output.backlog:  # Type-ahead must not pile up output for someone who does not read.
            await io.output.drain()

    async def _take_command(self) -> str:
        assert self.command is not None
        self._commands.begin(self.command)
        return self.command

    # Writing

    def print(
        self,
        *values: object,
        sep: str | None = " ",
        end: str | None = "\n",
        error: bool = False,
        flush: bool = False,
    ) -> None:
        """Like `print`, above the line being edited. Never blocks, and may be called from any thread.

        Control characters are shown, not obeyed; `Ansi` text and rich objects carry style. With `error`,
        a script finds the text on standard error. `flush` is accepted, and not needed.
        """
        io = self._io
        sep, end = " " if sep is None else sep, "\n" if end is None else end
        io.output.print(format_values(values, sep, end, io.size, io.output.display.colors), error)

    async def drain(self) -> None:
        """Wait for a slow reader, and let other sessions run."""
        if running_loop() is not self._io.loop:
            await run_on(self._io.loop, self.drain)
            return
        await self._check_alive()
        await give_way()
        await self._io.output.drain()

    # Commands

    @asynccontextmanager
    async def interruptible(self) -> AsyncIterator[Scope]:
        """Ctrl-C cancels this block, and the application goes on after it.

        Afterwards, the `interrupted` attribute of what it yields says whether that happened.
        """
        with self._io.input.interruptible() as scope:
            depth = self._io.input.depth
            try:
                yield scope
            except Interrupted:  # It came from a prompt inside the block.
                scope.interrupted = True
                self._commands.end(depth)
                self.set_outcome("interrupted")
                return
        if scope.interrupted:
            self.set_outcome("interrupted")
            if self.interactive:
                self._io.output.discard()
                self.print("^C")
        self._commands.end(depth)

    def set_outcome(self, outcome: str) -> None:
        """Say, for the audit trail, how the present command went: `error`, for example."""
        self._commands.set_outcome(outcome)

    def stream(self) -> Stream:
        """The terminal as one command's standard streams: text that redraws its rows, and bytes."""
        from rlserver.session.stream import Stream

        return Stream(self._io, sealed=self._sealed)

    def raw(self, *, keys: bool = True) -> AbstractAsyncContextManager[RawTerminal]:
        """Take the terminal itself, to read and write bytes. Printed text waits until the block ends.

        With `keys` false, input stays type-ahead and Ctrl-C keeps its meaning.
        """
        from rlserver.session.raw import take_terminal

        block = take_terminal(self._io, keys=keys, sealed=self._sealed)
        return block if running_loop() is self._io.loop else entered_on(self._io.loop, block)

    async def run(
        self,
        argv: Sequence[str],
        *,
        env: Mapping[str, str] | None = None,
        cwd: str | os.PathLike[str] | None = None,
    ) -> int:
        """Hand the terminal to a program, and return its exit status: 128 + N if signal N ended it.

        `env` is added to the server's environment. Raises OSError if the program cannot be started.
        """
        from rlserver.session.child import run_child

        if isinstance(argv, str) or not argv:
            raise ValueError(f"run takes a list of a program and its arguments, not {argv!r}")
        io = self._io
        if running_loop() is not io.loop:
            return await run_on(io.loop, partial(self.run, argv, env=env, cwd=cwd))
        async with self.raw() as raw:
            return await run_child(argv, raw, io.terminal, io.size, on_pty=not io.plain, env=env, cwd=cwd)

    async def _run_for_editor(self, argv: Sequence[str]) -> int:
        return await self._driver.wait(self.run(argv))

    # Descriptors

    def watch(self, fd: int, handler: FdHandler) -> None:
        """Call `handler(fd)`, plain or async, whenever `fd` is readable. It replaces an earlier one."""
        if running_loop() is not self._io.loop:
            handler = on_callers_loop(handler)
        call_on(self._io.loop, partial(self._io.watches.add, fd, handler))

    def unwatch(self, fd: int) -> None:
        """Remove the descriptor's handler, if it has one."""
        call_on(self._io.loop, partial(self._io.watches.remove, fd))

    @property
    def watched(self) -> Mapping[int, FdHandler]:
        return call_on(self._io.loop, self._io.watches.handlers)

    # Other users

    async def who(self) -> Online:
        return await run_on(self._io.loop, self._io.services.roster.who)

    async def wall(self, text: str) -> bool:
        """Print plain text to everyone who is logged in. False if other replicas were not reached."""
        return await run_on(self._io.loop, partial(self._io.services.roster.wall, str.__str__(text)))

    async def kick(self, user: str) -> Kicked:
        """End that user's remote sessions, telling them who did it. Returns how many there were."""
        return await run_on(
            self._io.loop,
            partial(self._io.services.roster.kick, user, f"Your session was ended by {self.user}."),
        )

    # For the server

    async def _serve(self, app: Application) -> int:
        """Run the application to its end and close the terminal. Raises only a cancellation from outside."""
        io = self._io
        status, outcome = HUNG_UP, "disconnected"
        if self._listed:
            io.services.roster.join(self)
        try:
            with io.life:
                io.attach()
                status, outcome = await self._run_application(app)
                self._commands.end(0, outcome)
                await io.output.drain()
        finally:
            status = status if io.status is None else io.status
            try:
                io.services.roster.leave(self)
                self._commands.end(0, outcome)
                await io.watches.close()
            finally:
                io.close(status)
                self._histories.close()
        return status

    async def _run_application(self, app: Application) -> tuple[int, str]:
        """Its exit status, and the outcome of its last command."""
        try:
            await self._histories.open("")
            await self.keys.apply()
            status: object = await app(self)
        except EOFError:
            return 0, "ok"
        except Interrupted:
            return _INTERRUPTED, "interrupted"
        except SystemExit as stop:
            status = stop.code
            if not isinstance(status, int | None):
                self._io.tell(str(status))
                status = 1
        except (Exception, asyncio.CancelledError) as error:
            if isinstance(error, asyncio.CancelledError) and self._is_cancelled():
                raise
            self._failure = error
            self._io.report("The application", error)
            return 1, "error"
        return (status, "error") if isinstance(status, int) and status else (0, "ok")

    def _is_cancelled(self) -> bool:
        """True if this session was cancelled, and not merely a task that the application awaited."""
        task = asyncio.current_task()
        return self._io.status is not None or (task is not None and task.cancelling() > 0)

    def _stop(self, message: str) -> None:
        """Tell the user, and end as soon as the session is at a prompt."""
        if message:
            self._io.tell(message)
        self._stopping = True
        if self._reading and not self._io.taken:
            self._io.end(0)

    def _dismiss(self, message: str) -> bool:
        """Tell the user, and end now. The server's own terminal is spared, since the server ends with it."""
        if self._io.terminal.local or self._io.status is not None:
            return False
        self._io.tell(message)
        self._io.end(HUNG_UP)
        return True

    async def _check_alive(self) -> None:
        """An application that has swallowed the cancellation of its session gets another."""
        if self._io.status is not None:
            self._io.life._cancel()
            await asyncio.sleep(0)
            raise asyncio.CancelledError


class _LineIterator:
    """Not an async generator, since leaving one of those early costs a task to close it."""

    __slots__ = ("_once", "_read")

    def __init__(self, read: Callable[[], Awaitable[str]], *, once: bool = False) -> None:
        self._read: Callable[[], Awaitable[str]] | None = read
        self._once = once

    def __aiter__(self) -> _LineIterator:
        return self

    async def __anext__(self) -> str:
        while (read := self._read) is not None:
            if self._once:
                self._read = None
            try:
                return await read()
            except Interrupted:
                continue
            except EOFError:
                break
        raise StopAsyncIteration
