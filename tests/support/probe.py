"""An application that does on request whatever a test of the listeners needs."""

import asyncio
import os
import signal


async def app(session):
    async for line in session.lines("> ", completer=["status", "stop"]):
        verb, _, rest = line.partition(" ")
        if verb == "exit":
            return int(rest or 0)
        async with session.interruptible():
            if verb in COMMANDS:
                await COMMANDS[verb](session, rest)
            else:
                session.print(f"got {line!r}" if len(line) < 200 else f"got {len(line)} characters")
    return 0


async def whoami(session, _):
    session.print(f"user={session.user} peer={session.peer} term={session.term}.")


async def size(session, _):
    session.print("size={}x{}.".format(*session.size))


async def sleep(session, seconds):
    session.print("sleeping")
    await asyncio.sleep(float(seconds or 600))
    session.print("woke")


async def until(session, file):
    session.print("waiting")
    while not os.path.exists(file):
        await asyncio.sleep(0.01)
    session.print("found")


async def count(session, last):
    for number in range(int(last)):
        session.print(f"line {number}")
        await session.drain()


async def flood(session, _):
    while True:
        session.print("x" * 4000)
        await session.drain()


async def spew(session, _):
    """Endless output from an application that never waits for its reader."""
    while True:
        session.print("x" * 4000)
        await asyncio.sleep(0)


async def secret(session, _):
    session.print(f"a secret of {len(await session.readline('secret: ', secret=True))}")


async def fail(session, _):
    raise RuntimeError("it broke")


async def die(session, _):
    os.kill(os.getpid(), signal.SIGKILL)


async def history(session, _):
    session.print("history=" + "|".join(session.history) + ".")


async def who(session, _):
    session.print("who=" + ",".join(sorted(each.user for each in await session.who())) + ".")


async def wall(session, text):
    await session.wall(f"wall says {text}")


async def pid(session, _):
    session.print(f"pid={os.getpid()}.")


async def tasks(session, _):
    session.print(f"tasks={len(asyncio.all_tasks())}.")


_ALL = (whoami, size, sleep, until, count, flood, spew, secret, fail, die, history, who, wall, pid, tasks)
COMMANDS = {command.__name__: command for command in _ALL}
