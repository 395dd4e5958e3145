"""Servers of a test's own, on loopback: in this process, or as the command line starts them."""

import asyncio
import json
import os
import re
import socket
import subprocess
import sys
from contextlib import asynccontextmanager
from pathlib import Path

from support import probe
from support.eventually import eventually

import rlserver

ROOT = Path(__file__).parents[2]
PROBE = "support.probe:app"


def serving(folder, app=probe.app, **settings):
    """`rlserver.serve` with its state and audit trail in `folder`."""
    defaults = {"state_dir": folder / "state", "audit_file": folder / "audit", "shutdown_grace": 0.1}
    return rlserver.serve(app, **defaults | settings)


def audited(folder, event=None):
    lines = (folder / "audit").read_text().splitlines(keepends=True)
    records = [json.loads(line) for line in lines if line.endswith("\n")]
    return [record for record in records if event in (None, record["event"])]


async def refusals(folder, count=1):
    """The outcome and detail of each refusal, once there are `count`."""
    await eventually(lambda: len(audited(folder, "refusal")) >= count)
    return [(record["outcome"], record["detail"]) for record in audited(folder, "refusal")]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(folder, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RLSERVER_")}
    own = {"HOME": folder, "XDG_STATE_HOME": folder / "xdg", "PYTHONPATH": ROOT / "tests"}
    own |= {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8", **variables}
    return kept | {name: str(value) for name, value in own.items()}


def command(*arguments):
    return [sys.executable, "-m", "rlserver", *map(str, arguments)]


def run_cli(folder, *arguments, input="", **variables):
    options = {"capture_output": True, "text": True, "timeout": 120, "cwd": folder}
    return subprocess.run(command(*arguments), input=input, env=environment(folder, **variables), **options)


class ServerProcess:
    def __init__(self, folder, argv, variables):
        self._log = folder / "log"
        with self._log.open("wb") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.process = subprocess.Popen(argv, cwd=folder, env=environment(folder, **variables), **streams)
        self.pid, self.signal = self.process.pid, self.process.send_signal

    @property
    def log(self):
        return self._log.read_text()

    async def logged(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.log)
            assert match or not ended, f"the server ended without {pattern!r}:\n{self.log}"
            return match

        return await eventually(found, 60)

    async def address(self, protocol):
        """As the banner gives it."""
        before = {"ssh": "ssh -p ", "telnet": r"telnet \S+ ", "metrics": r"curl http://\S+:"}[protocol]
        return "127.0.0.1", int((await self.logged(before + r"(\d+)\D"))[1])

    async def status(self):
        return await asyncio.to_thread(self.process.wait, 60)


@asynccontextmanager
async def server_process(folder, *arguments, launcher=(), **variables):
    folder.mkdir(exist_ok=True)
    server = ServerProcess(folder, [*launcher, *command(*arguments)], variables)
    try:
        yield server
    finally:
        server.process.kill()
        server.process.wait()


async def http_get(address, path):
    """The status and the body."""
    reader, writer = await asyncio.open_connection(*address)
    try:
        writer.write(f"GET {path} HTTP/1.0\r\n\r\n".encode())
        head, _, body = (await reader.read()).decode().partition("\r\n\r\n")
    finally:
        writer.close()
    return int(head.split()[1]), body
