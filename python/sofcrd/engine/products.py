"""Restates a choice with terms for pairs of projects as a linear one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ..problem.constraints import Constraint, Pair


class Linearised:
    """Each pair gets a variable of its own, which is one exactly when both its projects are."""

    def __init__(
        self,
        constraints: Sequence[Constraint],
        values: Sequence[float],
        together: Mapping[Pair, float],
    ) -> None:
        pairs = sorted({*together, *(pair for rule in constraints for pair in rule.discounts)})
        self._projects = len(values)
        self._numbers = {pair: number for number, pair in enumerate(pairs, len(values))}
        self.values = [*values, *(together.get(pair, 0.0) for pair in pairs)]
        self.constraints = [*map(self._restated, constraints)]
        for (one, other), both in self._numbers.items():
            self.constraints += [
                Constraint("requires", {both: 1, one: -1}, 0, ""),
                Constraint("requires", {both: 1, other: -1}, 0, ""),
                Constraint("other", {one: 1, other: 1, both: -1}, 1, ""),
            ]

    def _restated(self, rule: Constraint) -> Constraint:
        if not rule.discounts:
            return rule
        weights = {self._numbers[pair]: -amount for pair, amount in rule.discounts.items()}
        return Constraint("other", rule.weights | weights, rule.limit, rule.text)

    def variables(self, funded: Iterable[int]) -> list[int]:
        kept = set(funded)
        return [*sorted(kept), *(n for pair, n in self._numbers.items() if kept.issuperset(pair))]

    def projects(self, variables: list[int] | None) -> list[int] | None:
        return variables and [number for number in variables if number < self._projects]
