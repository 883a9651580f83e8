"""The budgets that may come, in the whole units in which the core adds money."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _core
from ..distributions import Distribution
from ..problem import money
from ..problem.definition import Problem
from ..problem.uncertain_money import cases, charged_costs, possible_budgets
from .compiled import compiled_form
from .spec import encode

Units: TypeAlias = tuple[int, ...]
Ranking: TypeAlias = _core.Ranking

# The most combinations of independent limits that are listed, and the points that stand for more.
_MOST_SCENARIOS = 4096


class BudgetCase(NamedTuple):
    limits: Units
    chance: float


class FundedPrefix(NamedTuple):
    """The first `length` projects of a list, and the chance that exactly they are funded."""

    length: int
    chance: float


class UnknownBudget:
    def __init__(self, problem: Problem) -> None:
        compiled = compiled_form(problem)
        low, self.most = possible_budgets(problem.budget, problem.budget_scenarios)
        least = money.by_budget(low)
        self.names = [*least]
        charged = charged_costs(problem.projects, problem.budget_confidence)
        costs = {name: charged.get(name, problem.projects[name].cost) for name in compiled.names}
        columns = money.ratios(costs, least).values()
        self._scales = [math.lcm(*{denominator for _, denominator in own}) for own in columns]
        whole = [money.whole_units(own, Fraction(0), "projects")[0] for own in columns]
        self._totals = [*map(sum, whole)]
        self.costs: list[Units] = [*zip(*whole, strict=True)]
        self.floor = self._units([*least.values()])
        self.mandatory = sorted(compiled.numbers[name] for name in problem.rules.mandatory)

        self._amounts = amounts = money.by_name(problem.budget)
        listed = _listed(problem, self.names)
        # Otherwise the scenarios are only a sample.
        self.is_discrete = listed is not None
        chances: dict[Units, float] = {}
        for limits, chance in listed or _sampled([amounts[name] for name in self.names]):
            units = self._units(limits)
            chances[units] = chances.get(units, 0.0) + chance
        self.scenarios = [BudgetCase(*pair) for pair in sorted(chances.items())]
        self.core = self._core(self.costs)

    def reaches(self, order: Sequence[int]) -> list[float]:
        """For each length of the list's top, from none to all: the chance that it is funded."""
        reaches = self.core.reaches(order)
        return [reach / reaches[0] for reach in reaches]

    def steps(self, order: Sequence[int]) -> list[FundedPrefix]:
        pairs = enumerate(itertools.pairwise([*self.reaches(order), 0.0]))
        return [
            FundedPrefix(length, reach - beyond)
            for length, (reach, beyond) in pairs
            if reach > beyond
        ]

    def spend(self, projects: Sequence[int]) -> Units:
        return tuple(sum(self.costs[p][n] for p in projects) for n in range(len(self.names)))

    def as_money(self, units: Units) -> money.Money:
        pairs = zip(self.names, units, self._scales, strict=True)
        amounts = {name: Fraction(amount, scale) for name, amount, scale in pairs}
        return amounts.get(money.SOLE, amounts)

    def typical(self, count: int) -> list[Units]:
        """All the budgets, or so many spread evenly by chance, from the least to the most."""
        chosen = self.scenarios
        if len(chosen) > count:
            reached = np.cumsum([scenario.chance for scenario in chosen])
            chosen = [chosen[n] for n in np.searchsorted(reached, (np.arange(count) + 0.5) / count)]
        return sorted({tuple(map(max, scenario.limits, self.floor)) for scenario in chosen})

    def distinct(self, most: int) -> list[BudgetCase] | None:
        """Budgets that between them stand exactly for all, unless that takes more than `most`.

        A continuous budget matters only where it passes an amount that a list could cost. Those
        that fall short of the mandatory projects are left out.
        """
        if self.is_discrete:
            return self.scenarios if len(self.scenarios) <= most else None
        if len(self.names) > 1:
            return None
        (fixed,), mandatory = self.spend(self.mandatory), set(self.mandatory)
        grain = math.gcd(*(c for p, (c,) in enumerate(self.costs) if p not in mandatory)) or 1
        (top,) = self._units([*money.by_budget(self.most).values()])
        if (count := (top - fixed) // grain) > 100 * most:
            return None
        reaches = self._core([(fixed,), *[(grain,)] * count]).reaches(range(count + 1))[1:]
        pairs = enumerate(itertools.pairwise([*reaches, 0.0]))
        found = [BudgetCase((fixed + n * grain,), a - b) for n, (a, b) in pairs if a - b > 1e-12]
        return found if len(found) <= most else None

    def _units(self, limits: Sequence[Fraction]) -> Units:
        each = zip(limits, self._scales, self._totals, strict=True)
        return tuple(max(min(math.floor(limit * scale), total), 0) for limit, scale, total in each)

    def _core(self, costs: Sequence[Units]) -> _core.Budgets:
        laws = [
            {"distribution": amount._law, "scale": float(scale)}
            if isinstance(amount, Distribution) and money.is_uncertain(amount)
            else None
            for name, scale in zip(self.names, self._scales, strict=True)
            if not self.is_discrete
            for amount in [self._amounts[name]]
        ]
        spec = {
            "costs": costs,
            "scenarios": [scenario._asdict() for scenario in self.scenarios],
            "laws": laws,
            "floor": self.floor,
            "mandatory": self.mandatory,
        }
        return _core.Budgets(encode(spec))


_Cases: TypeAlias = list[tuple[list[Fraction], float]]


def _listed(problem: Problem, names: Sequence[str]) -> _Cases | None:
    if scenarios := [scenario for scenario in problem.budget_scenarios if scenario.weight]:
        largest = max(scenario.weight for scenario in scenarios)
        total = math.fsum(scenario.weight / largest for scenario in scenarios)
        return [
            ([limits[name] for name in names], scenario.weight / largest / total)
            for scenario in scenarios
            for limits in [money.by_budget(scenario.budget)]
        ]
    each = [cases(amount) or [] for amount in money.by_name(problem.budget).values()]
    if not 0 < math.prod(map(len, each)) <= max(_MOST_SCENARIOS, *map(len, each)):
        return None
    return [
        ([amount for amount, _ in parts], math.prod(chance for _, chance in parts))
        for parts in itertools.product(*each)
    ]


def _sampled(amounts: Sequence[money.Amount | Distribution]) -> _Cases:
    """A Latin hypercube, the same in every call."""
    levels, random = (np.arange(_MOST_SCENARIOS) + 0.5) / _MOST_SCENARIOS, np.random.default_rng(0)
    columns = [
        [*map(Fraction, amount._describe(random.permutation(levels).tolist())[0])]
        if isinstance(amount, Distribution) and money.is_uncertain(amount)
        else [money.fraction(amount)] * _MOST_SCENARIOS
        for amount in amounts
    ]
    return [([*limits], 1 / _MOST_SCENARIOS) for limits in zip(*columns, strict=True)]
