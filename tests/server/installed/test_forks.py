"""The program forks while rlserver's thread is at work."""

import json
import os
import signal

from support.eventually import eventually
from support.windows import shows

QUIET = "-Wignore:This process"  # Python 3.12 warns of any fork in a process that has threads.
PLAIN = "from support import service; import time; service.wsgi(); time.sleep(600)"

FORKING = """
import logging, os, sys, time
from support import service
service.wsgi()
while not os.path.exists("go"):
    time.sleep(0.01)
for number in range(300):
    if not (child := os.fork()):
        logging.getLogger("child").debug("needs logging's locks")
        sys.exit(0) if number % 100 == 0 else os._exit(service.sockets_here()[0])
    assert os.waitpid(child, 0)[1] == 0
print("forked", flush=True)
if not os.fork():
    print("orphan", flush=True)
time.sleep(600)
"""


async def test_a_pool_s_children_stay_out(service):
    process = service.start("-c", PLAIN)
    await service.workers(1)
    for held, threads in json.loads(await service.output("pool")):
        assert held == 0 and len(threads) == 1
    assert await service.workers(1) == [process.pid]


async def test_hundreds_of_forks_while_a_user_types(service):
    process = service.start(QUIET, "-c", FORKING)
    await service.workers(1)
    async with service.window() as ada:
        await shows(ada, "svc>")
        (service.folder / "go").touch()
        typed = 0
        while "orphan" not in service.log:
            assert process.poll() is None, service.log
            typed += 1
            await ada.type(f"wall {typed}\r")
            await shows(ada, f"Message from ada: {typed}", "svc>")
        assert service.log == "forked\norphan\n"

        # The child that lives on must hold neither the connection, nor the port, nor the election.
        os.kill(process.pid, signal.SIGKILL)
        await ada.wait_closed()
    heir = service.start("-c", PLAIN)
    await eventually(lambda: process.poll() is not None)
    assert await service.workers(1) == [heir.pid]


FORKS_ON_REQUEST = """
import logging, os, sys, time
from support import service
service.wsgi()
while not (logging.root.handlers and sys.getswitchinterval() < 0.001):
    time.sleep(0.01)
if not os.fork():
    print(logging.root.handlers, logging.root.level, sys.getswitchinterval(), flush=True)
time.sleep(600)
"""


async def test_a_child_is_not_slowed_by_its_parent_s_log_and_profile(service):
    service.start(QUIET, "-c", FORKS_ON_REQUEST)
    await service.workers(1)
    async with service.window() as ada:
        await ada.type("log --level debug\rprofile 300\r")
        assert await eventually(lambda: service.log) == "[] 30 0.005\n"


CHILD_INSTALLS = """
import os, time
from support import service
service.wsgi()
if not os.fork():
    service.wsgi()
time.sleep(600)
"""


async def test_a_child_that_calls_install_is_a_member_until_it_ends(service):
    process = service.start("-c", CHILD_INSTALLS)
    (child,) = {*await service.workers(2)} - {process.pid}
    os.kill(child, signal.SIGKILL)  # Its parent never waits for it.

    async def alone():
        done = await service.ssh("all pid")
        return (done.returncode, done.stdout) == (0, f"{process.pid}: {process.pid}\n")

    await eventually(alone)
