"""Compares methods over many independent runs."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from threading import Event
from typing import TypeAlias

from .. import checks
from ..engine.executors import Parcel, Where, Workers, as_finished, connected
from ..engine.progress import Progress
from ..engine.run import checked_seed, checked_threads
from ..errors import ProblemError
from ..files import Source, as_problem
from ..problem.money import Money
from ..solving.estimation import checked_samples
from ..solving.methods import Settings, label_of, settings_for
from . import journal
from .comparison import Comparison, summary
from .study import Study, do_run
from .trial import OwnMethod

Method: TypeAlias = str | Settings | OwnMethod

DEFAULT_METHODS = ("sgpo", "epi", "annealing", "auto")
_DEFAULT_ITERATIONS = 1000


def compare(
    problem: Source,
    methods: Iterable[Method] | Mapping[str, Method] = DEFAULT_METHODS,
    *,
    runs: int = 100,
    evaluations: int | None = None,
    time_limit: float | None = None,
    budget: Money | None = None,
    objective: str | None = None,
    samples: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    executor: Where = None,
    file: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Comparison:
    """Runs each method many times, and scores every answer on the same fresh outcomes.

    A method is a name, settings, or your own function of a `Trial`; a dict gives them labels. Each
    run gets the same `evaluations` or `time_limit`: by default, the evaluations of 1,000 iterations
    of SGPO. Runs go to `threads` local threads, or to `executor`: any `concurrent.futures`
    executor, a Dask client, or a scheduler's address. Each finished run is written to `file`, and
    the same call resumes from it.
    """
    problem = as_problem(problem, budget)
    if objective is not None:
        problem = dataclasses.replace(problem, objective=objective)
    if evaluations is None and time_limit is None:
        evaluations = _DEFAULT_ITERATIONS * (len(problem.projects) + 1)
    study = Study(
        problem=problem,
        methods=_labelled(methods),
        runs=checks.whole(runs, "runs", low=2, high=10**6),
        evaluations=None
        if evaluations is None
        else checks.whole(evaluations, "evaluations", low=1),
        time_limit=None if time_limit is None else checks.positive(time_limit, "time_limit"),
        samples=checked_samples(samples),
        seed=checked_seed(seed),
    )
    threads = checked_threads(threads)
    with (
        connected(executor) as workers,
        journal.opened(file, study) as done,
        Progress(progress) as bar,
    ):
        _run_the_rest(study, done, workers, threads, bar)

    records = {
        label: [done.records[label, n] for n in range(study.runs)] for label in study.methods
    }
    return Comparison(
        name=problem.name,
        objective=problem.objective,
        unit="" if problem.objective.startswith("chance") else problem.model.unit,
        samples=study.samples,
        table={label: summary(own, study.samples) for label, own in records.items()},
        runs=tuple(record for own in records.values() for record in own),
    )


def _run_the_rest(
    study: Study, done: journal.Journal, workers: Workers | None, threads: int, bar: Progress
) -> None:
    # Methods take turns, so that a slow spell of the machine hits them all alike.
    everything = [(label, number) for number in range(study.runs) for label in study.methods]
    missing = [key for key in everything if key not in done.records]
    report = bar.stage(f"{len(everything):,} runs")
    with ExitStack() as stack:
        stop = None
        if workers is None:
            workers, stop = (
                Workers(stack.enter_context(ThreadPoolExecutor(threads)), threads),
                Event(),
            )
            # Only the main thread sees Ctrl-C, so it has to tell the runs.
            stack.callback(stop.set)
        parcel = Parcel(study)
        tasks = ((parcel, *key, stop) for key in missing)
        for _, record in stack.enter_context(closing(as_finished(workers, do_run, tasks))):
            done.add(record)
            if report:
                report(len(done.records) / len(everything))


def _labelled(methods: Iterable[Method] | Mapping[str, Method]) -> dict[str, Settings | OwnMethod]:
    def checked(method: Method) -> Settings | OwnMethod:
        return method if callable(method) and not isinstance(method, type) else settings_for(method)

    labelled: dict[str, Settings | OwnMethod] = {}
    if isinstance(methods, Mapping):
        labelled |= checks.table(methods, checked, "methods")
    else:
        for method in checks.sequence(methods, checked, "methods"):
            label = (
                label_of(method)
                if isinstance(method, Settings)
                else getattr(method, "__name__", "own")
            )
            if label in labelled:
                raise ProblemError(f"{label!r} comes twice. Use a dict to label them.", "methods")
            labelled[label] = method
    if not labelled:
        raise ProblemError("there are none to compare", "methods")
    return labelled
