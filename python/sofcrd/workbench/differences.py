"""How two answers differ, on the same outcomes."""

from __future__ import annotations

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


def measured(solver: Solver, case: Case, objective: str, job: Job) -> sofcrd.Estimate:
    """The case's portfolio by any objective, on the outcomes behind its own estimate."""
    if objective == case.result.estimate.objective.name:
        return case.result.estimate
    return solver.remembered(
        ("estimate", case.question.key, objective),
        lambda: sofcrd.evaluate(
            case.problem, case.result.funded, objective=objective, cancel=job.cancel
        ),
    )


def difference(
    solver: Solver, case: Case, reference: Case, objective: str, job: Job
) -> dict[str, Any]:
    """The case's value less the reference's, with a 95% interval.

    Its error comes from batches of further outcomes that both portfolios meet, which serves every
    objective alike.
    """
    own, other = (measured(solver, each, objective, job) for each in (case, reference))
    value = own.objective.value - other.objective.value
    reach = 0.0
    if case.result.funded != reference.result.funded or value:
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
    }


def _batches(solver: Solver, case: Case, objective: str, job: Job) -> NDArray[np.float64]:
    def value(seed: int) -> float:
        return sofcrd.evaluate(
            case.problem,
            case.result.funded,
            objective=objective,
            samples=max(case.result.estimate.samples // _BATCHES, 2),
            seed=seed,
            cancel=job.cancel,
        ).objective.value

    return solver.remembered(
        ("batches", case.question.key, objective),
        lambda: np.array([value(seed) for seed in range(1, _BATCHES + 1)]),
    )
