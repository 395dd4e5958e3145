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
}


@dataclass
class Server:
    kind: str
    transport: str
    port: int
    pid: int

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
    return {**kept, "HOME": str(home), "TERM": "xterm-256color"}


@asynccontextmanager
async def started(kind, transport, *flags, history=()):
    with tempfile.TemporaryDirectory() as name, socket.create_server(("127.0.0.1", 0)) as probe:
        home, port = Path(name), probe.getsockname()[1]
        probe.close()
        command = [sys.executable, "-m", "benchmarks.peers", kind, transport, str(port)]
        if kind in APPS:
            command = _rlserver(home, APPS[kind], history)
            command += [f"--{transport}", str(port), "--authorized-keys", str(home / "keys"), *flags]
        variables = environment(home)
        if kind == "without uvloop":
            (home / "uvloop.py").write_text("raise ImportError")
            variables["PYTHONPATH"] = name
        with open(home / "log", "w+") as log:
            process = subprocess.Popen(command, cwd=ROOT, env=variables, stdout=log, stderr=log)
            try:
                await _wait_until_listening(process, port, log)
                yield Server(kind, transport, port, process.pid)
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


async def _wait_until_listening(process, port, log):
    """By the kernel's table: a connection that hangs up at once upsets some of the peers."""
    listening = f"0100007F:{port:04X} 00000000:0000 0A"
    async with asyncio.timeout(60):
        while listening not in Path("/proc/net/tcp").read_text():
            if process.poll() is not None:
                log.seek(0)
                raise RuntimeError(f"{process.args} ended:\n{log.read()}")
            await asyncio.sleep(0.05)
