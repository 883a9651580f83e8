"""A progress bar on standard error that appears only once work has proved long."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..engine.progress import Progress

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 0.5


class ProgressBar:
    def __init__(self) -> None:
        self._bar: rich.progress.Progress | None = None

    def __call__(self, now: Progress) -> None:
        if now.seconds < _QUIET_SECONDS:
            return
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
            self._bar.add_task(now.stage, total=1, seconds=0)
            self._bar.start()
        task = self._bar.task_ids[0]
        self._bar.update(task, description=now.stage, completed=now.share, seconds=now.seconds)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
