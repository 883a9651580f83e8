"""Portfolios with amounts in them, and the ordinary problem in which a few amounts are projects."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..problem import money
from ..problem.blends import rules_with
from ..problem.definition import Problem
from ..problem.projects import Project
from ..problem.scales import FIRST_AMOUNT
from ..problem.synergies import rebates
from .compiled import compiled_form
from .run import Run


class Candidates:
    """The problem without scales that offers the levels and these amounts.

    It numbers its projects afresh: `inner` takes a portfolio into it, and `outer` takes one back.
    """

    def __init__(self, problem: Problem, numbers: Iterable[int]) -> None:
        compiled = compiled_form(problem)
        amounts = sorted({n for n in (*numbers, *compiled.start) if n >= FIRST_AMOUNT})
        labels = {compiled.ladder_of(n).label(n): n for n in amounts}
        blends = {label: compiled.ladder_of(n).blend(n) for label, n in labels.items()}
        self.problem = object.__new__(Problem)
        restated = {
            "projects": checks.FrozenDict({**problem.projects, **blends}),
            "rules": rules_with(problem.rules, problem.scales, blends),
            "scales": checks.FrozenDict(),
        }
        checks.settle(self.problem, **vars(problem) | restated)
        self.compiled, numbered = compiled_form(self.problem), compiled.numbers | labels
        self._outer = [numbered[name] for name in self.compiled.names]
        self._inner = {number: own for own, number in enumerate(self._outer)}

    def inner(self, funded: Iterable[int]) -> list[int]:
        return sorted(self._inner[number] for number in funded)

    def outer(self, funded: Iterable[int]) -> list[int]:
        return sorted(self._outer[number] for number in funded)

    def table(self, portfolios: Sequence[Iterable[int]]) -> NDArray[np.bool_]:
        """A row of truth values for each, in this problem's numbers."""
        table = np.zeros((len(portfolios), len(self._outer)), dtype=bool)
        for row, funded in zip(table, portfolios, strict=True):
            row[self.inner(funded)] = True
        return table

    def run(self, run: Run) -> Run:
        return dataclasses.replace(run, problem=self.problem)


def as_projects(run: Run, funded: Sequence[int]) -> tuple[Run, Sequence[int]]:
    """A run and a portfolio that the core can take, though this one may hold amounts."""
    if not run.problem.scales or all(number < FIRST_AMOUNT for number in funded):
        return run, funded
    candidates = Candidates(run.problem, funded)
    return candidates.run(run), candidates.inner(funded)


def projects_named(problem: Problem, names: Iterable[str]) -> list[Project]:
    """The projects of a checked portfolio, with a stand-in for each amount."""
    compiled = compiled_form(problem)
    return [
        problem.projects[name]
        if number < FIRST_AMOUNT
        else compiled.ladder_of(number).blend(number)
        for name in names
        for number in compiled.numbered(name)
    ]


def outlays(problem: Problem, names: Collection[str]) -> list[money.UncertainMoney]:
    """The costs of a checked portfolio, with what its synergies save as negative ones."""
    saved = rebates(problem.synergies, money.by_name(problem.budget), names)
    return [*(project.cost for project in projects_named(problem, names)), *saved]


def spent_on(problem: Problem, names: Collection[str]) -> float | dict[str, float]:
    """In the form that the budget has."""
    return money.total(outlays(problem, names), problem.budget)


def amounts_of(problem: Problem, funded: Sequence[int]) -> dict[str, float]:
    """How much each scale gets."""
    return {name: float(own.amount(funded)) for name, own in compiled_form(problem).ladders.items()}
