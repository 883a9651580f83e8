"""The events that answer a question: the portfolio first, and then each panel around it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

import sofcrd

from .differences import difference, measured
from .jobs import Job
from .questions import BASE_CASE, Question
from .solver import Case, Solver

CERTIFY_SECONDS = 5
_SPREAD_SAMPLES, _BINS = 20_000, 48


def answer(solver: Solver, question: Question, job: Job) -> None:
    case = solver.followed(question, job, lambda preview: job.send("preview", preview._asdict()))
    job.send("answer", case.result.to_dict())
    for name, panel in PANELS.items():
        try:
            data = solver.remembered(
                ("panel", name, question.key), partial(panel, solver, case, job)
            )
        except sofcrd.ProblemError as error:
            data = {"unavailable": error.reason}
        job.send(name, data)


def compare(
    solver: Solver, questions: Sequence[Question], reference: int, objective: str, job: Job
) -> None:
    """A "scenario" event for each question, the reference first."""
    against: Case | None = None
    for index in sorted(range(len(questions)), key=lambda index: index != reference):
        try:
            case = solver.case(questions[index], job)
            against = case if index == reference else against
            data: dict[str, Any] = {
                "result": case.result.to_dict(),
                "measure": measured(solver, case, objective, job).objective,
            }
            if against is not None and index != reference:
                data["difference"] = difference(solver, case, against, objective, job)
        except sofcrd.ProblemError as error:
            data = {"unavailable": error.reason}
        job.send("scenario", {"index": index, **data})


def _change(solver: Solver, case: Case, job: Job) -> Mapping[str, Any]:
    """Against the base case, and for forced projects against the free optimum of the same terms."""
    base = solver.case(BASE_CASE, job)
    objective = case.result.estimate.objective.name
    data: dict[str, Any] = {"base": base.result.funded, "differences": [], "forcing": None}
    if case.question != BASE_CASE:
        data["differences"] = [
            difference(solver, case, base, each, job) for each in dict.fromkeys([objective, "mean"])
        ]
    if (free := case.question.without("forced")) not in (case.question, BASE_CASE):
        data["forcing"] = difference(solver, case, solver.case(free, job), objective, job)
    return data


def _spread(solver: Solver, case: Case, job: Job) -> Mapping[str, Any]:
    """A histogram of outcomes, and for a what-if that of the base case over the same bins."""
    cases = [case] if case.question == BASE_CASE else [case, solver.case(BASE_CASE, job)]
    values = np.concatenate(
        [sofcrd.simulate(c.problem, [c.result.funded], samples=_SPREAD_SAMPLES) for c in cases]
    )
    # A long tail would leave no room for the rest, so the rarest outcomes are not drawn.
    low, high = np.quantile(values, [0.001, 0.999], axis=1)
    low, high = low.min(), high.max()
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10
    edges = np.linspace(low, high, _BINS + 1)
    shares = [(np.histogram(row, edges)[0] / _SPREAD_SAMPLES).tolist() for row in values]
    return {"edges": edges.tolist(), "shares": shares[0], "base": shares[1] if shares[1:] else None}


def _worth(solver: Solver, case: Case, job: Job) -> Mapping[str, Any]:
    """For a funded project what dropping it would lose, and for another what it gains alone."""
    decisions = solver.explanation(case, job).decisions
    return {
        "projects": [
            {
                "name": name,
                "adds": decision.contribution if decision.funded else decision.alone,
                "reversal": decision.reversal and decision.reversal.loss,
            }
            for name, decision in decisions.items()
        ]
    }


def _frontier(solver: Solver, case: Case, job: Job) -> Mapping[str, Any]:
    frontier = solver.frontier(case, job)
    points = [
        {"budget": p.budget, "value": p.estimate.objective.value, "count": len(p.funded)}
        for p in frontier.points
    ]
    return {"limit": frontier.limit, "points": points}


def _certificate(solver: Solver, case: Case, job: Job) -> Mapping[str, Any] | None:
    if case.result.status == "optimal":
        return None
    return sofcrd.certify(
        case.problem, case.result.funded, time_limit=CERTIFY_SECONDS, **job.watching
    ).to_dict()


# Each is sent as an event of its name, the quickest first.
PANELS: dict[str, Callable[[Solver, Case, Job], object]] = {
    "change": _change,
    "spread": _spread,
    "worth": _worth,
    "frontier": _frontier,
    "certificate": _certificate,
}
