"""Each user's own keys and editor options."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Annotated

from rlserver import Session
from rlserver._util.key_export import EXPORT_COMMANDS
from rlserver._util.text import printable
from rlserver._util.threads import on_thread
from rlserver.apps import route
from rlserver.apps.console.data import Report, as_json
from rlserver.apps.console.tree import MISUSED, Command, CommandError, arguments, require
from rlserver.apps.route import Route

_MODES = ("emacs", "vi")
CHOICES = ("zsh", "readline", "tecla", "zoid", "fvwm", *_MODES)
_LARGEST_FILE = 1 << 20


async def describe(session: Session) -> Report:
    """Show, switch, import or reset your own keys."""
    keys = session.keys
    return Report(keys.describe(), {"dialect": keys.dialect, "mode": keys.mode})


async def show(session: Session) -> Report:
    """List what each key does."""
    keymaps, names = session.editor.keymaps, ["main", "vicmd"] if session.keys.mode == "vi" else ["main"]
    return Report(
        await on_thread(session.keys.listing), {name: dict(keymaps.get(name, {})) for name in names}
    )


async def switch(session: Session, choices: list[str]) -> str:
    """Change to another dialect, mode, or both.

    The dialects are zsh, readline, tecla, zoid and fvwm, and this program's own if it has one. The modes are
    emacs and vi.
    """
    modes = [choice for choice in choices if choice in _MODES]
    dialects = [choice for choice in choices if choice not in _MODES]
    if len(modes) > 1 or len(dialects) > 1:
        raise CommandError("give one dialect, one mode, or one of each", MISUSED)
    with _as_command_error():
        try:
            await session.keys.switch(dialects[0] if dialects else None, modes[0] if modes else None)
        except ValueError as error:
            raise CommandError(f"{printable(str(error), 200)}; the modes are emacs and vi", MISUSED) from None
    return session.keys.describe()


async def reset(session: Session) -> str:
    """Go back to the server's keys."""
    with _as_command_error():
        await session.keys.reset()
    return session.keys.describe()


async def import_(
    session: Session, file: Annotated[str, "A file on the server. By default, your input."] = "-"
) -> None:
    """Take your keys from your shell, or from an .inputrc, .zshrc, .teclarc, Zoid or fvwm file.

    With no input, it shows the commands to run on your own machine.
    """
    with _as_command_error():
        if file == "-":
            content = await (_read_pasted(session) if session.interactive else _read_piped(session))
        else:
            require(session, ["files"])
            content = await on_thread(partial(_read_file, file))
        if len(content) > _LARGEST_FILE:
            raise CommandError("that is more than 1 MiB, which no file of key bindings is")
        if not content.strip():
            session.print(EXPORT_COMMANDS, error=True)
            raise CommandError("there was nothing to import")
        try:
            dialect, report = await session.keys.import_text(content, "input" if file == "-" else file)
        except ValueError as error:
            if (problem := str(error).removesuffix(f"\n{EXPORT_COMMANDS}")) != str(error):
                session.print(EXPORT_COMMANDS, error=True)  # An error's own message is one line.
            raise CommandError(problem) from None
    session.print(f"Read as {dialect}: {report.summary}")


async def _read_piped(session: Session) -> bytes:
    """As bytes, since the file may be in any encoding."""
    content = b""
    async with session.raw() as raw:
        while len(content) <= _LARGEST_FILE and (data := await raw.read()):
            content += data
    return content


async def _read_pasted(session: Session) -> bytes:
    session.print(f"{EXPORT_COMMANDS}\nOr paste a file here, then press Ctrl-D on an empty line.")
    content = bytearray()
    with suppress(EOFError):
        while len(content) <= _LARGEST_FILE:
            content += (await session.readline(history=False)).encode(errors="replace") + b"\n"
    return bytes(content)


def _read_file(name: str) -> bytes:
    from pathlib import Path

    with Path(name).expanduser().open("rb") as file:
        return file.read(_LARGEST_FILE + 1)


async def set_(session: Session, option: str | None = None, value: str | None = None) -> Report | None:
    """Show or change the editor's options."""
    if option is not None and value is None and "=" in option:
        option, _, value = option.partition("=")
    with _as_command_error():
        if option is not None and value is not None:
            session.editor.set_option(option, value)
            return None
    values = session.editor.option_values()
    if option is None:
        width = max(map(len, values))
        return Report("\n".join(f"{name:<{width}}  {text}".rstrip() for name, text in values.items()), values)
    if option not in values:
        raise CommandError(f"there is no option {printable(option, 60)}; set lists them", MISUSED)
    return Report(f"{option}  {values[option]}", {option: values[option]})


def option_names() -> list[str]:
    command = route.current.get()
    return list(command.channel.session.editor.option_values()) if command else []


class EditorCommand(Command):
    """`bindkey` and `zle`, whose flags are the editor's to read."""

    async def run(self, route: Route, rest: str) -> None:
        session, words = route.channel.session, arguments(rest)
        obey = session.editor.bindkey_command if self.name == "bindkey" else session.editor.zle_command
        wants_json, words = "--json" in words, [word for word in words if word != "--json"]
        with _as_command_error():
            output = self.help(session) if words == ["--help"] else await obey(words)
        if wants_json:
            session.print(as_json((output or "").splitlines(), indent=session.interactive))
        elif output:
            session.print(output.removesuffix("\n"))

    def help(self, session: Session) -> str:
        example = "bindkey '^W' backward-kill-line" if self.name == "bindkey" else "zle -la"
        return f"Usage: {self.name} [FLAGS] [ARGUMENTS]\n\n  {self.summary}\n  For example: {example}"


@contextmanager
def _as_command_error() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CommandError(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from None
    except ValueError as error:
        raise CommandError(str(error).removeprefix("bindkey: ").removeprefix("zle: ")) from None
