"""What a method written in Python is given in a comparison."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from inspect import isgenerator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..engine.linear import choose
from ..engine.run import Run
from ..errors import ProblemError, within
from ..problem.definition import Problem
from ..solving import simulation
from ..solving.estimation import checked_portfolio
from ..solving.found import Found

OwnMethod: TypeAlias = Callable[["Trial"], Any]


class _LimitReached(BaseException):
    """Not an Exception, so that a method's own error handling does not swallow it."""


class Trial:
    """One run of your own method, which meters its evaluations and its time.

    The method returns the names of the projects to fund. Or it is a generator that yields its best
    portfolio so far: it is then stopped at the limit, and the last one counts.
    """

    def __init__(self, run: Run, evaluations: int | None, deadline: float | None) -> None:
        self._run = run
        self._cap = evaluations
        self._deadline = deadline
        self._used = 0
        self._outcomes_drawn = 0

    @property
    def problem(self) -> Problem:
        return self._run.problem

    @property
    def seed(self) -> int:
        """For the method's own random choices."""
        return self._run.seed

    @property
    def evaluations_left(self) -> float:
        """Infinite in a comparison by time."""
        return float("inf") if self._cap is None else self._cap - self._used

    def simulate(
        self, portfolios: simulation.Portfolios, *, samples: int, first: int | None = None
    ) -> NDArray[np.float64]:
        """The value of each portfolio (a row) in each of `samples` outcomes (a column).

        The outcomes are new, unless `first` gives the number of the one to start at.
        """
        table, samples = (
            simulation.as_table(self.problem, portfolios),
            checks.whole(samples, "samples", low=1),
        )
        first = self._outcomes_drawn if first is None else checks.whole(first, "first")
        self._check_time()
        if len(table) * samples > self.evaluations_left:
            raise _LimitReached("evaluations")
        self._used += len(table) * samples
        self._outcomes_drawn = max(self._outcomes_drawn, first + samples)
        return simulation.values(self._run, table, first, samples, searching=True)

    def knapsack(self, values: Mapping[str, float]) -> tuple[str, ...]:
        """The portfolio of greatest total value that keeps the rules. A project left out has 0."""
        compiled = self._run.compiled
        values = checks.table(values, checks.number, "values")
        for name in values:
            checks.choice(name, "project", compiled.numbers, "values")
        funded, *_ = choose(
            compiled.constraints, [values.get(name, 0.0) for name in compiled.names], self._deadline
        )
        return tuple(compiled.names[p] for p in (compiled.start if funded is None else funded))

    def allows(self, funded: Iterable[str]) -> bool:
        """Whether the portfolio keeps the budget and every rule."""
        compiled = self._run.compiled
        numbers = {
            compiled.numbers[checks.choice(n, "project", compiled.numbers)]
            for n in checks.names(funded)
        }
        return compiled.allows(numbers)

    def _check_time(self) -> None:
        self._run.monitor.check()
        if self._deadline is not None and time.monotonic() > self._deadline:
            raise _LimitReached("time_limit")


def run_own_method(
    method: OwnMethod, label: str, run: Run, evaluations: int | None, deadline: float | None
) -> Found:
    trial, compiled = Trial(run, evaluations, deadline), run.compiled
    answer: Any = None
    status = "converged"
    try:
        if isgenerator(returned := method(trial)):
            for portfolio in returned:
                with within("methods", label):
                    answer = checks.names(portfolio)
                trial._check_time()
        else:
            answer = returned
    except _LimitReached as limit:
        status = limit.args[0]
        if answer is None:
            raise ProblemError(
                f"reached the limit ({status}) before it gave a portfolio. Watch "
                "trial.evaluations_left, or yield the best portfolio so far.",
                *("methods", label),
            ) from None
    with within("methods", label):
        funded = checked_portfolio(run.problem, answer)
        for constraint in compiled.constraints:
            if not constraint.holds(set(funded)):
                raise ProblemError(f"its portfolio breaks a rule: {constraint.text}")
    return Found(funded, status, trial._used)
