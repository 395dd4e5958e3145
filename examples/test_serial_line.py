import asyncio
import os

from examples.serial_line import serve_line


async def test_a_session_on_a_serial_line():
    far_end, line = os.openpty()  # A pty pair stands in for the cable.
    serving = asyncio.create_task(serve_line(os.ttyname(line), history="memory"))

    async def read_until(wanted):
        received = b""
        while wanted not in received:
            received += await asyncio.to_thread(os.read, far_end, 4096)

    async with asyncio.timeout(60):
        await read_until(b"serial> ")
        os.write(far_end, b"ho\x01w\r")
        await read_until(b"operator")
        os.write(far_end, b"exit 3\r")
        assert await serving == 3
    os.close(far_end)
    os.close(line)
