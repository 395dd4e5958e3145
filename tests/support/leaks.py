"""Fail if a block leaves a task or a descriptor behind."""

import asyncio
import os
from contextlib import asynccontextmanager


def open_descriptors():
    """Each one's identity, since a number may be closed by a finalizer and used again."""
    found = set()
    for name in os.listdir("/dev/fd"):
        try:
            status = os.fstat(int(name))
        except OSError:  # the listing's own
            continue
        found.add((int(name), status.st_dev, status.st_ino))
    return found


@asynccontextmanager
async def no_leaks():
    tasks, descriptors = asyncio.all_tasks(), open_descriptors()
    yield
    assert asyncio.all_tasks() - tasks == set()
    assert open_descriptors() - descriptors == set()
