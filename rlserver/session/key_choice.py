"""A session's key bindings: the server's, the local user's own file, and what each user has imported."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

from rlserver import dialects
from rlserver._util.aside import call_aside, import_aside
from rlserver._util.decoding import decode
from rlserver._util.key_export import EXPORT_COMMANDS
from rlserver._util.loops import run_on, running_loop
from rlserver._util.text import printable
from rlserver.editor.dialect import RcReport
from rlserver.editor.engine import MODES, Engine
from rlserver.editor.input.queue import KeyQueue
from rlserver.editor.interfaces import Frontend
from rlserver.limits import KIB
from rlserver.session.host import SystemHost
from rlserver.session.services import Services
from rlserver.terminal import Terminal

if TYPE_CHECKING:
    from rlserver.dialects.custom import Dialect

VERSION = 1
LARGEST_IMPORT = 64 * KIB
"""What is kept of an imported file is read again at each login."""
LARGEST_EXPORT = 256 * KIB
"""A shell's listing repeats the defaults, which are quick to drop."""
_QUICKLY_READ = KIB


class KeyChoice(NamedTuple):
    """What a user has chosen. It is stored as a JSON object with these fields and a `version`."""

    dialect: str | None = None
    mode: str | None = None
    rc: str = ""
    rc_dialect: str | None = None
    rc_name: str = ""


class KeySetup:
    """`session.keys`. Changes hold for this user's later logins too, and raise ValueError or OSError."""

    __slots__ = ("_choice", "_engine", "_imported", "_loop", "_notify", "_services", "_sources", "_terminal")

    def __init__(
        self, engine: Engine, terminal: Terminal, services: Services, notify: Callable[[str], None]
    ) -> None:
        self._engine = engine
        self._loop = asyncio.get_running_loop()  # The editor and the store belong to it.
        self._terminal = terminal
        self._services = services
        self._notify = notify
        self._choice = KeyChoice()
        self._imported: RcReport | None = None
        self._sources: tuple[tuple[str, RcReport], ...] = ()

    @property
    def dialect(self) -> str:
        return self._engine.dialect.name

    @property
    def mode(self) -> str:
        return "vi" if self._engine.vi_mode else "emacs"

    def describe(self) -> str:
        """The dialect, the mode, and what was made of each file."""
        from rlserver.dialects.reading import summarise

        lines = [f"dialect {self.dialect}, mode {self.mode}"]
        for name, report in self._sources:
            lines.append(f"{name}: {summarise(self._engine, report)}")
            if report is not self._imported:  # What an earlier release stored may hold any line.
                lines += [f"wrong: {error}" for error in _mistakes(report)]
        return "\n".join(lines)

    def listing(self) -> str:
        from rlserver.editor.api.bindkey import bindkey

        names = ["main", "vicmd"] if self._engine.vi_mode else ["main"]
        return "".join(f"{name}:\n{bindkey(self._engine, ['-M', name])}" for name in names).rstrip("\n")

    async def import_text(self, content: str | bytes, name: str = "imported") -> tuple[str, RcReport]:
        """Take up a shell's export or an rc file, in place of an earlier one, unless it gives nothing.

        Returns the dialect and a report, whose `summary` is for the user. Only what concerns keys is stored.
        """
        from rlserver.dialects.reading import not_taken, summarise

        if running_loop() is not self._loop:
            return await run_on(self._loop, partial(self.import_text, content, name))
        dialect, text = await call_aside(partial(_recognised, content, name))
        async with self._trying(KeyChoice(dialect, None, text, dialect, name)):
            report = self._sources[-1][1]
            advice = [EXPORT_COMMANDS] if report.partial else []
            if not report.taken:
                keys = ", ".join(not_taken(self._engine, report)[:20])
                reasons = [*report.errors[:1], keys and f"not taken: {keys}", *report.notes[:1]]
                why = "; ".join(filter(None, reasons)) or "no key is bound"
                raise ValueError("\n".join([f"{why} (read as {dialect}; nothing was changed)", *advice]))
            self._choice = self._choice._replace(rc="".join(f"{line}\n" for line in report.kept))
            if len(self._choice.rc) > LARGEST_IMPORT:
                raise ValueError(f"{name} makes more than {LARGEST_IMPORT // KIB} KiB of bindings")
            await self._save()
        wrong = [f"wrong: {printable(error, 300)}" for error in _mistakes(report)[:20]]
        report.summary = "\n".join([summarise(self._engine, report), *wrong, *advice])
        return dialect, report

    async def switch(self, dialect: str | None = None, mode: str | None = None) -> None:
        """An imported file is kept, and counts whenever its dialect is chosen."""
        if running_loop() is not self._loop:
            await run_on(self._loop, partial(self.switch, dialect, mode))
            return
        choice = self._choice
        if dialect in dialects.NAMES or dialect == str(self._services.dialect):
            # Other applications share the stored choice, and do not know this one's own dialect by name.
            choice = choice._replace(dialect=dialect if dialect in dialects.NAMES else None)
        elif dialect is not None:
            names = ", ".join(dict.fromkeys([*dialects.NAMES, str(self._services.dialect)]))
            raise ValueError(f"no such dialect: {dialect} (choose from {names})")
        if mode is not None and mode not in MODES:
            raise ValueError(f"no such mode: {mode} (choose from {', '.join(MODES)})")
        async with self._trying(choice._replace(mode=mode or choice.mode)):
            await self._save()

    async def reset(self) -> None:
        if running_loop() is not self._loop:
            await run_on(self._loop, self.reset)
            return
        async with self._trying(KeyChoice()):
            await self._save()

    async def apply(self) -> None:
        """Called once, before the application starts."""
        document = await self._services.store.load_preferences(self._terminal.user)
        try:
            self._choice = _parse(document) if document else KeyChoice()
        except ValueError as error:
            self._notify(f"Your own keys are not in use: {error}.")
        await self._set_up(complain=not self._terminal.scripted)

    @asynccontextmanager
    async def _trying(self, choice: KeyChoice) -> AsyncIterator[None]:
        """Put a choice in force, and the earlier one back if the block raises."""
        earlier, self._choice = self._choice, choice
        try:
            await self._set_up(complain=False)
            yield
        except BaseException:
            self._choice = earlier
            await self._set_up(complain=False)
            raise

    async def _save(self) -> None:
        document = _document(self._choice) if any(self._choice) else None
        await self._services.store.save_preferences(self._terminal.user, document)

    async def _set_up(self, *, complain: bool) -> None:
        """Long files are read on a thread, unless a line is being edited with the keys that they change."""
        if self._choice.dialect:
            await import_aside(f"rlserver.dialects.{self._choice.dialect}")
        shared = self._services.rc.text if self._services.rc else ""
        if len(self._choice.rc) + len(shared) > _QUICKLY_READ and not self._engine.line.active:
            await call_aside(partial(self._read_all, complain=complain))
        else:
            self._read_all(complain=complain)

    def _read_all(self, *, complain: bool) -> None:
        engine, services, choice = self._engine, self._services, self._choice
        engine.use(dialects.load(choice.dialect or services.dialect), choice.mode or services.mode)
        engine.term, engine.application = self._terminal.term or "", services.application
        self._sources = ()
        if self._terminal.local and services.read_environment:
            self._read_local_setup()
        if services.rc and self.dialect == str(services.dialect):
            self._read(services.rc.text, services.rc.name, complain=complain)
        if choice.rc_dialect == self.dialect:
            self._imported = self._read(choice.rc, choice.rc_name, complain=False)
        self._insist_on(choice.mode)

    def _insist_on(self, mode: str | None) -> None:
        """A mode that was asked for wins over a file's, unless the file has deleted its keymap."""
        if mode and MODES[mode] in self._engine.keymaps:
            self._engine.keymaps.link(MODES[mode], "main")

    def _read_local_setup(self) -> None:
        """The user's environment and own file, in which a mode that was asked for still wins."""
        engine = self._engine
        if engine.dialect.read_environment:
            engine.dialect.read_environment(engine, engine.host.variables())
        for path in map(engine.host.expand, engine.dialect.rc_files):
            try:
                text = engine.host.read_text(path)
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                self._notify(f"Key bindings were not read: {error}")
            else:
                self._read(text, path, complain=False)
            break
        self._insist_on(self._services.mode)

    def _read(self, text: str, name: str, *, complain: bool) -> RcReport:
        from rlserver.dialects.reading import read

        engine = self._engine
        report = read(engine, text, name)

        self._sources += ((name, report),)
        awaited = [each if complain else each._replace(complaint="") for each in report.awaited]
        engine.awaited = [*engine.awaited, *awaited]
        for error in _mistakes(report) if complain else ():
            self._notify(error)
        return report


def _mistakes(report: RcReport) -> list[str]:
    """The errors, but for bindings to a widget that the application may yet define."""
    awaited = {each.complaint for each in report.awaited}
    return [error for error in report.errors if error not in awaited]


def _recognised(content: str | bytes, name: str) -> tuple[str, str]:
    """The dialect of an import, and the text to read: of an export, only how it differs from the defaults."""
    from rlserver.dialects.formats import recognise

    text = decode(content if isinstance(content, bytes) else content.encode(errors="replace"))
    if len(text) <= LARGEST_EXPORT:
        if (dialect := recognise(text)) is None:
            problem = f"{name} holds no key bindings of {', '.join(dialects.NAMES)}; nothing was changed"
            raise ValueError(f"{problem}\n{EXPORT_COMMANDS}")
        from_export = dialects.load(dialect).from_export
        if len(text := (from_export and from_export(text)) or text) <= LARGEST_IMPORT:
            return dialect, text
    raise ValueError(f"{name} is larger than {LARGEST_IMPORT // KIB} KiB\n{EXPORT_COMMANDS}")


def check_rc(dialect: str | Dialect, text: str, name: str) -> RcReport:
    """Read an rc file into an editor that no session has, and that may not reach the host."""
    from rlserver.dialects.reading import read

    engine = Engine(dialects.load(dialect), KeyQueue(), cast(Frontend, None), SystemHost(frozenset(), None))
    return read(engine, text, name)


def _document(choice: KeyChoice) -> str:
    import json

    return json.dumps({"version": VERSION, **choice._asdict()})


def _parse(document: str) -> KeyChoice:
    import json

    fields = json.loads(document)
    if not isinstance(fields, dict) or fields.pop("version", None) != VERSION:
        raise ValueError("they were stored by a later release")
    choice = KeyChoice(
        **{name: fields[name] for name in KeyChoice._fields if isinstance(fields.get(name), str)}
    )
    if choice.dialect not in (None, *dialects.NAMES) or choice.mode not in (None, *MODES):
        raise ValueError(f"there is no dialect {choice.dialect} with a mode {choice.mode}")
    return choice
