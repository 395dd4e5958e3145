"""Running a service under real uvicorn or gunicorn, and reaching its console with real ssh."""

import json
import os
import signal
import subprocess
import sys
from contextlib import asynccontextmanager, suppress

from support.clients import identity, keys_file, run, ssh_command, ssh_window
from support.eventually import eventually
from support.servers import ROOT, environment, free_port, http_get


class Service:
    def __init__(self, folder):
        self.folder = folder
        self.console, self.web = ("127.0.0.1", free_port()), ("127.0.0.1", free_port())
        self.ada, self.bob = identity(folder, "ada"), identity(folder, "bob")
        keys_file(folder, self.ada.line, self.bob.line)
        self.processes = []

    def start(self, *arguments, **settings):
        """`python ARGUMENTS`, in a process group of its own."""
        variables = {"CONSOLE_PORT": self.console[1], "CONSOLE_SETTINGS": json.dumps(settings)}
        variables["PYTHONPATH"] = os.pathsep.join([str(ROOT / "tests"), str(ROOT / "examples" / "services")])
        with (self.folder / "log").open("ab") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            argv, env = [sys.executable, *map(str, arguments)], environment(self.folder, **variables)
            self.processes.append(
                subprocess.Popen(argv, cwd=self.folder, env=env, process_group=0, **streams)
            )
        return self.processes[-1]

    def uvicorn(self, *options, app="support.service:asgi", **settings):
        return self.start("-m", "uvicorn", app, "--port", self.web[1], *options, **settings)

    def gunicorn(self, *options, app="support.service:wsgi()", **settings):
        return self.start("-m", "gunicorn", app, "--bind", "{}:{}".format(*self.web), *options, **settings)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    async def ssh(self, command, who=None, input=""):
        return await run(
            [*ssh_command(self.console, who or self.ada), *([command] if command else [])], input
        )

    async def output(self, command, who=None):
        done = await self.ssh(command, who)
        assert done.returncode == 0, done.stderr + self.log
        return done.stdout

    def window(self, who=None):
        return ssh_window(self.folder, self.console, who or self.ada)

    async def workers(self, count, without=()):
        """Wait for that many, and return their pids, first that of the one that holds the port."""

        async def listed():
            done = await self.ssh("workers --json")
            rows = (
                [row for row in json.loads(done.stdout) if row["role"] == "worker"]
                if not done.returncode
                else []
            )
            pids = [row["pid"] for row in sorted(rows, key=lambda row: not row["holds_port"])]
            return len(pids) == count and not {*pids} & {*without} and pids

        try:
            return await eventually(listed, 90)
        except AssertionError as failure:
            failure.add_note(self.log)
            raise

    async def page(self):
        async def fetched():
            with suppress(OSError, IndexError):
                return (await http_get(self.web, "/"))[1]

        return await eventually(fetched, 90)


@asynccontextmanager
async def running_service(folder):
    service = Service(folder)
    try:
        yield service
    finally:
        for process in service.processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
