"""Ways in to a test's server: the real programs, asyncssh, and a bare socket."""

import asyncio
import struct
import subprocess
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import asyncssh
from support.programs import need
from support.servers import environment
from support.windows import window

IAC, DONT, DO, WONT, WILL, SB, AYT, IP, SE = (
    bytes([n]) for n in (255, 254, 253, 252, 251, 250, 246, 244, 240)
)
ECHO, SGA, TIMING_MARK, TTYPE, NAWS, NEW_ENVIRON = (bytes([n]) for n in (1, 3, 6, 24, 31, 39))


class Identity(NamedTuple):
    key: asyncssh.SSHKey
    file: Path
    line: str
    """Its line in a keys file."""


def identity(folder, name="ada", kind="ssh-ed25519", **options):
    """A new key pair, as the files NAME.key and NAME.key.pub."""
    key, file = asyncssh.generate_private_key(kind, comment=name, **options), folder / f"{name}.key"
    file.touch(0o600)
    file.write_bytes(key.export_private_key())
    Path(f"{file}.pub").write_bytes(key.export_public_key())
    return Identity(key, file, key.export_public_key().decode().strip())


def keys_file(folder, *lines):
    (folder / "keys").write_text("".join(line + "\n" for line in lines))
    return folder / "keys"


def ssh_command(address, who=None, *options, user="someone"):
    """OpenSSH, kept away from its user's configuration, agent and known hosts."""
    settings = ["StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null", "IdentityAgent=none"]
    settings += ["LogLevel=ERROR", "IdentitiesOnly=yes", f"IdentityFile={who.file if who else 'none'}"]
    settings += ["BatchMode=yes"] if who else []
    words = [*map(str, options), *(f"-o{setting}" for setting in settings)]
    return [need("ssh"), "-F", "/dev/null", *words, "-l", user, "-p", str(address[1]), address[0]]


async def run(argv, input="", **options):
    options |= {"capture_output": True, "encoding": "utf-8", "timeout": 120, "start_new_session": True}
    return await asyncio.to_thread(subprocess.run, list(map(str, argv)), input=input, **options)


def ssh_window(folder, address, who=None, *options, **variables):
    return window(ssh_command(address, who, *options), env=environment(folder, **variables))


def telnet_window(folder, address, **variables):
    return window([need("telnet"), *address], env=environment(folder, **variables))


def ssh_connection(address, who=None, *, user="someone", **options):
    own = {"known_hosts": None, "config": None, "agent_path": None, "x509_trusted_certs": None}
    own |= {"client_keys": [who.key] if who else None, "gss_host": None}
    return asyncssh.connect(*address, username=user, **own | options)


class Wire:
    """A client that sends and sees exact bytes."""

    def __init__(self, reader, writer):
        self.reader, self.writer, self.send = reader, writer, writer.write
        self.received = b""
        self._seen = 0

    async def expect(self, wanted):
        """Read as far as `wanted`, and return what came since the last call."""
        with suppress(TimeoutError):
            async with asyncio.timeout(60):
                while wanted not in self.received[self._seen :] and (more := await self.reader.read(1 << 16)):
                    self.received += more
        before, found, _ = self.received[self._seen :].partition(wanted)
        assert found, f"{wanted!r} did not come after {before[-500:]!r}"
        self._seen += len(before + found)
        return before + found

    async def ask(self, line):
        """What a command of the probe says after its `=`."""
        self.send(line + b"\r")
        await self.expect(b"=")
        return (await self.expect(b".\r\n"))[:-3].decode()

    async def rest(self):
        """Everything until the server closes."""
        with suppress(ConnectionError):
            async with asyncio.timeout(60):
                while more := await self.reader.read(1 << 16):
                    self.received += more
        return self.received[self._seen :]


@asynccontextmanager
async def wire(address, opening=b"", **options):
    if isinstance(address, str):
        reader, writer = await asyncio.open_unix_connection(address)
    else:
        reader, writer = await asyncio.open_connection(*address, **options)
    try:
        writer.write(opening)
        yield Wire(reader, writer)
    finally:
        writer.transport.abort()
        await asyncio.sleep(0)


@asynccontextmanager
async def slow_link(address, round_trip):
    """The address of a relay on loopback that delays what passes through it."""
    loop, tasks = asyncio.get_running_loop(), []

    async def carry(reader, writer):
        try:
            while data := await reader.read(1 << 16):
                loop.call_later(round_trip / 2, writer.write, data)
            await asyncio.sleep(round_trip)
        finally:
            writer.close()

    async def relay(near_reader, near_writer):
        far_reader, far_writer = await asyncio.open_connection(*address)
        tasks.extend(
            map(asyncio.create_task, (carry(near_reader, far_writer), carry(far_reader, near_writer)))
        )

    async with await asyncio.start_server(relay, "127.0.0.1", 0) as server:
        try:
            yield server.sockets[0].getsockname()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)


def window_size(columns, rows):
    return IAC + SB + NAWS + struct.pack("!HH", columns, rows).replace(IAC, IAC + IAC) + IAC + SE


def terminal_opening(term=b"xterm", size=(80, 24)):
    """All that a telnet client with a terminal answers."""
    agreed = IAC + DO + ECHO + IAC + DO + SGA + IAC + WILL + NAWS + IAC + WILL + TTYPE
    return agreed + window_size(*size) + IAC + SB + TTYPE + b"\0" + term + IAC + SE


def proxy_header(source="192.0.2.7", port=4000):
    return f"PROXY TCP4 {source} 192.0.2.1 {port} 22\r\n".encode()
