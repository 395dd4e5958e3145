"""Real terminals around a program, all driven alike: type, resize, and read the scrollback and screen."""

import asyncio
import json
import os
import subprocess
import termios
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path

from support.eventually import eventually
from support.programs import missing, need
from support.servers import environment
from support.tmux import Tmux
from support.windows import Window, window


def _trimmed(rows):
    return "\n".join(row.rstrip() for row in rows).strip("\n").split("\n")


class Terminal:
    def _holds(self, rows):
        return self.rows == rows

    async def shows(self, rows):
        try:
            await eventually(lambda: self._holds(rows))
        except AssertionError as failure:
            failure.add_note("\n".join(["Expected:", *rows[-16:], "Shown:", *self.rows[-16:]]))
            raise


@cache
def _node_path():
    """Where @xterm/headless is: in NODE_PATH, where .ci/run puts it, or among npm's global packages."""
    folders = [*os.environ.get("NODE_PATH", "").split(os.pathsep), subprocess.getoutput("npm root --global")]
    return next((each for each in folders if each and Path(each, "@xterm/headless").is_dir()), None)


class XtermJs(Window, Terminal):
    def __init__(self, size, answers):
        argv = [need("node"), Path(__file__).with_name("xterm_js.js"), *map(str, size)]
        variables = os.environ | {"NODE_PATH": _node_path() or missing("@xterm/headless")}
        self.node = subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=variables)
        self._answers, self.rows = answers, []
        super().__init__(size)

    def _received(self, data, size=None):
        self.node.stdin.write(json.dumps({"output": data.hex(), "size": size}).encode() + b"\n")
        self.node.stdin.flush()
        reply = json.loads(self.node.stdout.readline())
        self.rows = _trimmed(reply["rows"])
        os.write(self.master, self._answers(reply["sent"]).encode())

    async def resize(self, columns, rows):
        self._received(b"", (columns, rows))
        termios.tcsetwinsize(self.master, (rows, columns))


@asynccontextmanager
async def xterm_js(folder, argv, size, answers=str):
    """`answers` can change or drop what the terminal replies."""
    terminal = XtermJs(size, answers)
    with terminal.node:
        try:
            terminal.start(argv, cwd=folder, env=environment(folder))
            yield terminal
        finally:
            await terminal.disconnect()


class _Tmux(Tmux, Terminal):
    shows = Terminal.shows

    @property
    def rows(self):
        return _trimmed(self("capture-pane", "-p", "-S", "-").split("\n"))

    async def type(self, keys):
        self("send-keys", "-l", keys)


@asynccontextmanager
async def tmux_called_xterm(folder, argv, size):
    """Many people have tmux give this name, so it is known only by its answers."""
    terminal = _Tmux(folder)
    terminal("new", "-d", f"-x{size[0]}", f"-y{size[1]}", "env", "TERM=xterm-256color", *argv)
    try:
        yield terminal
    finally:
        terminal("kill-server")


class _Screen(Terminal):
    def _holds(self, rows):
        """Screen's copy of its scrollback lacks as many of the oldest rows as a resize has pushed there."""
        shown = self.rows
        return len(shown) > len(rows) // 2 and shown == rows[-len(shown) :]

    def __init__(self, folder, outer, variables):
        self._folder, self._outer, self._variables = folder, outer, variables
        self.type = outer.type

    def _ask(self, *command):
        options = {"env": self._variables, "capture_output": True, "text": True, "timeout": 30}
        return subprocess.run([need("screen"), *command], **options).stdout

    @property
    def rows(self):
        copy = self._folder / "hardcopy"
        self._ask("-X", "hardcopy", "-h", copy)
        return _trimmed(copy.read_text(errors="replace").split("\n")) if copy.exists() else []

    async def resize(self, columns, rows):
        await self._outer.resize(columns, rows)
        tty = os.open((self._folder / "tty").read_text().strip(), os.O_RDONLY | os.O_NOCTTY)
        with open(tty, "rb", 0):
            await eventually(lambda: os.get_terminal_size(tty) == (columns, rows))


@asynccontextmanager
async def gnu_screen(folder, argv, size):
    (folder / "sockets").mkdir(0o700)
    (folder / "screenrc").write_text("defscrollback 1000\nautodetach off\nstartup_message off\n")
    variables = environment(folder, SCREENDIR=folder / "sockets", SYSSCREENRC=os.devnull)
    variables.pop("STY", None)
    command = [need("screen"), "-U", "-c", "screenrc", "sh", "-c", 'tty > tty; exec "$@"', "sh", *argv]
    async with window(command, size=size, cwd=folder, env=variables) as outer:
        terminal = _Screen(folder, outer, variables)
        try:
            yield terminal
        finally:
            await asyncio.to_thread(terminal._ask, "-X", "quit")
