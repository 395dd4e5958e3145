"""A tmux server of a test's own: a real terminal that can be typed at and read."""

import os
import subprocess

from support.eventually import eventually
from support.programs import need


class Tmux:
    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments):
        argv = [need("tmux"), "-u", "-S", "socket", "-f", os.devnull, *map(str, arguments)]
        environment = {"PATH": os.environ["PATH"], "HOME": str(self.folder), "LANG": "C.UTF-8"}
        return subprocess.check_output(argv, cwd=self.folder, env=environment, encoding="utf-8", timeout=30)

    async def resize(self, columns, rows):
        self("resize-window", "-x", columns, "-y", rows)
        with open(self("display", "-p", "#{pane_tty}").strip(), "rb", 0, opener=_without_control) as pane:
            await eventually(lambda: os.get_terminal_size(pane.fileno()) == (columns, rows))

    async def shows(self, rows, start="-"):
        def seen():
            return [row.rstrip() for row in self("capture-pane", "-p", "-S", start).rstrip().split("\n")]

        try:
            await eventually(lambda: seen() == rows, 10)
        except AssertionError:
            assert seen() == rows


def _without_control(path, flags):
    return os.open(path, flags | os.O_NOCTTY)
