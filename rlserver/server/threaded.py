"""A server on a thread of its own, for a program that has no event loop."""

from __future__ import annotations

import asyncio
import atexit
import threading
from concurrent.futures import Future
from contextlib import suppress
from typing import Self, Unpack

from rlserver._util.worker import use_lasting_pool
from rlserver.server.core import Server, serve
from rlserver.server.keywords import ServerOptions
from rlserver.session.session import Application


def serve_in_thread(app: Application | str | None = None, **settings: Unpack[ServerOptions]) -> ServerThread:
    """Like `serve`, but returns as soon as the server listens, and raises what `serve` would.

    The server stops with `stop()`, at the end of a `with` block, or when the program exits.
    """
    return ServerThread(app, settings)


class ServerThread:
    """What `serve_in_thread` returns. `addresses` and `password` are the server's."""

    def __init__(self, app: Application | str | None, settings: ServerOptions) -> None:
        started: Future[tuple[Server, asyncio.AbstractEventLoop]] = Future()

        async def run() -> None:
            use_lasting_pool(asyncio.get_running_loop())
            try:
                async with serve(app, **settings) as server:
                    started.set_result((server, asyncio.get_running_loop()))
                    await server.wait()
            except BaseException as error:
                if started.done():
                    raise
                started.set_exception(error)

        self._thread = threading.Thread(target=lambda: asyncio.run(run()), name="rlserver", daemon=True)
        self._thread.start()
        self._server, self._loop = started.result()
        self.addresses, self.password = self._server.addresses, self._server.password
        atexit.register(self.stop)

    def stop(self) -> None:
        """Tell the users, let their commands finish, and wait for the thread to end."""
        atexit.unregister(self.stop)
        with suppress(RuntimeError):  # It has stopped already.
            self._loop.call_soon_threadsafe(self._server.stop)
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
