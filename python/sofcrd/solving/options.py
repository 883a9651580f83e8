"""How a call into the core is run: threads, time, progress and the user's simulator."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from ..errors import ProblemError
from ..problem.definition import Problem
from ..problem.models import Simulator
from .progress import Progress

P = ParamSpec("P")
T = TypeVar("T")

_MOST_THREADS = 1024


class CoreOptions(NamedTuple):
    threads: int
    time_limit: float | None
    progress: Callable[[float], None] | None
    simulator: Callable[[list[NDArray[np.float64]]], NDArray[np.float64]] | None


@dataclass(frozen=True)
class Run:
    """What all the calls into the core for one request share."""

    problem: Problem
    seed: int
    threads: int
    progress: Progress

    def options(self, stage: str, deadline: float | None) -> CoreOptions:
        time_limit = None if deadline is None else deadline - time.monotonic()
        report = self.progress.stage(stage)
        return CoreOptions(self.threads, time_limit, report, _simulator(self.problem))


def checked_seed(seed: object) -> int:
    return checks.whole(seed, "seed", high=2**64 - 1)


def checked_threads(threads: object) -> int:
    if threads is not None:
        return checks.whole(threads, "threads", low=1, high=_MOST_THREADS)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def call_core(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    try:
        return function(*args, **kwargs)
    except _core.Failure as failure:
        raise ProblemError(str(failure)) from None


def _simulator(problem: Problem) -> Callable[[list[Any]], NDArray[np.float64]] | None:
    if not isinstance(model := problem.model, Simulator):
        return None
    layout = problem._compiled.layout
    names = [f"{component}.{parameter}" for component in layout for parameter in layout[component]]

    def simulate(columns: list[Any]) -> NDArray[np.float64]:
        rows = len(columns[0])
        returned: Any = model.function(dict(zip(names, columns, strict=True)))
        try:
            values = np.asarray(returned)
        except (TypeError, ValueError):
            values = np.asarray(None)
        if values.shape != (rows,) or values.dtype.kind not in "biuf":
            found = (
                f"{values.dtype} of shape {values.shape}" if values.ndim else checks.shown(returned)
            )
            reason = f"must return an array of {rows} real numbers, one for each row, not {found}"
            raise ProblemError(reason, "model", "function")
        # A masked value is a missing one, and must not pass as whatever lies under the mask.
        return np.where(np.ma.getmask(returned), np.nan, values.astype(np.float64))

    return simulate
