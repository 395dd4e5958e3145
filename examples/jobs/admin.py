"""The service's admin console."""

import asyncio
from typing import Annotated

import rlserver

from .service import Job, JobQueue, Priority, State

_COLOURS = {"waiting": "yellow", "running": "cyan", "done": "green", "cancelled": "red"}
_BANNER = """A job queue. Press Tab, or try:
  add big 3000000, then: watch big, list --json, profile 2, tasks, threads, memory
  python, and there: queue?      Ctrl-X Ctrl-P searches your history
To find a blocked loop or stop at a breakpoint, run: .venv/bin/python -m examples.incidents"""


def make_console(queue: JobQueue) -> rlserver.Console:
    console = rlserver.Console("jobs> ", banner=_BANNER, namespace={"queue": queue})
    _add_job_commands(console, queue)
    _add_queue_commands(console, queue)
    return console


def _add_job_commands(console: rlserver.Console, queue: JobQueue) -> None:
    def open_jobs() -> list[rlserver.Completion]:
        return [rlserver.Completion(job.name, job.state) for job in queue.jobs.values() if job.open]

    def find(name: str) -> Job:
        if name not in queue.jobs:
            raise console.Error(f"there is no job called {name}")
        return queue.jobs[name]

    @console.command
    async def add(
        session: rlserver.Session,
        name: str,
        below: Annotated[int, "Count the primes below this."] = 100_000,
        *,
        priority: Priority = "normal",
    ) -> str:
        """Put a job in the queue."""
        if name in queue.jobs:
            raise console.Error(f"there is already a job called {name}")
        if not 0 < below <= 10**8:
            raise console.Error("the number must be from 1 to 100000000")
        queue.submit(Job(name, below, priority, session.user))
        return f"Queued {name}."

    @console.command(complete={"name": open_jobs})
    async def watch(name: str) -> str:
        """Follow a job to its end. Ctrl-C stops watching."""
        job = find(name)
        async for percent in console.track(range(100), name):
            while job.open and job.percent <= percent:
                await asyncio.sleep(0.02)
            if job.percent <= percent:
                raise console.Error(f"{name} was cancelled")
        return f"{job.primes} primes below {job.below}"

    @console.command(complete={"name": open_jobs}, confirm="Cancel {name}?")
    async def cancel(name: str) -> None:
        """Stop a job."""
        if not (job := find(name)).open:
            raise console.Error(f"{name} is already {job.state}")
        job.state = "cancelled"


def _add_queue_commands(console: rlserver.Console, queue: JobQueue) -> None:
    @console.command("list", pager=True)
    async def list_jobs(*, state: State | None = None) -> object:
        """Show the jobs."""
        from rich.table import Table
        from rich.text import Text

        table = Table("JOB", "STATE", "PRIORITY", "OWNER", "DONE", "PRIMES", box=None, pad_edge=False)
        for job in queue.jobs.values():
            if state in (None, job.state):
                shown = Text(job.state, _COLOURS[job.state])
                table.add_row(job.name, shown, job.priority, job.owner, f"{job.percent}%", str(job.primes))
        return table

    @console.command
    async def pause() -> None:
        """Hold all work."""
        queue.running.clear()

    @console.command
    async def resume() -> None:
        """Go on after a pause."""
        queue.running.set()
