"""How a call into the core is run: threads, time, progress and the user's simulator."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, ParamSpec, TypeVar

from .. import _core, checks, limits
from ..errors import ProblemError
from ..problem.definition import Problem
from .executors import Workers
from .progress import Progress
from .simulator import Callback, callback

P = ParamSpec("P")
T = TypeVar("T")


class CoreOptions(NamedTuple):
    threads: int
    time_limit: float | None
    progress: Callable[[float], None] | None
    simulator: Callback | None


@dataclass(frozen=True)
class Run:
    """What all the calls into the core for one request share."""

    problem: Problem
    seed: int
    threads: int
    progress: Progress
    # For the batches of a simulator.
    workers: Workers | None = None

    def options(self, stage: str, deadline: float | None) -> CoreOptions:
        time_limit = None if deadline is None else deadline - time.monotonic()
        report = self.progress.stage(stage)
        return CoreOptions(self.threads, time_limit, report, callback(self.problem, self.workers))


def checked_seed(seed: object) -> int:
    return checks.whole(seed, "seed", high=2**64 - 1)


def checked_threads(threads: object) -> int:
    if threads is not None:
        return checks.whole(threads, "threads", low=1, high=limits.THREADS)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def call_core(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    try:
        return function(*args, **kwargs)
    except _core.Failure as failure:
        raise ProblemError(str(failure)) from None
