"""What a portfolio with uncertain costs may come to spend."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..engine.candidates import as_projects
from ..engine.compiled import compiled_form
from ..engine.overruns import Floats
from ..engine.run import Run
from ..problem import money
from ..problem.definition import Problem
from ..results import Estimate, Spending
from .intervals import proportion_interval

_PERCENTS = (5, 10, 25, 50, 75, 90, 95)
# Costs are cheap to draw, so they get this many outcomes even where a slow model has few.
_LEAST_SAMPLES = 20_000
# The most costs drawn between two looks at the clock, and the most totals kept for percentiles.
_PIECE, _MOST_KEPT = 2**19, 2**20


def with_spending(
    run: Run, funded: Sequence[int], estimate: Estimate, deadline: float | None = None
) -> Estimate:
    """Adds the chance of staying within the budget of the run's problem, and the spread of spending."""
    run, funded = as_projects(run, funded)
    problem, overruns = run.problem, run.compiled.overruns
    if overruns is None:
        return estimate
    samples, piece = max(estimate.samples, _LEAST_SAMPLES), max(_PIECE // (len(funded) + 16), 256)
    kept, hits, each, count = [], 0, np.zeros(len(overruns.limits)), 0

    def drawn(first: int) -> Floats:
        return overruns.totals(funded, run.seed, first, min(piece, samples - first))

    with ThreadPoolExecutor(run.threads) as pool:
        while count < samples and not (count and deadline and time.monotonic() > deadline):
            run.monitor.check()
            firsts = range(count, samples, piece)[: run.threads]
            for totals in pool.map(drawn, firsts):
                fits = overruns.fits(totals)
                hits, each = hits + int(fits.all(axis=0).sum()), each + fits.sum(axis=1)
                kept += [totals] * (count < _MOST_KEPT)
                count += totals.shape[1]

    if (chance := overruns.test.exact_chance(funded)) is None:
        chance, interval = hits / count, proportion_interval(hits / count, count)
    else:
        interval = (chance := round(chance, 14), chance)
    costs = (problem.projects[name].cost for name in run.compiled.named(funded))
    means = money.by_budget(money.total(costs, problem.budget))
    spending = tuple(
        Spending(
            limit=name,
            budget=amount,
            mean=float(means[name]),
            sd=float(row.std()) if row.max() > row.min() else 0.0,
            percentiles=dict(
                zip(
                    _PERCENTS,
                    np.percentile(row, _PERCENTS, method="inverted_cdf").tolist(),
                    strict=True,
                )
            ),
            within=chance if len(each) == 1 else float(own / count),
        )
        for (name, amount), row, own in zip(
            overruns.limits.items(), np.hstack(kept), each, strict=True
        )
    )
    doubts = _doubts(problem, funded, interval)
    return dataclasses.replace(
        estimate,
        within_budget=chance,
        within_budget_interval=interval,
        spending=spending,
        warnings=tuple(dict.fromkeys([*estimate.warnings, *doubts])),
    )


def _doubts(
    problem: Problem, funded: Sequence[int], interval: tuple[float, float]
) -> Iterator[str]:
    compiled, wanted = compiled_form(problem), problem.budget_confidence
    if isinstance(wanted, float) and interval[0] < wanted - 1e-12 and compiled.allows(funded):
        verdict = "falls short of" if interval[1] < wanted else "is too close to call against"
        yield (
            f"On fresh outcomes, the chance of staying within the budget {verdict} the "
            f"{100 * wanted:g}% asked for, though it passed on the search's own. Use more samples."
        )
    for name, group in problem.rules.groups.items():
        is_money = group.min_spend is not None or group.max_spend is not None
        if is_money and any(money.is_uncertain(problem.projects[p].cost) for p in group.projects):
            yield f"The group {name} is held to its expected spending, and not with a chance."
