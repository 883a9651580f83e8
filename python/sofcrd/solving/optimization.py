"""Finds the portfolio to fund."""

from __future__ import annotations

import dataclasses
import json
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from .. import checks
from ..engine.executors import Where, connected
from ..engine.linear import choose
from ..engine.progress import Progress
from ..engine.run import Run, call_core, checked_seed, checked_threads
from ..errors import Interrupted
from ..files import Source, as_problem
from ..problem import money
from ..problem.models import Simulator
from ..problem.objective import Objective, read_objective
from ..results import Estimate, History, Result
from .estimation import DEFAULT_SAMPLES, checked_samples, estimate
from .methods import Auto, Exact, Settings, core_settings, name_of, settings_for

# Of a time limit, kept back for the final estimate.
_ESTIMATE_SHARE = 0.1
_SECONDS_AFTER_INTERRUPT = 0.25
_FEWEST_SAMPLES = 2


class Found(NamedTuple):
    funded: list[int]
    status: str
    evaluations: int = 0
    history: dict[str, Any] | None = None
    solved_outright: bool = False


def optimize(
    problem: Source,
    method: str | Settings = "auto",
    *,
    budget: money.Money | None = None,
    seed: int = 0,
    evaluations: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    objective: str | None = None,
    samples: int | None = None,
    executor: Where = None,
    progress: bool = False,
) -> Result:
    """Chooses the projects to fund, and estimates their value on fresh outcomes.

    `budget` and `objective` replace the problem's own. `evaluations` caps the search, where one is
    one portfolio under one outcome; `samples` outcomes for the final estimate come on top.
    `time_limit`, in seconds, covers the whole call. A seed fixes the result on any number of
    threads, unless the time limit cuts the work short. `executor` shares out a simulator's
    batches: any `concurrent.futures` executor, a Dask client, or a scheduler's address.

    Raises `ProblemError` for bad input, and on Ctrl-C `Interrupted`, a `KeyboardInterrupt` that
    carries the best portfolio so far.
    """
    search_deadline = deadline = None
    if time_limit is not None:
        time_limit = checks.positive(time_limit, "time_limit")
        deadline = time.monotonic() + time_limit
        search_deadline = deadline - _ESTIMATE_SHARE * time_limit
    if evaluations is not None:
        evaluations = checks.whole(evaluations, "evaluations", low=1)
    settings = settings_for(method)
    problem = as_problem(problem, budget)
    goal = read_objective(problem.objective if objective is None else objective)
    if samples is None:
        # A cap on a simulator means that it is slow, and the estimate must not dwarf the search.
        capped = evaluations if isinstance(problem.model, Simulator) else None
        samples = min(max(capped // 4, 32), DEFAULT_SAMPLES) if capped else DEFAULT_SAMPLES
    samples = checked_samples(samples)

    with connected(executor) as workers, Progress(progress) as bar:
        run = Run(problem, checked_seed(seed), checked_threads(threads), bar, workers)
        found = search(run, settings, goal, evaluations, search_deadline)
        if found.status != "interrupted":
            try:
                value = estimate(run, found.funded, goal, samples, deadline) or estimate(
                    run, found.funded, goal, _FEWEST_SAMPLES, None
                )
                assert value is not None
                return as_result(run, settings, goal, found, value)
            except KeyboardInterrupt:
                found = found._replace(status="interrupted")
        try:
            value = estimate(
                run, found.funded, goal, samples, time.monotonic() + _SECONDS_AFTER_INTERRUPT
            )
        except KeyboardInterrupt:
            value = None
    names = tuple(problem._compiled.names[project] for project in found.funded)
    raise Interrupted(names, as_result(run, settings, goal, found, value) if value else None)


def search(
    run: Run,
    settings: Settings,
    objective: Objective,
    evaluations: int | None,
    deadline: float | None,
    *,
    history: bool = True,
    hints: Sequence[list[int]] = (),
) -> Found:
    """`hints` are the answers at nearby budgets, from which "auto" makes a quicker search."""
    compiled = run.problem._compiled
    if isinstance(settings, Auto | Exact):
        savings = compiled.core.additive_savings() if objective.kind == "mean" else None
        if savings is not None:
            funded, status = choose(compiled.constraints, savings, deadline)
            return Found(
                compiled.start if funded is None else funded,
                status,
                solved_outright=funded is not None,
            )
    request = {
        "settings": {"follow": {"hints": hints}}
        if hints
        else core_settings(settings, capped=evaluations is not None),
        "history": history,
        "objective": objective.core(compiled.sign),
        "seed": run.seed,
        "evaluations": evaluations,
        "start": compiled.start,
    }
    options = run.options("Searching", deadline)
    return Found(**call_core(compiled.core.search, json.dumps(request), options))


def as_result(
    run: Run, settings: Settings, objective: Objective, found: Found, value: Estimate
) -> Result:
    problem, compiled = run.problem, run.problem._compiled
    funded = tuple(compiled.names[project] for project in found.funded)
    if (
        found.status in ("time_limit", "evaluations")
        and found.evaluations < 2
        and not found.solved_outright
    ):
        warning = "The limit came before any portfolios were compared, so this one merely keeps the rules."
        value = dataclasses.replace(value, warnings=(warning, *value.warnings))
    history = marginal_values = None
    if (arrays := found.history) is not None:
        if final := arrays["final_marginal_values"]:
            marginal_values = dict(zip(compiled.names, final, strict=True))
        history = History(
            projects=tuple(compiled.names),
            iteration=arrays["iteration"],
            evaluations=arrays["evaluations"],
            value=objective.from_core(arrays["value"], compiled.sign),
            funded=arrays["funded"],
            marginal_values=arrays["marginal_values"] if final else None,
        )
    return Result(
        name=problem.name,
        funded=funded,
        spent=money.total((problem.projects[name].cost for name in funded), problem.budget),
        budget=money.total([problem.budget], problem.budget),
        status=found.status,
        estimate=value,
        method=name_of(settings),
        seed=run.seed,
        evaluations=found.evaluations,
        marginal_values=marginal_values,
        history=history,
    )
