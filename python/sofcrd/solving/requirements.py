"""Finds which requirements cannot be met together."""

from __future__ import annotations

import dataclasses

from ..engine.measuring import Measurer
from ..engine.run import Run
from ..problem.objective import Objective


def without_requirement(run: Run, position: int) -> Run:
    others = [r for n, r in enumerate(run.problem.requirements) if n != position]
    return dataclasses.replace(run, problem=dataclasses.replace(run.problem, requirements=others))


def conflicting(
    run: Run,
    objective: Objective,
    starts: list[list[int]],
    deadline: float | None,
    *,
    can_search: bool,
) -> tuple[str, ...]:
    """In words. It drops each requirement without which the others still cannot be met."""
    for position in reversed(range(len(run.problem.requirements) if can_search else 0)):
        rest = without_requirement(run, position)
        if rest.compiled.sampled_requirements:
            own = [*filter(rest.compiled.allows, starts)] or [rest.compiled.start]
            best, is_met = Measurer(rest).search(objective, own, None, deadline)
            if best.status.name in ("time_limit", "interrupted"):
                break
            run = run if is_met else rest
    assert run.compiled.metrics is not None
    return tuple(threshold.text for threshold in run.compiled.metrics.thresholds)
