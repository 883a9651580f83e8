"""Gathers what a report shows."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from .. import checks
from ..analysis.explanation import SAMPLES, explain
from ..analysis.findings import Explanation, Frontier
from ..analysis.sweep import checked_target, frontier
from ..engine.executors import Where, connected
from ..export.atomic import replace_file
from ..export.exportable import checked_output
from ..files import Source, as_problem
from ..problem.definition import Problem
from ..problem.models import Simulator
from ..problem.money import Money
from ..problem.objective import read_objective
from ..results import Certificate, Result
from ..solving.certification import certify
from ..solving.estimation import DEFAULT_SAMPLES, checked_portfolio
from ..solving.optimization import optimize

CERTIFY_SECONDS = 10


class Evidence(NamedTuple):
    problem: Problem
    result: Result
    frontier: Frontier
    explanation: Explanation
    certificate: Certificate | None
    # What a rerun must be given besides the problem.
    arguments: dict[str, Any]


def report(
    problem: Source,
    path: str | os.PathLike[str],
    *,
    plan: Iterable[str] | None = None,
    target: float | None = None,
    budget: Money | None = None,
    seed: int = 0,
    evaluations: int | None = None,
    threads: int | None = None,
    objective: str | None = None,
    samples: int = DEFAULT_SAMPLES,
    certify_time: float = CERTIFY_SECONDS,
    executor: Where = None,
    progress: bool = False,
) -> Result:
    """Writes one HTML page that works offline, and returns the result that it recommends.

    `plan` is a portfolio of your own to compare with, and `target` a value of the objective to find
    the least budget for. `certify_time` is the seconds for a certificate; 0 leaves it out.
    """
    from .page import page

    path = checked_output(path, (".html", ".htm"))
    problem = as_problem(problem, budget)
    if objective is not None:
        problem = dataclasses.replace(problem, objective=objective)
    plan = None if plan is None else checks.names(plan, "plan")
    checked_portfolio(problem, plan or (), "plan")
    target = checked_target(target, read_objective(problem.objective))
    certify_time = checks.number(certify_time, "certify_time", low=0)

    machine: dict[str, Any] = {"seed": seed, "threads": threads, "progress": progress}
    with connected(executor) as workers:
        shared: dict[str, Any] = {**machine, "executor": workers}
        result = optimize(problem, evaluations=evaluations, samples=samples, **shared)
        sweep = frontier(problem, target=target, evaluations=evaluations, samples=samples, **shared)
        explanation = explain(problem, result, plan=plan, samples=min(samples, SAMPLES), **shared)
    certificate = None
    if certify_time and problem.objective == "mean" and not isinstance(problem.model, Simulator):
        certificate = certify(problem, result.funded, time_limit=certify_time, **machine)

    arguments = {
        "plan": plan and list(plan),
        "target": target,
        "seed": result.seed,
        "evaluations": evaluations,
        "samples": None if samples == DEFAULT_SAMPLES else samples,
        "certify_time": None if certify_time == CERTIFY_SECONDS else certify_time,
    }
    given = {name: value for name, value in arguments.items() if value is not None}
    evidence = Evidence(problem, result, sweep, explanation, certificate, given)
    replace_file(path, page(evidence).encode())
    return result
