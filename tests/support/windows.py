"""A terminal window, as a user has one: a pty and an emulated screen, with a real program inside."""

import asyncio
import fcntl
import os
import subprocess
import termios
from contextlib import asynccontextmanager, suppress

from support.eventually import eventually

from rlserver.testing.screen import Screen


class Window:
    """Has the test kit's ways of acting and looking."""

    def __init__(self, size=(80, 24)):
        self.master, self.slave = os.openpty()
        termios.tcsetwinsize(self.master, size[::-1])
        os.set_blocking(self.master, False)
        self.output = bytearray()
        self.process = None
        self._screen, self._shown = Screen(*size), 0
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self.master, self._read)

    def _read(self):
        with suppress(OSError):
            self.output += (data := os.read(self.master, 1 << 16))
            self._received(data)

    def _received(self, data):
        if b"\x1b[6n" in data:
            os.write(self.master, self._emulated().take_replies())

    def start(self, argv, **options):
        def take_terminal():
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)

        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.slave)
        self.process = subprocess.Popen(
            list(map(str, argv)), start_new_session=True, preexec_fn=take_terminal, **streams, **options
        )

    async def type(self, keys):
        unsent = bytearray(keys.encode() if isinstance(keys, str) else keys)
        async with asyncio.timeout(60):
            while unsent:
                with suppress(BlockingIOError):
                    del unsent[: os.write(self.master, unsent)]
                await asyncio.sleep(0)

    async def resize(self, columns, rows):
        self._emulated().rewrap(columns, rows)
        termios.tcsetwinsize(self.master, (rows, columns))

    def stop_reading(self):
        self._loop.remove_reader(self.master)

    async def resume_reading(self):
        self._loop.add_reader(self.master, self._read)

    def _emulated(self):
        self._screen.feed(bytes(self.output[self._shown :]))
        self._shown = len(self.output)
        return self._screen

    @property
    def screen(self):
        return self._emulated().rows()

    @property
    def cursor(self):
        cursor = self._emulated().cursor
        return cursor.x, cursor.y

    @property
    def text(self):
        return self._emulated().text()

    @property
    def modes(self):
        return termios.tcgetattr(self.slave)

    async def expect(self, text):
        await until(self, lambda: text in self.text)

    async def wait_closed(self):
        await until(self, lambda: self.process.poll() is not None)
        self._read()
        return self.process.returncode

    async def disconnect(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        if self.master is not None:
            self.stop_reading()
            os.close(self.master)
            os.close(self.slave)
            self.master = None


async def until(terminal, condition):
    try:
        await eventually(condition)
    except AssertionError as failure:
        failure.add_note("\n".join(["The screen:", *terminal.screen]))
        raise


async def shows(terminal, *rows):
    """Wait until these are the last rows on the screen."""
    await until(terminal, lambda: terminal.screen[-len(rows) :] == list(rows))


@asynccontextmanager
async def window(argv=None, *, size=(80, 24), **options):
    opened = Window(size)
    try:
        if argv:
            opened.start(argv, **options)
        yield opened
    finally:
        await opened.disconnect()
