"""The usual way to choose: down a list of stand-alone gain per cost, until the money runs out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ..engine.compiled import Compiled
from ..engine.linear import choose
from .contrasts import Portfolio

_EVALUATIONS = 1_000_000


def by_ranking(
    compiled: Compiled, packages: Sequence[Portfolio], gains: Mapping[int, float]
) -> Portfolio:
    """`packages` has each project with its prerequisites, and `gains` what each gains alone."""
    rules = compiled.constraints
    columns: list[list[tuple[int, int]]] = [[] for _ in compiled.names]
    for number, rule in enumerate(rules):
        for project, weight in rule.weights.items():
            columns[project].append((number, weight))

    def rate(project: int) -> float:
        uses = (use for member in packages[project] for use in columns[member])
        share = sum(w / max(rules[r].limit, 1) for r, w in uses if rules[r].kind == "budget")
        return gains[project] / share if share else math.inf

    mandatory = [project for rule in rules if rule.kind == "mandatory" for project in rule.weights]
    ranked = sorted((project for project in gains if gains[project] > 0), key=rate, reverse=True)
    chances = [rule for rule in rules if rule.kind == "chance"]
    discounted = [(number, rule) for number, rule in enumerate(rules) if rule.discounts]
    funded: set[int] = set()
    used = [0] * len(rules)
    for project in mandatory + ranked:
        extra: dict[int, int] = {}
        for member in packages[project] - funded:
            for number, weight in columns[member]:
                extra[number] = extra.get(number, 0) + weight
        for number, rule in discounted:
            extra[number] = rule.used(funded | packages[project]) - used[number]
        fits = all(weight <= 0 or used[r] + weight <= rules[r].limit for r, weight in extra.items())
        if fits and all(rule.holds(funded | packages[project]) for rule in chances):
            funded |= packages[project]
            for number, weight in extra.items():
                used[number] += weight
    if all(rule.holds(funded) for rule in rules):
        return frozenset(funded)
    # A floor is unmet, so change as few projects as will meet it.
    closest = choose(
        rules,
        [1.0 if p in funded else -1.0 for p in range(len(packages))],
        evaluations=_EVALUATIONS,
    )
    if closest.status == "interrupted":
        raise KeyboardInterrupt
    is_found = closest.funded is not None and compiled.allows(closest.funded)
    return frozenset(closest.funded or () if is_found else compiled.start)
