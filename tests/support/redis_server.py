"""A real Redis on loopback that a test can kill, freeze and bring back."""

import signal
import socket
import subprocess
import time
from contextlib import contextmanager

from support.programs import need

PASSWORD = "correct-horse"


class RedisServer:
    """A context manager. Data is kept in `folder`, and survives `kill` and `start`. `options` are Redis'."""

    def __init__(self, folder, **options):
        self.options = {name.replace("_", "-"): value for name, value in options.items()}
        self.program = need("redis-server")
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self.port}/0"
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.kill()

    def start(self):
        options = {"bind": "127.0.0.1", "port": self.port, "dir": self.folder, "requirepass": PASSWORD}
        options |= {"save": "", "appendonly": "yes", "appendfsync": "no", **self.options}
        arguments = [word for name, value in options.items() for word in (f"--{name}", str(value))]
        self.process = subprocess.Popen([self.program, *arguments], stdout=subprocess.DEVNULL)
        deadline = time.monotonic() + 30
        while not self._answers():
            assert self.process.poll() is None and time.monotonic() < deadline, "Redis did not start"
            time.sleep(0.01)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def ask(self, *command):
        import redis

        with redis.Redis.from_url(self.url) as client:
            return client.execute_command(*command)

    def _answers(self):
        try:
            with socket.create_connection(("127.0.0.1", self.port), 5) as connection:
                connection.sendall(f"AUTH {PASSWORD}\r\nPING\r\n".encode())
                with connection.makefile("rb") as replies:
                    return [replies.readline(), replies.readline()] == [b"+OK\r\n", b"+PONG\r\n"]
        except OSError:
            return False


@contextmanager
def failing_over(folder):
    """A URL, and the two steps of a failover. Connections to the old primary stay open, as they really do."""
    for name in ("old", "new"):
        (folder / name).mkdir()
    with (
        RedisServer(folder / "old", unixsocket="socket", repl_diskless_sync_delay=0) as old,
        RedisServer(folder / "new", unixsocket="socket", masterauth=PASSWORD) as new,
    ):
        new.ask("REPLICAOF", "127.0.0.1", old.port)
        (folder / "primary").symlink_to("old")

        def demote():
            deadline = time.monotonic() + 60
            old.ask("SET", "copied", 1)
            while not new.ask("GET", "copied"):
                assert time.monotonic() < deadline, "the replica did not catch up"
                time.sleep(0.01)
            new.ask("REPLICAOF", "NO", "ONE")
            old.ask("REPLICAOF", "127.0.0.1", new.port)  # It lacks the password, so it stays cut off.

        def promote():
            (folder / "primary").unlink()
            (folder / "primary").symlink_to("new")

        yield f"unix://:{PASSWORD}@{folder}/primary/socket", demote, promote
