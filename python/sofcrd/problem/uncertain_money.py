"""Costs that may overrun, and budgets that are not yet known."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import TypeAlias

from .. import checks
from ..distributions import Distribution
from ..errors import ProblemError
from ..limits import PLAUSIBLE_TAIL
from . import money
from .correlation import Draw
from .projects import Project

Confidence: TypeAlias = float | str | None

# The rules must be met at any budget but the lowest this share of a continuous distribution's.
NEGLECTED_BUDGETS = 0.001
_HIGHEST_CONFIDENCE = 0.9999


@dataclass(frozen=True)
class BudgetScenario:
    """One budget that may come. Weights are relative."""

    budget: money.Money
    _: KW_ONLY
    weight: float = 1.0

    def __post_init__(self) -> None:
        checks.settle(
            self,
            budget=money.checked(self.budget, "budget"),
            weight=checks.number(self.weight, "weight", low=0),
        )


def checked_scenarios(value: object) -> tuple[BudgetScenario, ...]:
    key = "budget_scenarios"
    if isinstance(value, Mapping):
        raise ProblemError(f"must be a list; in a file, head each with [[{key}]]", key)
    scenarios = checks.sequence(value, lambda entry: checks.record(BudgetScenario, entry), key)
    if scenarios and not any(scenario.weight for scenario in scenarios):
        raise ProblemError("at least one weight must be above 0", key)
    limits = [money.by_budget(scenario.budget).keys() for scenario in scenarios]
    for position, names in enumerate(limits):
        if not names:
            raise ProblemError("is empty; give a number, or each limit", key, position, "budget")
        if names != limits[0]:
            form = "one number" if money.SOLE in limits[0] else checks.listing(limits[0])
            reason = f"must give the same limits as the first scenario: {form}"
            raise ProblemError(reason, key, position, "budget")
    return scenarios


def checked_confidence(value: object) -> Confidence:
    key = "budget_confidence"
    if value is None or (isinstance(value, str) and value == "mean"):
        return value
    if isinstance(value, str):
        raise ProblemError(
            f'must be a chance such as 0.9, or "mean", not {checks.shown(value)}', key
        )
    if 1 < (chance := checks.positive(value, key)) <= 100:
        raise ProblemError(f"is a chance, at most 1. Did you mean {chance / 100:g}?", key)
    if _HIGHEST_CONFIDENCE < chance < 1:
        reason = f"above {_HIGHEST_CONFIDENCE} it is too fine to check. Use 1 for the worst case."
        raise ProblemError(reason, key)
    return checks.number(chance, key, low=0, high=1)


def cost_draws(projects: Mapping[str, Project]) -> Iterator[tuple[Draw, str, Distribution]]:
    """Each cost that is written as a distribution, with its limit. A draw's second entry is its project."""
    for name, project in projects.items():
        if type(cost := project.cost) is not float and type(cost) is not int:
            for limit, amount in money.by_name(cost).items():
                if isinstance(amount, Distribution):
                    yield ("cost", name, "cost", *filter(None, [limit])), limit, amount


def has_uncertain_costs(projects: Mapping[str, Project]) -> bool:
    return any(money.is_uncertain(amount) for *_, amount in cost_draws(projects))


def check_costs(projects: Mapping[str, Project], confidence: Confidence) -> None:
    for draw, _, cost in cost_draws(projects):
        path = ("projects", *draw[1:])
        low, high = cost._ends()
        if (least := cost.quantile(PLAUSIBLE_TAIL) if math.isinf(low) else low) < 0:
            raise ProblemError(
                f"a cost cannot be negative, but this one can fall to {least:.6g}. Narrow it, or "
                "use triangular, pert, lognormal or truncated_normal with low=0.",
                *path,
            )
        if confidence is None and money.is_uncertain(cost):
            raise ProblemError(
                "is uncertain, so the problem needs a budget_confidence: the chance of staying "
                'within the budget, such as 0.9, or "mean" to hold expected spending within it. '
                "Set it beside the budget, or give --budget-confidence.",
                *path,
            )
        if confidence == 1 and math.isinf(high):
            raise ProblemError(
                "has no highest value, so no budget covers it for certain. Give it an upper end, "
                "or a budget_confidence below 1.",
                *path,
            )


def charged_costs(
    projects: Mapping[str, Project], confidence: Confidence
) -> dict[str, money.UncertainMoney]:
    """What the budget's linear constraints count for each project whose cost is uncertain.

    Under a chance below 1 that is the least it can cost, so they only shut out the hopeless.
    """
    if confidence is None or confidence == "mean":
        return {}

    def end(amount: money.Amount | Distribution) -> money.Amount:
        if not isinstance(amount, Distribution):
            return amount
        return max(amount._ends()[confidence == 1], 0.0)

    names = {draw[1] for draw, *_ in cost_draws(projects)}
    return {name: money.mapped(projects[name].cost, end) for name in names}


def possible_budgets(
    budget: money.UncertainMoney, scenarios: Sequence[BudgetScenario]
) -> tuple[money.Money, money.Money]:
    """For each limit, the least at which the rules must be met, and the most that it can be."""
    if scenarios:
        possible = [money.by_budget(scenario.budget) for scenario in scenarios if scenario.weight]
        low, high = ({n: end(p[n] for p in possible) for n in possible[0]} for end in (min, max))
        return low.get(money.SOLE, low), high.get(money.SOLE, high)
    return money.mapped(budget, _least_budget), money.mapped(budget, highest)


def check_budget(budget: money.UncertainMoney) -> None:
    for limit, amount in money.by_name(budget).items():
        if (least := _least_budget(amount)) < 0:
            raise ProblemError(
                f"a budget cannot be negative, but this one can fall to {float(least):.6g}. Narrow "
                "it, or use triangular, pert, lognormal or truncated_normal with low=0.",
                *filter(None, ["budget", limit]),
            )


def cases(amount: money.Amount | Distribution) -> list[tuple[Fraction, float]] | None:
    """Each possible value with its chance, in rising order, unless there is no end of them."""
    if not isinstance(amount, Distribution):
        return [(money.fraction(amount), 1.0)]
    return [(money.fraction(value), chance) for value, chance in amount._cases() or ()] or None


def _least_budget(amount: money.Amount | Distribution) -> money.Amount:
    if not isinstance(amount, Distribution):
        return amount
    if amount._cases():
        return amount._ends()[0]
    return money.rounded_down(amount.quantile(NEGLECTED_BUDGETS), 6)


def highest(amount: money.Amount | Distribution) -> money.Amount:
    """The most that it can be, or else the most that can be drawn."""
    if not isinstance(amount, Distribution):
        return amount
    return amount.quantile(1) if math.isinf(high := amount._ends()[1]) else high
