"""Money as the page shows it: one number for each limit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import sofcrd

Budget: TypeAlias = float | dict[str, float]


def mean_amounts(money: Any) -> Budget:
    if isinstance(money, Mapping):
        return {limit: _mean(amount) for limit, amount in money.items()}
    return _mean(money)


def is_uncertain(money: Any) -> bool:
    if isinstance(money, Mapping):
        return any(map(is_uncertain, money.values()))
    is_distribution = isinstance(money, sofcrd.distributions.Distribution)
    return is_distribution and bool(money.quantile(0) < money.quantile(1))


def has_unknown_budget(problem: sofcrd.Problem) -> bool:
    return bool(problem.budget_scenarios) or is_uncertain(problem.budget)


def typical_budget(problem: sofcrd.Problem) -> Budget:
    """The budget, or for one that is not yet known, its mean or its likeliest scenario."""
    if problem.budget_scenarios:
        return mean_amounts(max(problem.budget_scenarios, key=lambda each: each.weight).budget)
    return mean_amounts(problem.budget)


def _mean(amount: Any) -> float:
    mean = float(amount.mean() if hasattr(amount, "mean") else amount)
    return float(f"{mean:.4g}") if is_uncertain(amount) else mean
