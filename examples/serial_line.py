"""A transport of your own, the console on a serial line: python -m examples.serial_line /dev/ttyS0"""

import asyncio
import os
import sys
import tty

import rlserver


class SerialLine(rlserver.Terminal):
    transport = "serial"
    user = "operator"  # Whoever has the cable is trusted.
    term = "vt100"

    def __init__(self, path: str) -> None:
        self.peer = path
        self._loop = asyncio.get_running_loop()
        self._unsent = bytearray()
        self._device: int | None = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        tty.setraw(self._device)

    def attach(self, receiver: rlserver.Receiver) -> None:
        self._receiver = receiver
        self.resume_reading()

    def _read(self) -> None:
        try:
            data = os.read(self._device, 4096)
        except OSError:
            data = b""
        if data:
            self._receiver.received(data)
        else:
            self.abort()
            self._receiver.disconnected()

    def pause_reading(self) -> None:
        if self._device is not None:
            self._loop.remove_reader(self._device)

    def resume_reading(self) -> None:
        if self._device is not None:
            self._loop.add_reader(self._device, self._read)

    def write(self, data: bytes) -> None:
        if self._device is not None:
            self._unsent += data
            self._loop.add_writer(self._device, self._send)

    def _send(self) -> None:
        try:
            del self._unsent[: os.write(self._device, self._unsent)]
        except BlockingIOError:
            return
        except OSError:
            self._unsent.clear()
        if not self._unsent:
            self._loop.remove_writer(self._device)
        self._receiver.drained()

    @property
    def unsent(self) -> int:
        return len(self._unsent)

    def close(self, status: int) -> None:
        if self._device is not None:
            self._send()  # The last output gets one more chance.
        self.abort()

    def abort(self) -> None:
        if self._device is not None:
            self._loop.remove_reader(self._device)
            self._loop.remove_writer(self._device)
            os.close(self._device)
            self._device = None
            self._unsent.clear()


async def serve_line(path: str, **settings) -> int:
    async with rlserver.serve(rlserver.Console("serial> "), listen=False, **settings) as server:
        return await server.attach(SerialLine(path))


if __name__ == "__main__":
    sys.exit(asyncio.run(serve_line(sys.argv[1])))
