"""A service for real servers to run: `wsgi` installs its console on import, and `asgi` in its lifespan."""

import asyncio
import getpass
import json
import multiprocessing
import os
import sys
import threading
import time

import rlserver

console = rlserver.Console("svc> ")
SETTINGS = {"ssh": os.environ["CONSOLE_PORT"], "authorized_keys": "keys", "audit_file": "audit"}
SETTINGS |= {"allow": {"ada": ["eval"]}, **json.loads(os.environ.get("CONSOLE_SETTINGS", "{}"))}


@console.command
def pid():
    return os.getpid()


@console.command
def account():
    return os.geteuid()


@console.command
def fail(only_in: int):
    if only_in == os.getpid():
        raise console.Error("it broke", 3)


@console.command
def ask():
    return f"{input('Name? ')} has {len(getpass.getpass('Secret? '))}"


@console.command
def size(session: rlserver.Session):
    return "{}x{}".format(*session.size)


@console.command
def flood(lines: int):
    yield from (f"line {number}" for number in range(lines))


@console.command
async def doze():
    print("dozing")
    await asyncio.sleep(600)


@console.command
async def block():
    asyncio.get_running_loop().call_soon(time.sleep, 600)


def sockets_here(_=None):
    links = []
    for name in os.listdir("/proc/self/fd"):
        if os.path.exists(path := f"/proc/self/fd/{name}"):
            links.append(os.readlink(path))
    held = [link for link in links if link.startswith(("socket:", "anon_inode")) or "rlserver-" in link]
    return len(held), [thread.name for thread in threading.enumerate()]


@console.command
def pool():
    with multiprocessing.get_context("fork").Pool(2) as children:
        return json.dumps(children.map(sockets_here, range(2)))


def application(environ, start_response):
    start_response("200 OK", [])
    return [json.dumps({"pid": os.getpid(), "modules": sorted(sys.modules)}).encode()]


async def asgi(scope, receive, send):
    if scope["type"] == "http":
        await send({"type": "http.response.start", "status": 200})
        await send({"type": "http.response.body", "body": application({}, lambda *_: None)[0]})
        return
    await receive()
    async with rlserver.install(console, **SETTINGS):
        await send({"type": "lifespan.startup.complete"})
        await receive()
    await send({"type": "lifespan.shutdown.complete"})


def wsgi():
    rlserver.install(console, **SETTINGS)
    return application
