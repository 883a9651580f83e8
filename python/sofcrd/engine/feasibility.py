"""Finds a portfolio that keeps the rules, or a small set of rules that conflict."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from .. import checks
from ..errors import ProblemError
from ..problem import money
from ..problem.constraints import NO_PAIRS, Constraint, Pair
from .linear import choose

# Naming a conflict takes many solves. One that is cut short only makes the list longer.
_CONFLICT_EVALUATIONS = 500_000


def portfolio_within(
    constraints: Sequence[Constraint],
    further: Sequence[Constraint],
    known: list[int],
    projects: int,
) -> list[int] | None:
    """One that keeps the `further` constraints too, if one is found. `known` keeps the others."""
    if all(row.holds(set(known)) for row in further):
        return known
    # Aiming for room in them finds one far sooner than having no aim.
    values = [0.0] * projects
    for row in further:
        size = sum(map(abs, row.weights.values()))
        for project, weight in row.weights.items():
            values[project] -= weight / size
    both = [*constraints, *further]
    funded, status = _choose(both, values)
    return funded if funded is not None or status == "optimal" else _choose(both, values, None)[0]


def feasible_portfolio(
    constraints: Sequence[Constraint],
    names: Sequence[str],
    costs: Sequence[money.UncertainMoney],
    budget: money.Money,
) -> list[int]:
    if all(constraint.holds(()) for constraint in constraints):
        return []
    limits = money.by_budget(budget)

    def spend(funded: list[int], rule: Constraint) -> Fraction:
        gross = Fraction(sum(money.by_budget(costs[p]).get(rule.name, 0) for p in funded))
        if not rule.discounts:
            return gross
        return gross * rule.used(funded) / sum(rule.weights.get(p, 0) for p in funded)

    mandatory = [project for c in constraints if c.kind == "mandatory" for project in c.weights]
    for rule in constraints:
        if rule.kind == "budget" and not rule.holds(set(mandatory)):
            payers = checks.listing(names[p] for p in mandatory if p in rule.weights)
            cost = spend(mandatory, rule)
            raise ProblemError(
                f"funding {payers} costs {money.written(cost)}, but {rule.text}: a shortfall of "
                f"{money.written(cost - limits[rule.name])}. Raise the budget, or make fewer "
                "projects mandatory.",
                "rules",
                "mandatory",
            )

    funded, status = _choose(constraints, [0.0] * len(names), None)
    if funded is not None:
        return funded
    if status != "optimal":
        reason = (
            "no portfolio that keeps them all could be found. Loosen the tightest floors or caps."
        )
        raise ProblemError(reason, "rules")

    conflict = _conflict([], list(constraints), len(names))
    reason = f"these cannot all be met: {'; '.join(dict.fromkeys(rule.text for rule in conflict))}."
    if len(budgets := [rule for rule in conflict if rule.kind == "budget"]) == 1:
        rule = budgets[0]
        others = [other for other in conflict if other is not rule]
        values = [-float(rule.weights.get(p, 0)) for p in range(len(names))]
        together = {pair: float(amount) for pair, amount in rule.discounts.items()}
        cheapest, status = _choose(others, values, together=together)
        if cheapest is not None and status == "optimal":
            cost = spend(cheapest, rule)
            reason += f" They need {money.written(cost)}, a shortfall of"
            reason += f" {money.written(cost - limits[rule.name])}."
    raise ProblemError(f"{reason} Loosen one of them.", "rules")


def _choose(
    constraints: Sequence[Constraint],
    values: list[float],
    evaluations: int | None = _CONFLICT_EVALUATIONS,
    together: Mapping[Pair, float] = NO_PAIRS,
) -> tuple[list[int] | None, str]:
    choice = choose(constraints, values, evaluations=evaluations, together=together)
    if choice.status == "interrupted":
        raise KeyboardInterrupt
    return choice.funded, choice.status


def _conflict(
    kept: list[Constraint], suspects: list[Constraint], projects: int
) -> list[Constraint]:
    """A minimal part of `suspects` that conflicts with `kept`, by Junker's QuickXplain."""

    def needed(kept: list[Constraint], suspects: list[Constraint]) -> list[Constraint]:
        impossible = _choose(kept, [0.0] * projects) == (None, "optimal")
        return [] if impossible else _conflict(kept, suspects, projects)

    if len(suspects) == 1:
        return suspects
    first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    of_second = needed(kept + first, second)
    return needed(kept + of_second, first) + of_second
