"""The best priority list where gains add up, as one integer programme.

It chooses a portfolio for each budget, each inside the next. Every list gives such portfolios, so
the best of them is a bound, and the list that funds them is then proven best.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ..engine.compiled import Compiled
from ..engine.linear import DEFAULT_EVALUATIONS, choose
from ..engine.progress import Report
from ..engine.unknown_budget import BudgetCase, UnknownBudget
from ..problem.constraints import Constraint
from .additive import saving

MOST_BUDGETS = 64
_MOST_VARIABLES = 20_000
# Nested portfolios that no list funds are shut out one at a time.
_MOST_ATTEMPTS = 20
_ROUNDING = 1e-10


class ListProof(NamedTuple):
    order: list[int]
    status: str
    evaluations: int


def prove(
    compiled: Compiled,
    budget: UnknownBudget,
    order: list[int],
    preference: Sequence[int],
    *,
    evaluations: int | None,
    deadline: float | None,
    report: Report | None,
) -> ListProof | None:
    """Improves on `order`, or returns None if the programme would be too large."""
    assert compiled.savings is not None
    count, scenarios = len(compiled.names), budget.distinct(MOST_BUDGETS)
    # Below its floor a continuous budget is excused the rules, which the programme cannot say.
    if not scenarios or not (budget.is_discrete or compiled.allows(budget.mandatory)):
        return None
    unordered = _unordered(scenarios)
    if count * (len(scenarios) + 2 * len(unordered)) > _MOST_VARIABLES:
        return None
    rows = [*_rows(compiled, budget, scenarios, unordered)]
    values = [s.chance * gain for s in scenarios for gain in compiled.savings]
    values += [0.0] * len(unordered)

    def variables(order: Sequence[int]) -> list[int]:
        spends = [budget.spend(order[: n + 1]) for n in range(len(order))]
        lengths = [sum(_within(spend, s.limits) for spend in spends) for s in scenarios]
        chosen = [n * count + p for n, length in enumerate(lengths) for p in order[:length]]
        larger = (n for n, (one, other) in enumerate(unordered) if lengths[one] <= lengths[other])
        return chosen + [len(scenarios) * count + n for n in larger]

    def total(chosen: Sequence[int]) -> float:
        return math.fsum(values[variable] for variable in chosen)

    def told(share: float, _: Sequence[int] | None = None, /) -> None:
        if report:
            report(share, order)

    slack = _ROUNDING * saving(compiled, [p for p in range(count) if compiled.savings[p] > 0])
    used, own = 0, variables(order)
    for _ in range(_MOST_ATTEMPTS):
        choice = choose(
            rows,
            values,
            deadline,
            evaluations=evaluations and max(evaluations - used, 1),
            effort=max(DEFAULT_EVALUATIONS - used, 1),
            start=[own],
            report=told,
        )
        used, chosen = used + choice.evaluations, set(choice.funded or ())
        layers = [
            [p for p in range(count) if n * count + p in chosen] for n in range(len(scenarios))
        ]
        other = budget.core.arrange(sorted(layers, key=len), preference)
        tried = variables(other)
        is_lawful = all(row.holds(kept) for kept in [set(tried)] for row in rows)
        if is_lawful and total(tried) > total(own) + slack:
            order, own = other, tried
        if choice.status != "optimal" or total([*chosen]) <= total(own) + slack:
            return ListProof(order, choice.status, used)
        cut = {v: 1 if v in chosen else -1 for v in range(len(scenarios) * count)}
        rows.append(Constraint("other", cut, sum(map(len, layers)) - 1, ""))
    return ListProof(order, "unproven", used)


def _within(smaller: Sequence[int], larger: Sequence[int]) -> bool:
    return all(map(int.__le__, smaller, larger))


def _unordered(scenarios: Sequence[BudgetCase]) -> list[tuple[int, int]]:
    """The pairs of budgets of which neither is within the other. The scenarios are sorted."""
    pairs = combinations(range(len(scenarios)), 2)
    return [(a, b) for a, b in pairs if not _within(scenarios[a].limits, scenarios[b].limits)]


def _rows(
    compiled: Compiled,
    budget: UnknownBudget,
    scenarios: Sequence[BudgetCase],
    unordered: Sequence[tuple[int, int]],
) -> Iterator[Constraint]:
    count = len(compiled.names)
    for number, scenario in enumerate(scenarios):
        first = number * count
        for rule in compiled.constraints:
            if rule.kind != "budget":
                yield rule._replace(weights={first + p: w for p, w in rule.weights.items()})
        for position, limit in enumerate(scenario.limits):
            weights = {first + p: c[position] for p, c in enumerate(budget.costs) if c[position]}
            yield Constraint("budget", weights, limit, "")

    crossing = set(unordered)
    for one, other in combinations(range(len(scenarios)), 2):
        between = ({(one, middle), (middle, other)} for middle in range(one + 1, other))
        if (one, other) not in crossing and all(pairs & crossing for pairs in between):
            for p in range(count):
                yield Constraint("requires", {one * count + p: 1, other * count + p: -1}, 0, "")
    # A further variable for each other pair says which of the two funds more.
    for variable, (one, other) in enumerate(unordered, len(scenarios) * count):
        for p in range(count):
            yield Constraint(
                "other", {one * count + p: 1, other * count + p: -1, variable: 1}, 1, ""
            )
            yield Constraint(
                "other", {other * count + p: 1, one * count + p: -1, variable: -1}, 0, ""
            )
