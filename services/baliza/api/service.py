"""The API's shell."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, closing, contextmanager

import uvicorn
from fastapi import FastAPI

from baliza.api.app import create_app
from baliza.api.domain import Domain
from baliza.api.settings import ApiSettings
from baliza_runtime.lifecycle import Lifecycle, Service
from baliza_runtime.sockets import bind


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals belong to the life cycle."""
        yield


@asynccontextmanager
async def _serving(app: FastAPI, listener: socket.socket, settings: ApiSettings) -> AsyncIterator[None]:
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        limit_concurrency=settings.api_connections,
        timeout_graceful_shutdown=max(1, round(settings.shutdown_seconds)),
    )
    server = _Server(config)
    task = asyncio.create_task(server.serve([listener]), name="http")
    try:
        yield
    finally:
        server.should_exit = True
        await task


async def start(life: Lifecycle, settings: ApiSettings) -> None:
    listener = life.enter_context(
        closing(bind(settings.listen, settings.api_port, socket.SOCK_STREAM, "api"))
    )
    domain = await Domain.start(life, settings)
    await life.enter(_serving(create_app(life, domain), listener, settings))


SERVICE = Service("api", ApiSettings, start)
