"""The machine that the server runs on, as far as a user's keys may reach it."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from itertools import islice

from rlserver._util.decoding import decode
from rlserver._util.permissions import PERMISSIONS, Permission
from rlserver.editor.interfaces import FileCommand
from rlserver.limits import MIB

Runner = Callable[[Sequence[str]], Awaitable[int]]

LARGEST_FILE = 4 * MIB
MOST_NAMES = 1_000_000
_VARIABLE = re.compile(r"\$(?:(\w+)|\{(\w+)\})")


class SystemHost:
    """The editor's `Host`."""

    __slots__ = ("_allowed", "_run")

    def __init__(self, allowed: frozenset[str], run: Runner | None) -> None:
        self._allowed = allowed
        self._run = run

    def allows(self, permission: Permission) -> bool:
        return permission in self._allowed

    def _need(self, permission: Permission) -> None:
        if permission not in self._allowed:
            raise PermissionError(f"{PERMISSIONS[permission]} needs --allow {permission}")

    def _path(self, path: str) -> str:
        self._need("files")
        if "\0" in path:
            raise OSError("a file's name cannot hold a NUL")
        return path

    def variables(self) -> Mapping[str, str]:
        self._need("files")
        return {_text(name): _text(value) for name, value in os.environ.items()}

    def homes(self) -> Mapping[str, str]:
        import pwd

        self._need("files")
        return {_text(user.pw_name): _text(user.pw_dir) for user in pwd.getpwall()}

    def expand(self, word: str) -> str:
        word = os.path.expanduser(self._path(word))
        return _text(_VARIABLE.sub(lambda found: os.environ.get(found[1] or found[2], found[0]), word, 100))

    def list_folder(self, path: str) -> Iterator[str]:
        with os.scandir(self._path(path) or ".") as entries:
            for entry in islice(entries, MOST_NAMES):
                yield _text(entry.name) + ("/" if entry.is_dir() else "")

    def is_folder(self, path: str) -> bool:
        return os.path.isdir(self._path(path))

    def file_mark(self, path: str) -> str:
        path = self._path(path.rstrip("/") or path)
        try:
            mode = stat.filemode(os.lstat(path).st_mode)
        except OSError:
            return ""
        return {"d": "/", "l": "@", "p": "|", "s": "=", "-": "*" if "x" in mode else ""}.get(mode[0], "")

    def read_text(self, path: str) -> str:
        return _read(self._path(path))

    def which(self, command: str) -> str | None:
        import shutil

        return shutil.which(self._path(command))

    async def edit(self, text: str, *, editor: str | None = None) -> str:
        self._need("commands")
        program = editor or os.environ.get("VISUAL") or os.environ.get("EDITOR") or "vi"
        # The variable may hold options, which only a shell can split as its owner meant.
        status, edited = await self.filter_file(
            text, lambda path: ["sh", "-c", f'{program} "$1"', "sh", path]
        )
        if status:
            raise OSError(f"{program} ended with status {status}; the line is unchanged")
        return edited

    async def filter_file(self, text: str, command: FileCommand) -> tuple[int, str]:
        import tempfile

        self._need("commands")
        assert self._run is not None
        with tempfile.TemporaryDirectory(prefix="rlserver-") as folder:
            path = os.path.join(folder, "line.txt")
            with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "w", encoding="utf-8") as file:
                file.write(text + "\n")
            work = command(path)
            status = await (work if isinstance(work, Awaitable) else self._run(work))
            return status, _read(path).removesuffix("\n")

    def evaluate(self, source: str, names: dict[str, object]) -> object:
        self._need("eval")
        try:
            code = compile(source, "<eval>", "eval")
        except SyntaxError:
            code = compile(source, "<eval>", "exec")
        return eval(code, names)


def _text(name: str) -> str:
    """Without the lone surrogates that stand for a name's undecodable bytes."""
    return os.fsencode(name).decode(errors="replace")


def _read(path: str) -> str:
    """Only a plain file: reading a pipe or a device could hold up the loop for ever."""
    with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            raise OSError(f"{path} is not a plain file")
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise OSError(f"{path} is larger than {LARGEST_FILE // MIB} MiB")
    return decode(data)
