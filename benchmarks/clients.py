"""A user at an 80 x 24 xterm, over telnet or SSH."""

import asyncio
import time

import asyncssh

from benchmarks.servers import CLIENT_KEY

# OpenSSH's order of preference. The client's order decides among what the server offers.
CIPHERS = ["chacha20-poly1305@openssh.com", "aes128-ctr", "aes256-ctr", "aes128-gcm@openssh.com"]
# DO ECHO, DO SGA, binary both ways, WILL NAWS and the size, WILL TTYPE and the type.
TELNET_ANSWERS = (
    b"\xff\xfd\x01\xff\xfd\x03\xff\xfd\x00\xff\xfb\x00\xff\xfb\x1f\xff\xfa\x1f\x00\x50\x00\x18\xff\xf0"
    b"\xff\xfb\x18\xff\xfa\x18\x00xterm-256color\xff\xf0"
)
QUIET = 0.001
PATIENCE = 120


class Client(asyncssh.SSHClientSession, asyncio.Protocol):
    def __init__(self):
        self.received = 0
        self.tail = b""
        self._news = asyncio.Event()
        self._connection = None

    def connection_made(self, transport):
        self._transport = transport

    def data_received(self, data, datatype=None):
        self.received += len(data)
        self.tail = (self.tail + data)[-4096:]
        self._news.set()

    def send(self, data):
        self.tail = b""
        self._news.clear()
        self._transport.write(data)

    async def expect(self, text=b""):
        async with asyncio.timeout(PATIENCE):
            while not self.tail or text not in self.tail:
                self._news.clear()
                await self._news.wait()

    async def settle(self, quiet=QUIET):
        """Wait until nothing more comes, so that the next key finds the server asleep, as a person's does."""
        received = None
        while received != self.received:
            received = self.received
            await asyncio.sleep(quiet)

    async def press(self, key, expected=b""):
        """Send a key, and return the seconds until its echo."""
        start = time.perf_counter()
        self.send(key)
        await self.expect(expected)
        return time.perf_counter() - start

    def close(self):
        (self._connection or self._transport).abort()


async def connect(server):
    if server.transport == "ssh":
        connection = await asyncssh.connect(
            "127.0.0.1",
            server.port,
            username="bench",
            client_keys=[CLIENT_KEY],
            known_hosts=None,
            config=None,
            agent_path=None,
            encryption_algs=CIPHERS,
        )
        options = {"term_type": "xterm-256color", "term_size": (80, 24), "encoding": None}
        _, client = await connection.create_session(Client, **options)
        client._connection = connection
    else:
        _, client = await asyncio.get_running_loop().create_connection(Client, "127.0.0.1", server.port)
        if not server.kind.startswith("floor"):
            await client.expect(b"\xff")
            client.send(TELNET_ANSWERS)
    await client.expect(b">")
    return client
