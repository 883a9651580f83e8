"""Gathers what a report shows."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..analysis.explanation import SAMPLES, explain
from ..engine.methods import Auto
from ..engine.run import Run
from ..problem.definition import Problem
from ..problem.models import Simulator
from ..problem.objective import read_objective
from ..results import Certificate, Explanation, Frontier, Result
from ..solving.certification import certify
from ..solving.estimation import DEFAULT_SAMPLES, checked_portfolio
from ..solving.optimization import optimize
from ..solving.time_limit import TimeLimit
from .budgets import default_budgets
from .sweep import Sweep

CERTIFY_SECONDS = 10


class Evidence(NamedTuple):
    problem: Problem
    result: Result
    frontier: Frontier
    explanation: Explanation
    certificate: Certificate | None
    # What a rerun must be given besides the problem.
    arguments: dict[str, Any]


def gather(
    run: Run,
    *,
    plan: list[int] | None,
    target: float | None,
    evaluations: int | None,
    samples: int,
    certify_time: float,
) -> Evidence:
    problem, goal = run.problem, read_objective(run.problem.objective)
    result = optimize(run, Auto(), goal, samples=samples, evaluations=evaluations)
    run.monitor.check()
    funded = checked_portfolio(problem, result.funded)
    frontier = Sweep(run, goal, samples, evaluations).frontier(default_budgets(problem), target)
    explanation = explain(run, goal, funded, plan, min(samples, SAMPLES))
    certificate = None
    if certify_time and problem.objective == "mean" and not isinstance(problem.model, Simulator):
        certificate = certify(run, funded, TimeLimit.from_now(certify_time))

    arguments = {
        "plan": None if plan is None else list(run.compiled.named(plan)),
        "target": target,
        "seed": result.seed,
        "evaluations": evaluations,
        "samples": None if samples == DEFAULT_SAMPLES else samples,
        "certify_time": None if certify_time == CERTIFY_SECONDS else certify_time,
    }
    given = {name: value for name, value in arguments.items() if value is not None}
    return Evidence(problem, result, frontier, explanation, certificate, given)
