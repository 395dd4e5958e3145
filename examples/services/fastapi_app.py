"""uvicorn examples.services.fastapi_app:app --workers 2"""

import asyncio
import os
from contextlib import asynccontextmanager

from fastapi import FastAPI

import rlserver

console = rlserver.Console("api> ")
orders: asyncio.Queue[str] = asyncio.Queue()


@console.command
async def order(item: str):
    """Queue an order. An async command runs on the service's own loop, so it may touch the queue."""
    await orders.put(item)
    return f"{orders.qsize()} waiting"


@asynccontextmanager
async def lifespan(app: FastAPI):
    async with rlserver.install(console, ssh=os.environ.get("CONSOLE_PORT", 2222), authorized_keys="keys"):
        yield


app = FastAPI(lifespan=lifespan)


@app.get("/")
async def waiting():
    return {"waiting": orders.qsize()}
