"""Takes amounts that a search found the last of the way, to a level or to the end of the budget.

Two close amounts differ in so few outcomes that a sample cannot tell them apart. The two levels
around them differ in all, and the mean between is linear, so they tell which way is better.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

from ..engine.candidates import Candidates
from ..engine.linear import choose
from ..engine.run import OutOfTime, Run
from ..problem.constraints import Constraint
from ..problem.objective import Objective
from .nearby import Nearby

_LEAST_SAMPLES, _MOST_SAMPLES, _VALUES_AT_ONCE = 256, 2**15, 2**23
# Beyond any outcome that the search has met, and so has not been flattered by.
_FIRST_OUTCOME = 2**30
_EFFORT = 200_000
# A short move is made unless it is worse by this many standard errors.
_CLEAR = 2


def rounded_off(
    run: Run,
    goal: Objective,
    nearby: Nearby,
    funded: list[int],
    allowance: int,
    deadline: float | None,
) -> tuple[list[int], int]:
    """The portfolio, perhaps improved, and how much of the allowance of evaluations that took."""
    # Each level, and no funding at all, for each scale; then two proposals, each in a pair.
    rows = sum(len(own.levels) + 1 for own in nearby.ladders) + 4
    samples = min(allowance // rows, _MOST_SAMPLES, _VALUES_AT_ONCE // rows)
    if samples < _LEAST_SAMPLES:
        return funded, 0
    rounding = _Rounding(dataclasses.replace(run, deadline=deadline), goal, nearby, samples)
    try:
        return rounding.best(funded), rounding.used
    except OutOfTime:
        return funded, rounding.used


class _Rounding:
    def __init__(self, run: Run, goal: Objective, nearby: Nearby, samples: int) -> None:
        self.run, self.goal, self.nearby, self.samples, self.used = run, goal, nearby, samples, 0

    def best(self, funded: list[int]) -> list[int]:
        for proposal in self._proposals(funded, self._level_values(funded)):
            if proposal == funded:
                continue
            offered = Candidates(self.run.problem, [*funded, *proposal])
            if not offered.compiled.allows(offered.inner(proposal)):
                continue
            own, other = self._terms(offered, [funded, proposal])
            losses = other - own
            stderr = losses.std(ddof=1) / math.sqrt(self.samples)
            is_short = self.nearby.distance(funded, proposal) <= 1
            if losses.mean() <= (_CLEAR if is_short else -1) * stderr:
                return proposal
        return funded

    def _level_values(self, funded: list[int]) -> list[float]:
        """What each level saves, with all but its own scale as they are."""
        portfolios = [
            [*(n for n in funded if not own.holds(n)), *level]
            for own in self.nearby.ladders
            for level in ([], *([number] for number in own.numbers))
        ]
        means = iter(self._terms(Candidates(self.run.problem, funded), portfolios).mean(axis=1))
        values = [0.0] * len(self.run.compiled.names)
        for own in self.nearby.ladders:
            without = next(means)
            for number in own.numbers:
                # The model may be undefined for a portfolio that breaks the rules.
                values[number] = float(np.nan_to_num(without - next(means), posinf=0, neginf=0))
        return values

    def _proposals(self, funded: list[int], values: Sequence[float]) -> Iterator[list[int]]:
        """The best amounts if the scales' gains added up, and then the best short move."""
        variables = self.run.compiled.amount_variables(self.run.problem)
        levels, kept = {n for own in self.nearby.ladders for n in own.numbers}, set(funded)
        weights = {n: -1 if n in kept else 1 for n in range(len(values)) if n not in levels}
        others = Constraint("other", weights, -len(kept & weights.keys()), "the others stay")
        worth = variables.values(values)
        choice = choose(
            [*variables.constraints, others],
            worth,
            self.run.deadline,
            evaluations=_EFFORT,
            start=[variables.variables(funded)],
        )
        if choice.status == "interrupted":
            raise KeyboardInterrupt
        if choice.funded is not None and choice.status == "optimal":
            yield variables.portfolio(choice.funded)

        def total(portfolio: list[int]) -> float:
            return math.fsum(worth[variable] for variable in variables.variables(portfolio))

        starts = (funded, self._at_levels(funded))
        fillings = [self.nearby.filled(p, own) for p in starts for own in self.nearby.ladders]
        for filling in sorted([funded, *fillings], key=total, reverse=True):
            chosen = set(variables.variables(filling))
            if all(rule.holds(chosen) for rule in variables.constraints):
                yield filling
                return

    def _at_levels(self, funded: list[int]) -> list[int]:
        """With each amount that is close to a level, or to nothing, moved there."""
        for own, gap in self.nearby.gaps.items():
            amount = own.amount(funded)
            levels = [Fraction(0), *own.amounts]
            distance, level = min((abs(level - amount), level) for level in levels)
            if 0 < distance <= gap / 2:
                funded = sorted([*filterfalse(own.holds, funded), *own.at_most(level)])
        return funded

    def _terms(self, offered: Candidates, portfolios: Sequence[list[int]]) -> NDArray[np.float64]:
        self.used += len(portfolios) * self.samples
        return offered.run(self.run).costs(
            offered.table(portfolios),
            _FIRST_OUTCOME,
            self.samples,
            searching=True,
            terms_of=self.goal,
        )
