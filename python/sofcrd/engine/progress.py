"""Watching running work, and stopping it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Event
from typing import Protocol, TypeAlias

Naming: TypeAlias = Callable[[Sequence[int]], tuple[str, ...]]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a `progress` function is given, many times a second.

    `share` is how much of this `stage` is done, from 0 to 1, and `seconds` the time since the call
    began. `funded` is the best portfolio so far in `optimize`, and None until there is one.
    """

    stage: str
    share: float
    seconds: float
    funded: tuple[str, ...] | None = None


class Report(Protocol):
    """Takes the share of a stage that is done, and perhaps the best portfolio so far.

    It raises KeyboardInterrupt once the work should stop.
    """

    def __call__(self, share: float, best: Sequence[int] | None = None, /) -> None: ...


class Monitor:
    def __init__(
        self,
        watcher: Callable[[Progress], object] | None = None,
        cancel: Event | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        """Setting `cancel` ends the work as Ctrl-C does, which only the main thread sees.

        With the projects' `names`, the watcher is also told the best portfolio so far.
        """
        self.cancel = cancel
        self._watcher = watcher
        self._named: Naming | None = None
        if names is not None:
            self._named = lambda projects: tuple(names[project] for project in sorted(projects))
        self._started = time.monotonic()
        self._part: tuple[str, int, int] | None = None
        self._best: tuple[str, ...] | None = None

    def renumber(self, named: Naming) -> None:
        """For a search that numbers the projects in its own way."""
        self._named = self._named and named

    def stage(self, label: str) -> Report | None:
        """What to call as this stage goes on, unless nobody would notice."""
        if self._watcher is None and self.cancel is None:
            return None
        return lambda share, best=None: self.report(label, share, best)

    @contextmanager
    def part(self, label: str, done: int, total: int) -> Iterator[None]:
        """Shows the stages inside as one of `total` like parts of a longer task."""
        self._part = label, done, total
        try:
            self.report(label, 0)
            yield
        finally:
            self._part = None

    @property
    def is_cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    def check(self) -> None:
        if self.is_cancelled:
            raise KeyboardInterrupt

    def report(self, label: str, share: float, best: Sequence[int] | None = None) -> None:
        self.check()
        if self._watcher is None:
            return
        if self._part:
            label, share = self._part[0], self._part[1] / self._part[2]
        if best is not None and self._named is not None:
            self._best = self._named(best)
        seconds = time.monotonic() - self._started
        self._watcher(Progress(stage=label, share=share, seconds=seconds, funded=self._best))
        self.check()
