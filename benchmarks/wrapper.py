"""The wrapper beside rlwrap, each on a pty of its own in front of the same program."""

import fcntl
import os
import pty
import select
import shutil
import struct
import subprocess
import sys
import tempfile
import termios
import time
from contextlib import ExitStack, contextmanager
from statistics import median

from benchmarks.servers import ROOT, environment

# Without -a, rlwrap stands aside for a program that has its own editor, and keeps no history.
WRAPPERS = {
    "rlserver": [sys.executable, "-m", "rlserver", "--"],
    "rlwrap": ["rlwrap", "-n"],
    "rlwrap -a": ["rlwrap", "-n", "-a"],
}
# A line's answer is a number that its echo does not hold.
PROGRAMS = {"sqlite3": "select {}+1000000;", "dash": "echo $(({}+1000000))"}
PATIENCE = 60
QUIET = 0.1


def missing():
    """The programs that this needs and the machine lacks."""
    return [name for name in ("rlwrap", *PROGRAMS) if not shutil.which(name)]


class Wrapped:
    """The user's side of the pty."""

    def __init__(self, descriptor, line):
        self._descriptor, self._line, self._count = descriptor, line, 0

    def line(self):
        """The seconds from Enter, on a line that has been typed, until its answer."""
        self._send(self._next_lines(1).rstrip(b"\r"))
        self.settle()
        return self._time(b"\r")

    def paste(self, lines, *, bracketed):
        """The seconds from a paste until the answer to its last line."""
        text = self._next_lines(lines)
        return self._time(b"\x1b[200~%s\x1b[201~\r" % text.rstrip(b"\r") if bracketed else text)

    def settle(self, quiet=QUIET):
        while select.select([self._descriptor], [], [], quiet)[0]:
            os.read(self._descriptor, 65536)

    def _next_lines(self, count):
        numbers = range(self._count + 1, self._count + count + 1)
        self._count += count
        return "".join(f"{self._line.format(number)}\r" for number in numbers).encode()

    def _time(self, keys):
        start = time.perf_counter()
        self._send(keys, until=b"%d" % (self._count + 1_000_000))
        seconds = time.perf_counter() - start
        self.settle()
        return seconds

    def _send(self, keys, until=b""):
        """Output is read meanwhile, since a wrapper whose terminal is full takes no input."""
        own, tail = [self._descriptor], b""
        while keys or until not in tail:
            readable, writable, _ = select.select(own, own if keys else [], [], PATIENCE)
            if not readable and not writable:
                raise RuntimeError(f"no {until!r} came, only {tail!r}")
            if readable:
                tail = tail[-200:] + os.read(self._descriptor, 65536)
            if writable:
                keys = keys[os.write(self._descriptor, keys) :]


@contextmanager
def wrapped(wrapper, program):
    ours, theirs = pty.openpty()
    fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    os.set_blocking(ours, False)
    with tempfile.TemporaryDirectory() as home:
        process = subprocess.Popen(
            [*WRAPPERS[wrapper], program],
            cwd=ROOT,
            env=environment(home),
            preexec_fn=lambda: os.login_tty(theirs),
        )
        try:
            select.select([ours], [], [], PATIENCE)
            user = Wrapped(ours, PROGRAMS[program])
            user.settle(5 * QUIET)
            user.line()
            yield user
        finally:
            os.close(ours)
            os.close(theirs)
            process.kill()
            process.wait()


def times(program, lines, rounds):
    """For each kind of input, each wrapper's median seconds. The wrappers take turns."""
    inputs = {
        "a typed line": Wrapped.line,
        f"{lines} lines, unbracketed": lambda user: user.paste(lines, bracketed=False),
        f"{lines} lines, bracketed": lambda user: user.paste(lines, bracketed=True),
    }
    with ExitStack() as stack:
        users = {name: stack.enter_context(wrapped(name, program)) for name in WRAPPERS}
        results = {}
        for kind, enter in inputs.items():
            seconds = zip(*([enter(user) for user in users.values()] for _ in range(rounds)), strict=True)
            results[kind] = dict(zip(users, map(median, seconds), strict=True))
    return results
