"""The service itself, which knows nothing of rlserver. Its jobs count the primes below a number."""

import asyncio
import itertools
import logging
import math
from dataclasses import dataclass
from typing import Literal

State = Literal["waiting", "running", "done", "cancelled"]
Priority = Literal["high", "normal", "low"]

log = logging.getLogger("jobs")

_ORDER = {"high": 0, "normal": 1, "low": 2}
_STEP = 500


@dataclass
class Job:
    name: str
    below: int
    priority: Priority
    owner: str
    state: State = "waiting"
    reached: int = 0
    primes: int = 0

    @property
    def percent(self) -> int:
        return 100 * self.reached // self.below

    @property
    def open(self) -> bool:
        return self.state in ("waiting", "running")


class JobQueue:
    def __init__(self) -> None:
        self.jobs: dict[str, Job] = {}
        self.running = asyncio.Event()
        self.running.set()
        self._waiting: asyncio.PriorityQueue[tuple[int, int, Job]] = asyncio.PriorityQueue()
        self._arrivals = itertools.count()

    def submit(self, job: Job) -> None:
        self.jobs[job.name] = job
        self._waiting.put_nowait((_ORDER[job.priority], next(self._arrivals), job))
        log.info("%s submitted by %s", job.name, job.owner)

    async def work(self) -> None:
        """One worker."""
        while True:
            *_, job = await self._waiting.get()
            await self.running.wait()
            if job.open:
                await self._run(job)

    async def _run(self, job: Job) -> None:
        job.state = "running"
        while job.open:
            start, job.reached = job.reached, min(job.reached + _STEP, job.below)
            job.primes += sum(map(_is_prime, range(start, job.reached)))
            if job.reached == job.below:
                job.state = "done"
                log.info("%s found %d primes", job.name, job.primes)
            await asyncio.sleep(0.005)
            await self.running.wait()


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % divisor for divisor in range(2, math.isqrt(number) + 1))
