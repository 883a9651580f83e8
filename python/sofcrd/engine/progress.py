"""A progress bar on standard error that appears only once work has proved long."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 0.5


class Progress:
    def __init__(self, shown: bool, stop: Event | None = None) -> None:
        """Setting `stop` ends the work as Ctrl-C does, which only the main thread sees."""
        self._stop = stop
        self._shown = shown
        self._started = time.monotonic()
        self._part: tuple[str, int, int] | None = None
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def stage(self, label: str) -> Callable[[float], None] | None:
        """What to call with the share of this stage that is done."""
        return (lambda share: self._show(label, share)) if self._shown or self._stop else None

    @contextmanager
    def part(self, label: str, done: int, total: int) -> Iterator[None]:
        """Shows the stages inside as one of `total` like parts of a longer task."""
        self._part = label, done, total
        try:
            self._show(label, 0)
            yield
        finally:
            self._part = None

    def check(self) -> None:
        if self._stop and self._stop.is_set():
            raise KeyboardInterrupt

    def _show(self, label: str, share: float) -> None:
        self.check()
        if not self._shown or time.monotonic() - self._started < _QUIET_SECONDS:
            return
        if self._part:
            label, share = self._part[0], self._part[1] / self._part[2]
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}"),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TextColumn("{task.fields[seconds]:.0f} s"),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(label, total=1, seconds=0)
            self._bar.start()
        seconds = time.monotonic() - self._started
        self._bar.update(self._bar.task_ids[0], description=label, completed=share, seconds=seconds)
