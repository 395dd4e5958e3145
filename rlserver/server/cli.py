"""The command line: flags, variables and the settings file become a running server, or one job done."""

from __future__ import annotations

import argparse
import asyncio
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from rlserver._util.text import printable, system_user
from rlserver.server import process, values
from rlserver.server.core import Server, history_store
from rlserver.server.loading import history_name, load_dialect
from rlserver.server.settings import (
    SETTINGS,
    VARIABLE_PREFIX,
    Settings,
    SettingsError,
    combine,
    from_environment,
    from_file,
    history_location,
    host_key_path,
    is_history_file,
    read_layer,
)
from rlserver.session.key_choice import check_rc

_USAGE = """rlserver [--pty] [--telnet [HOST:]PORT] [--ssh [HOST:]PORT] [OPTION...]
                [console | python | MODULE:ATTR | --connect SOCKET | -- COMMAND...]"""
_ABOUT = "Serve an application with a line editor, on this terminal, over telnet and over SSH."
_ALSO = "Each setting is also a key of the --config file (max_line) and a variable (RLSERVER_MAX_LINE)."
_GROUPS = {
    "pty": "listeners",
    "authorized_keys": "who gets in",
    "connect": "application and editor",
    "history": "history and state",
    "audit_file": "operation",
    "history_size": "what history keeps",
    "max_line": "limits",
}
"""The setting that opens each group in the help."""


def main(argv: Sequence[str] | None = None) -> int:
    try:
        options = _parse(list(sys.argv[1:] if argv is None else argv))
        read_settings = _settings_reader(options)
        settings = read_settings()
        if ":" in f"{settings.app}{settings.dialect}":
            sys.path.insert(0, os.getcwd())
        if options.check:
            return _check(settings)
        if options.import_history or options.export_history:
            return asyncio.run(_move_history(settings, options))
        return process.run(settings, read_settings)
    except (SettingsError, OSError) as error:
        file, cause = getattr(error, "filename", None), getattr(error, "strerror", None) or str(error)
        _complain(f"{file}: {cause}" if file else cause)
        return 2 if isinstance(error, SettingsError) else 1
    except KeyboardInterrupt:
        return 130


def _complain(problem: str) -> None:
    print("rlserver:", printable(problem, 1000), file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingsError(f"{message}; see rlserver --help")


def _parser() -> _Parser:
    parser = _Parser("rlserver", _USAGE, _ABOUT, _ALSO, allow_abbrev=False)
    add = parser.add_argument
    add("app", nargs="?", metavar="APPLICATION", help="console (the default), python, or MODULE:ATTR")
    add("--version", action="store_true", help="show the version and exit")
    add("--config", metavar="FILE", help="a TOML file of settings; variables and flags win over it")
    _add_settings(parser)
    jobs = parser.add_argument_group("instead of serving")
    job, add = jobs.add_mutually_exclusive_group().add_argument, jobs.add_argument
    job("--check", action="store_true", help="check the settings and the files that they name")
    job("--import-history", metavar="FILE", help="add another program's history file to a history")
    job("--export-history", metavar="FILE", help="write a history to a new file")
    add(
        "--history-format",
        metavar="FORMAT",
        help="zsh[-extended], bash[-timestamps], tecla; to import, also python, libedit, fish, psql",
    )
    add("--history-user", metavar="USER", help="whose history to import or export; by default your own")
    return parser


def _add_settings(parser: _Parser) -> None:
    for name, setting in SETTINGS.items():
        if name in _GROUPS:
            add = parser.add_argument_group(_GROUPS[name]).add_argument
        if name in ("app", "command"):
            continue
        if setting.placeholder:
            default = f" (default {setting.default})" if setting.default else ""
            action = "append" if name in ("allow", "proxy_from") else "store"
            add(setting.flag, action=action, metavar=setting.placeholder, help=setting.help + default)
        else:
            add(setting.flag, action="store_const", const=True, help=setting.help)
            off = "--no-" + setting.flag[2:]
            add(off, dest=name, action="store_const", const=False, help=argparse.SUPPRESS)


def _parse(arguments: list[str]) -> argparse.Namespace:
    split = arguments.index("--") if "--" in arguments else len(arguments)
    parser = _parser()
    options, unknown = parser.parse_known_args(arguments[:split])
    options.command = arguments[split + 1 :] if split < len(arguments) else None
    if unknown and unknown[0].startswith("-"):
        flags = ["--" + name.replace("_", "-") for name in vars(options) if name not in ("app", "command")]
        raise SettingsError(
            f"unknown flag {unknown[0]}{values.suggestion(unknown[0].partition('=')[0], flags)}"
        )
    if unknown:
        raise SettingsError(f"unexpected argument {unknown[0]}; to wrap a program, put -- before it")
    if options.command == []:
        raise SettingsError("a command must follow --")
    if (options.history_format or options.history_user) and not (
        options.import_history or options.export_history
    ):
        raise SettingsError(
            "--history-format and --history-user go with --import-history or --export-history"
        )
    if options.version:
        from importlib.metadata import version

        print("rlserver", version("rlserver"))
        parser.exit()
    return options


def _settings_reader(options: argparse.Namespace) -> Callable[[], Settings]:
    """Variables and flags are read now, and the file at each call."""

    def spell(name: str) -> str:
        return {"app": "APPLICATION", "command": "-- COMMAND"}.get(name, SETTINGS[name].flag)

    flags = {name: value for name in SETTINGS if (value := getattr(options, name)) is not None}
    file = options.config or os.environ.get(VARIABLE_PREFIX + "CONFIG")
    file = file and os.path.abspath(file)
    over_file = from_environment(os.environ), read_layer(flags, spell=spell)
    return lambda: combine(from_file(file) if file else {}, *over_file)


def _check(settings: Settings) -> int:
    """Everything but binding and writing, so that it can run beside the server whose files it checks."""
    from rlserver.server.auth.credentials import Credentials

    credentials = Credentials(dry_run=True)
    if (users := credentials.check(settings)) is not None:
        print(f"Users in {settings.authorized_keys}: {', '.join(users) or 'none'}")
    server = Server(None, replace(settings, authorized_keys=None), dry_run=True)  # They have just been read.
    problems = [
        *dict.fromkeys(credentials.problems + server._problems()),
        *_output_problems(settings, server),
        *getattr(server._sessions._app, "_problems", list)(),  # A console checks its commands.
    ]
    if rc := server._sessions.services.rc:
        report = check_rc(load_dialect(settings), rc.text, rc.name)
        print(f"{rc.name}: {report.taken} taken, {len(report.skipped)} skipped, {len(report.errors)} wrong")
        for skipped in report.skipped:
            print("skipped:", printable(skipped, 1000))
    for problem in problems:
        _complain(problem)
    if not problems:
        print("The settings are valid.")
    return 1 if problems else 0


def _output_problems(settings: Settings, server: Server) -> Iterator[str]:
    """With the files that the server would write."""
    if (audit := settings.audit_file) and not (Path(audit).parent.is_dir() and _can_write(Path(audit))):
        yield f"cannot write the audit file {audit}"
    if "ssh" in server.addresses and not (key := host_key_path(settings)).exists() and not _can_write(key):
        yield f"cannot make the host key {key}"
    if is_history_file(history := history_location(settings)):
        if not _can_write(Path(history)):
            yield f"cannot write the history file {history}"
        elif _is_foreign(Path(history)):
            yield f"{history} is no SQLite file, and would be set aside; for a shell's, use --import-history"


def _can_write(file: Path) -> bool:
    if os.path.exists(file):
        return not file.is_dir() and os.access(file, os.W_OK)
    nearest = next(filter(os.path.exists, file.parents))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def _is_foreign(history: Path) -> bool:
    if not history.is_file():
        return False
    with history.open("rb") as file:
        return not b"SQLite format 3".startswith(file.read(15))


async def _move_history(settings: Settings, options: argparse.Namespace) -> int:
    from rlserver.history.files import export_file, import_file

    if settings.history == "memory":
        raise SettingsError("a history in memory ends with this command; give --history a file or a URL")
    store, user, name = history_store(settings), options.history_user or system_user(), history_name(settings)
    move, verb, way = (
        (import_file, "Imported", "into") if options.import_history else (export_file, "Exported", "from")
    )
    try:
        count = await move(
            store, user, name, options.import_history or options.export_history, options.history_format
        )
    except ValueError as error:
        raise SettingsError(str(error)) from None
    finally:
        await store.close()
    print(f"{verb} {count} line{'' if count == 1 else 's'} {way} the history of {user} in {name}.")
    return 0
