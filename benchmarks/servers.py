"""Starts a server in a process of its own, and reads its clock and its memory. Linux only."""

import asyncio
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import asyncssh

ROOT = Path(__file__).parent.parent
CLIENT_KEY = asyncssh.generate_private_key("ssh-ed25519", comment="bench")
APPS = {
    "rlserver": "benchmarks.apps:lines",
    "without uvloop": "benchmarks.apps:lines",
    "suggesting": "benchmarks.apps:suggesting",
    "console": "console",
    "python": "python",
}


@dataclass
class Server:
    kind: str
    transport: str
    port: int
    pid: int
    home: Path

    @property
    def cpu(self):
        """Seconds of CPU that all its threads have used."""
        return time.clock_gettime((~self.pid << 3) | 2)  # what clock_getcpuclockid gives

    @property
    def memory(self):
        """Resident bytes."""
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def environment(home):
    """No settings of whoever runs this, and compiled modules kept, as after an install."""
    kept = {name: os.environ[name] for name in ("PATH", "LANG") if name in os.environ}
    return {**kept, "HOME": str(home), "TMPDIR": str(home), "TERM": "xterm-256color"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@asynccontextmanager
async def started(kind, transport, *flags, history=()):
    with tempfile.TemporaryDirectory() as name:
        home, port = Path(name), free_port()
        command = [sys.executable, "-m", "benchmarks.peers", kind, transport, str(port)]
        if kind in APPS:
            command = _rlserver(home, APPS[kind], history)
            command += [f"--{transport}", str(port), "--authorized-keys", str(home / "keys"), *flags]
        variables = {}
        if kind == "without uvloop":
            (home / "uvloop.py").write_text("raise ImportError")
            variables["PYTHONPATH"] = name
        async with _running(command, home, port, variables) as pid:
            yield Server(kind, transport, port, pid, home)


@asynccontextmanager
async def hosted(kind, guest, **variables):
    """One of `hosts.py`'s programs."""
    with tempfile.TemporaryDirectory() as name:
        home, port = Path(name), free_port()
        CLIENT_KEY.write_public_key(home / "keys")
        command = [sys.executable, "-m", "benchmarks.hosts", kind, guest, str(port)]
        async with _running(command, home, port if guest == "rlserver" else None, variables) as pid:
            yield Server(guest, "ssh", port, pid, home)


@asynccontextmanager
async def _running(command, home, port, variables):
    with open(home / "log", "w+") as log:
        process = subprocess.Popen(
            command, cwd=ROOT, env=environment(home) | variables, stdout=log, stderr=log
        )
        try:
            if port and not await wait_until_listening(port, lambda: process.poll() is None):
                raise RuntimeError(f"{command} ended:\n{(home / 'log').read_text()}")
            yield process.pid
        finally:
            process.kill()
            process.wait()


def _rlserver(home, app, history):
    command = [sys.executable, "-m", "rlserver", app]
    CLIENT_KEY.write_public_key(home / "keys")
    if history:
        (home / "history").write_text("".join(f"{line}\n" for line in history))
        importing = [*command, "--import-history", str(home / "history")]
        subprocess.run(importing, cwd=ROOT, env=environment(home), check=True, capture_output=True)
    return command


async def wait_until_listening(port, alive=lambda: True):
    """By the kernel's table: a connection that hangs up at once upsets some of the peers."""
    listening = f"0100007F:{port:04X} 00000000:0000 0A"
    async with asyncio.timeout(60):
        while alive() and listening not in Path("/proc/net/tcp").read_text():
            await asyncio.sleep(0.05)
    return alive()
