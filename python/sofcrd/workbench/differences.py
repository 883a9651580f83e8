"""How two answers differ, on the same outcomes."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sofcrd

from .jobs import Job
from .solver import Case, Solver, better_direction

_BATCHES = 20
# The 97.5th percentile of Student's t, with one degree of freedom fewer than there are batches.
_STUDENT = 2.093024


def can_measure(case: Case, objective: str) -> bool:
    return case.is_portfolio or objective == "mean" or _is_own(case, objective)


def _is_own(case: Case, objective: str) -> bool:
    """The library may spell an objective otherwise than the question did."""
    return objective in (case.result.estimate.objective.name, case.question.objective)


def measured(solver: Solver, case: Case, objective: str, job: Job) -> sofcrd.Estimate:
    """The case's answer by another objective, on the outcomes behind its own estimate."""
    own = case.result.estimate
    if _is_own(case, objective):
        return own
    if not can_measure(case, objective):
        subject = "two rounds are" if case.problem.second_round else "a priority list is"
        raise sofcrd.ProblemError(
            f"{subject} measured only by the average, or by the attitude to risk that was asked for"
        )
    if not case.is_portfolio:
        mean = sofcrd.Statistic(
            name="mean",
            value=own.mean,
            stderr=own.stderr,
            interval=own.interval,
            baseline=own.baseline,
        )
        return dataclasses.replace(own, objective=mean)
    return solver.remembered(
        ("estimate", case.question.key, objective),
        lambda: sofcrd.evaluate(case.problem, case.funded, objective=objective, cancel=job.cancel),
    )


def difference(
    solver: Solver, case: Case, reference: Case, objective: str, job: Job
) -> dict[str, Any]:
    """The case's value less the reference's, with a 95% interval.

    Its error comes from batches of further outcomes that both portfolios meet, which serves every
    objective alike. A list or two rounds cannot be run again like that, so the two estimates' own
    intervals are added, which is enough however they are correlated.
    """
    own, other = (measured(solver, each, objective, job) for each in (case, reference))
    value = own.objective.value - other.objective.value
    reach = 0.0
    differ = case.funded != reference.funded or value
    if differ and not (case.is_portfolio and reference.is_portfolio):
        ends = (each.objective.interval for each in (own, other))
        reach = sum(high - low for low, high in ends) / 2
    elif differ:
        paired = _batches(solver, case, objective, job) - _batches(
            solver, reference, objective, job
        )
        reach = _STUDENT * float((paired - paired[0]).std(ddof=1)) / math.sqrt(_BATCHES)
    verdict = "better" if better_direction(own) * value > 0 else "worse"
    if abs(value) <= reach:
        verdict = "unclear" if reach else "same"
    return {
        "objective": own.objective.name,
        "value": value,
        "interval": (value - reach, value + reach),
        "reference": other.objective.value,
        "verdict": verdict,
        "misses": [
            any(v.status == "missed" for v in c.result.estimate.requirements)
            for c in (case, reference)
        ],
    }


def _batches(solver: Solver, case: Case, objective: str, job: Job) -> NDArray[np.float64]:
    def value(seed: int) -> float:
        return sofcrd.evaluate(
            case.problem,
            case.funded,
            objective=objective,
            samples=max(case.result.estimate.samples // _BATCHES, 2),
            seed=seed,
            cancel=job.cancel,
        ).objective.value

    return solver.remembered(
        ("batches", case.question.key, objective),
        lambda: np.array([value(seed) for seed in range(1, _BATCHES + 1)]),
    )
