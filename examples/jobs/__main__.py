"""`python -m examples.jobs [SSH_PORT TELNET_PORT]`: the console on this terminal, and on loopback."""

import asyncio
import sys

import rlserver

from .admin import make_console
from .service import Job, JobQueue


async def main(ssh: int = 2222, telnet: int = 2323) -> int:
    queue = JobQueue()
    queue.submit(Job("warm-up", 50_000, "normal", "service"))
    workers = [asyncio.create_task(queue.work(), name=f"worker-{number}") for number in (1, 2)]
    try:
        console = make_console(queue)
        async with rlserver.serve(console, pty=True, ssh=ssh, telnet=telnet, history_name="jobs") as server:
            (host, ssh), (_, telnet) = server.addresses["ssh"], server.addresses["telnet"]
            print(
                f"From another terminal: ssh -p {ssh} {host}, or telnet {host} {telnet}",
                end="\r\n",
                flush=True,
            )
            return await server.wait()
    finally:
        for worker in workers:
            worker.cancel()


try:
    sys.exit(asyncio.run(main(*map(int, sys.argv[1:3]))))
except (OSError, ValueError) as error:
    sys.exit(f"jobs: {error}")
