"""Serves the workbench on this machine until Ctrl-C."""

from __future__ import annotations

import os
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

import sofcrd

from .app import Endpoints
from .guard import Guard
from .jobs import Job
from .session import Session

_HOST = "127.0.0.1"
_SECONDS_TO_STOP = 10


def serve(session: Session, port: int, announce: Callable[[str], None]) -> None:
    """`announce` is given the page's address, once it can be visited. Port 0 picks a free one."""
    try:
        listener = socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        why = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        reason = f"cannot listen on port {port}: {why}. Give another, or 0 for any free one."
        raise sofcrd.ProblemError(reason, "port") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    endpoints = Endpoints(session, token)
    config = uvicorn.Config(
        Guard(endpoints.app(), token, port),
        lifespan="off",
        ws="none",
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_STOP,
    )
    with listener, suppress(KeyboardInterrupt):
        _Server(config, endpoints.running, lambda: announce(_address(port, token))).run([listener])


def _address(port: int, token: str) -> str:
    return f"http://{_HOST}:{port}/?token={token}"


class _Server(uvicorn.Server):
    def __init__(
        self, config: uvicorn.Config, running: set[Job], ready: Callable[[], None]
    ) -> None:
        super().__init__(config)
        self._running, self._ready = running, ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Or uvicorn would wait for each search to end.
        for job in self._running:
            job.cancel.set()
        await super().shutdown(sockets)
