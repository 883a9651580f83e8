"""The best portfolio at each of a range of budgets."""

from __future__ import annotations

import dataclasses
import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from .. import checks
from ..engine.compiled import compiled_form
from ..engine.linear import DEFAULT_EVALUATIONS
from ..engine.methods import Auto, Sweeping
from ..engine.run import Run
from ..engine.variants import with_budget
from ..errors import ProblemError
from ..problem import money
from ..problem.objective import Objective
from ..results import Estimate, Frontier, Result
from ..results.estimate import missed_requirements
from ..results.frontier import recipients
from ..results.portfolio import percent_up
from ..solving.estimation import checked_portfolio, estimate_by, too_few
from ..solving.found import Found
from ..solving.optimization import as_result, search
from ..solving.spending import with_spending
from ..solving.time_limit import TimeLimit
from . import budgets as along
from .budgets import Limits

_MOST_HALVINGS = 16
# Of one budget's time.
_SEARCH_SHARE, _FIRST_ESTIMATE_SHARE = 0.7, 0.3
# What an additive problem gets at each budget, once hard ones have used up the default work.
_LEAST_EFFORT = 200_000


def checked_target(target: object, goal: Objective) -> float | None:
    if target is not None and goal.kind == "chance":
        return checks.number(target, "target", low=0, high=1)
    return None if target is None else checks.number(target, "target")


class _Solved(NamedTuple):
    limits: Limits
    found: Found
    spent: Limits


class Sweep:
    """Solves one problem at many budgets, each time from the answers at the nearest."""

    def __init__(
        self,
        run: Run,
        goal: Objective,
        samples: int,
        evaluations: int | None,
        time_limit: TimeLimit | None = None,
    ) -> None:
        self.run, self.goal, self.samples, self.evaluations = run, goal, samples, evaluations
        # Turns the objective's value into one of which less is better.
        self.sign = -1 if goal.kind == "chance" else run.compiled.sign
        self.solved: list[_Solved] = []
        self.estimates: dict[tuple[int, ...], Estimate] = {}
        self.refusal: ProblemError | None = None
        self.time_limit, self.wanted_samples = time_limit, samples
        # The solves that are still to share the time, and the work that additive ones have left.
        self.solves_left, self.effort_left = 1, DEFAULT_EVALUATIONS

    def frontier(self, steps: list[Limits], target: float | None) -> Frontier:
        own = money.by_budget(self.run.problem.budget)
        first = steps.index(own) if own in steps else len(steps) // 2
        for done, limits in enumerate([*steps[first::-1], *steps[first + 1 :]]):
            self.solves_left = len(steps) - done + (0 if target is None else _MOST_HALVINGS // 2)
            with self.run.monitor.part("Sweeping budgets", done, len(steps)):
                self.solve(limits)
        possible = [limits for limits in steps if self._at(limits)]
        met = [b for b in possible if self.result(b).status != "unmet"]
        possible = met or possible
        if not possible:
            assert self.refusal is not None
            raise self.refusal
        cheapest = None if target is None else self._cheapest(target)
        points = [self.result(limits) for limits in possible]
        limit = next(
            (name for name in own if possible[0][name] != possible[-1][name]), next(iter(own))
        )
        returns = [
            (self._cost(low) - self._cost(high)) / float(extra) if extra else 0.0
            for (low, high), (less, more) in zip(pairwise(points), pairwise(possible), strict=True)
            for extra in [more[limit] - less[limit]]
        ]
        # A scale stands for all its levels and amounts.
        scales = self.run.problem.scales
        levels = {level for scale in scales.values() for level in scale.levels}
        names = [*(name for name in self.run.compiled.names if name not in levels), *sorted(scales)]
        portfolios = [recipients(point) for point in points]
        always, ever = set.intersection(*portfolios), set.union(*portfolios)
        warnings = dict.fromkeys(w for point in points for w in point.estimate.warnings)
        if self.samples < self.wanted_samples:
            warnings[too_few(self.samples, self.wanted_samples)] = None
        if cut := [p for p in points if p.status in ("time_limit", "evaluations", "unproven")]:
            gaps = [point.gap for point in cut if point.gap]
            text = f"At {len(cut)} of the {len(points)} budgets, a limit on time or work ended the search."
            if len(gaps) == len(cut):
                text += f" Each is within {percent_up(max(gaps))} of the best."
            warnings[text] = None
        if left_out := len(steps) - len(possible):
            text = f"The rules cannot be met at {left_out} of the lowest budgets."
            if self.run.problem.requirements and met:
                # A search that finds nothing proves nothing.
                text = (
                    f"The frontier leaves out {left_out} of its budgets, at which no portfolio "
                    "was found to meet the rules and requirements."
                )
            warnings[text] = None
        if not met:
            text = (
                "No budget was found to meet the requirements, so each point is the nearest miss."
            )
            warnings[text] = None
        return Frontier(
            name=self.run.problem.name,
            limit=limit,
            points=tuple(points),
            returns=tuple(returns),
            always=tuple(name for name in names if name in always),
            sometimes=tuple(name for name in names if name in ever - always),
            never=tuple(name for name in names if name not in ever),
            target=target,
            cheapest=cheapest,
            warnings=tuple(warnings),
        )

    def solve(self, limits: Limits) -> None:
        """Does nothing if the rules cannot be met with so little."""
        if self._at(limits):
            return
        above = [s for s in self.solved if along.within(limits, s.limits)]
        below = [s for s in self.solved if along.within(s.limits, limits)]
        for higher in above:
            if higher.found.status == "optimal" and along.within(higher.spent, limits):
                self.solved.append(higher._replace(limits=limits))
                return
        try:
            problem = with_budget(self.run.problem, along.as_budget(limits))
        except ProblemError as refusal:
            self.refusal = refusal
            return

        def size(solved: _Solved) -> Fraction:
            return sum(solved.limits.values(), Fraction(0))

        nearest = [min(above, key=size, default=None), max(below, key=size, default=None)]
        hints = [solved.found.funded for solved in nearest if solved]
        run = dataclasses.replace(self.run, problem=problem)
        effort = max(self.effort_left // 2, _LEAST_EFFORT) if self.solved else self.effort_left
        deadline = self._deadline(_SEARCH_SHARE)
        found = search(
            run, Sweeping(), self.goal, self.evaluations, deadline, hints=hints, effort=effort
        )
        if found.status == "interrupted":
            raise KeyboardInterrupt
        self.keep(limits, found)

    def adopt(self, result: Result) -> None:
        """Takes the answer of `optimize` at the problem's own budget, with its estimate."""
        funded = checked_portfolio(self.run.problem, result.funded)
        outright = result.bound is not None
        found = Found(funded, result.status, result.evaluations, None, outright, result.bound)
        if result.estimate.samples == self.samples and not self.time_limit:
            self.estimates[tuple(funded)] = result.estimate
        self.keep(money.by_budget(self.run.problem.budget), found)

    def keep(self, limits: Limits, found: Found) -> None:
        problem = self.run.problem
        names = compiled_form(problem).named(found.funded)
        # With room for overruns, all that is known is that this budget is enough.
        needed = limits if along.keeps_a_reserve(problem) else along.spending(problem, names)
        self.solved.append(_Solved(limits, found, needed))
        self.effort_left -= found.evaluations
        self._estimate(found)

    def result(self, limits: Limits) -> Result:
        """The best of all the portfolios found that fit this budget."""
        own = self._at(limits)
        assert own is not None
        best = min(
            [own, *(s for s in self.solved if along.within(s.spent, limits))], key=self._score
        )
        found = own.found._replace(funded=best.found.funded)
        if best is not own and found.status == "optimal" and found.bound is None:
            found = found._replace(status="converged")
        budget, value = along.as_budget(limits), self._estimate(found)
        if self.run.compiled.overruns:
            run = dataclasses.replace(self.run, problem=with_budget(self.run.problem, budget))
            value = with_spending(run, found.funded, value, self._deadline(0))
        result = as_result(self.run, Auto(), self.goal, found, value)
        return dataclasses.replace(result, budget=money.total([budget], budget))

    def _cheapest(self, target: float) -> Result | None:
        problem = self.run.problem

        def reaching() -> list[_Solved]:
            return [s for s in self.solved if self._score(s) <= self.sign * target]

        if not reaching():
            top = max((s.limits for s in self.solved), key=lambda limits: [*limits.values()])
            everything = along.enough_for_all(problem)
            self.solve({name: max(top[name], everything[name]) for name in top})
        if not reaching():
            return None
        high = min((s.limits for s in reaching()), key=lambda limits: [*limits.values()])
        short = [s.limits for s in self.solved if along.within(s.limits, high) and s.limits != high]
        if not short:
            short = [dict.fromkeys(high, Fraction(0))]
            self.solve(short[0])
        low = max(short, key=lambda limits: [*limits.values()])
        for done in range(_MOST_HALVINGS + 1):
            best = min(reaching(), key=lambda solved: sum(solved.spent.values()))
            if len(high) == 1 or along.within(best.spent, low):
                high = best.spent
            middle = along.halfway(problem, low, high)
            if middle is None or done == _MOST_HALVINGS:
                break
            self.solves_left = max(_MOST_HALVINGS // 2 - done, 2)
            with self.run.monitor.part("Closing in on the target", done, _MOST_HALVINGS):
                self.solve(middle)
            if any(along.within(solved.spent, middle) for solved in reaching()):
                high = middle
            else:
                low = middle
        if not self._at(best.spent):
            self.solved.append(best._replace(limits=best.spent))
        return self.result(best.spent)

    def _deadline(self, share: float, *, shared: bool = True) -> float | None:
        """The end of this share of the time that is left: in all, or for one solve."""
        if self.time_limit is None:
            return None
        return self.time_limit.part(share / (self.solves_left if shared else 1)).at(1)

    def _at(self, limits: Limits) -> _Solved | None:
        return next((solved for solved in self.solved if solved.limits == limits), None)

    def _estimate(self, found: Found) -> Estimate:
        if (funded := tuple(found.funded)) not in self.estimates:
            # The rules' warnings would speak of the problem's own budget, so there are none.
            deadline = self._deadline(
                1 if self.estimates else _FIRST_ESTIMATE_SHARE, shared=not self.estimates
            )
            value = estimate_by(
                self.run, funded, self.goal, self.samples, deadline, keeps_rules=True
            )
            if not self.estimates and value.stderr:
                # All budgets meet the same outcomes: as many as the first had time for.
                self.samples = value.samples
            self.estimates[funded] = value
        return self.estimates[funded]

    def _score(self, solved: _Solved) -> float:
        value = self._estimate(solved.found)
        return math.inf if missed_requirements(value) else self.sign * value.objective.value

    def _cost(self, result: Result) -> float:
        return self.sign * result.estimate.objective.value
