"""Work that runs on its own thread, and streams its events to the page that asked for it."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from threading import Event, Thread
from typing import Any

import msgspec
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

import sofcrd

_SECONDS_BETWEEN_REPORTS = 0.2
_log = logging.getLogger(__name__)


class Job:
    def __init__(self, deliver: Callable[[bytes], object] = lambda line: None) -> None:
        self.cancel = Event()
        self._deliver = deliver
        self._reported = time.monotonic()

    def send(self, event: str, data: object = None) -> None:
        self.check()
        self._write(event, data)

    def _write(self, event: str, data: object) -> None:
        self._deliver(msgspec.json.encode({"event": event, "data": data}) + b"\n")

    def check(self) -> None:
        if self.cancel.is_set():
            raise sofcrd.Cancelled

    def report(self, progress: sofcrd.Progress) -> None:
        now = time.monotonic()
        if now - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = now
            self._write("progress", {"stage": progress.stage, "share": progress.share})

    @property
    def watching(self) -> dict[str, Any]:
        """The arguments that let the page follow a call, and stop it."""
        return {"progress": self.report, "cancel": self.cancel}


class JobStream(Response):
    """A line of JSON for each event. The job is cancelled as soon as the page stops listening."""

    def __init__(self, work: Callable[[Job], None], running: set[Job]) -> None:
        super().__init__()
        self._work, self._running = work, running

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        loop = asyncio.get_running_loop()
        lines: asyncio.Queue[bytes] = asyncio.Queue()

        def deliver(line: bytes) -> None:
            if not loop.is_closed():
                loop.call_soon_threadsafe(lines.put_nowait, line)

        async def cancel_on_disconnect() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            job.cancel.set()

        job = Job(deliver)
        self._running.add(job)
        listener = asyncio.create_task(cancel_on_disconnect())
        Thread(target=self._run, args=(job, deliver), daemon=True).start()
        try:
            headers = [(b"content-type", b"application/x-ndjson")]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            while line := await lines.get():
                await send({"type": "http.response.body", "body": line, "more_body": True})
            await send({"type": "http.response.body", "body": b""})
        finally:
            job.cancel.set()
            listener.cancel()
            self._running.discard(job)

    def _run(self, job: Job, deliver: Callable[[bytes], None]) -> None:
        try:
            try:
                self._work(job)
            except sofcrd.ProblemError as error:
                job.send("error", error.reason)
            except sofcrd.Cancelled:
                raise
            except Exception as error:
                _log.exception("sofcrd failed")
                job.send("error", f"sofcrd failed: {error!r}. Its terminal has the details.")
            job.send("done")
        except sofcrd.Cancelled:
            pass
        finally:
            deliver(b"")
