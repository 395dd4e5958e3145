"""Services with a guest in them: `python -m benchmarks.hosts KIND GUEST PORT`."""

import asyncio
import os
import sys
import time
from pathlib import Path


def invite(guest, port):
    """Each guest as its own README has it."""
    if guest == "rlserver":
        import rlserver

        console = rlserver.Console()

        @console.command
        def restock(item: str, count: int = 10):
            """Add to the stock of an item."""

        return rlserver.install(
            console, ssh=port, authorized_keys=Path.home() / "keys", history_name="bench"
        ).addresses
    if guest == "manhole":
        import manhole

        return manhole.install(verbose=False, socket_path=str(Path.home() / f"manhole-{os.getpid()}"))
    if guest == "aiomonitor":
        import aiomonitor

        return aiomonitor.start_monitor(asyncio.get_running_loop(), port=0, console_port=0, webui_port=0)
    return None


def resident():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


async def waiting(guest, port):
    """Prints the CPU seconds and the bytes that the guest has added to a running asyncio program."""
    cpu, memory = time.process_time(), resident()
    kept = invite(guest, port)
    await asyncio.sleep(0.5)
    print(time.process_time() - cpu, resident() - memory, bool(kept), flush=True)
    os._exit(0)


async def spinning(guest, port):
    invite(guest, port)
    await asyncio.sleep(3)
    while True:
        pass


async def turning(guest, port):
    """Callbacks of a millisecond, one after another."""
    invite(guest, port)
    await asyncio.sleep(3)
    while True:
        until = time.perf_counter() + 0.001
        while time.perf_counter() < until:
            pass
        await asyncio.sleep(0)


async def serving(guest, port):
    """FastAPI under uvicorn."""
    import fastapi
    import uvicorn

    app = fastapi.FastAPI()

    @app.get("/")
    async def index():
        return {"hello": "world"}

    invite(guest, port)
    await uvicorn.Server(uvicorn.Config(app, port=int(os.environ["WEB_PORT"]), log_level="warning")).serve()


if __name__ == "__main__":
    kind, guest, port = sys.argv[1:]
    programs = {program.__name__: program for program in (waiting, spinning, turning, serving)}
    asyncio.run(programs[kind](guest, int(port)))
