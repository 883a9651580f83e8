"""The raw values of many portfolios on shared outcomes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import checks, limits
from ..engine.executors import Where, connected
from ..engine.progress import Progress
from ..engine.run import Run, call_core, checked_seed, checked_threads
from ..errors import ProblemError
from ..files import Source, as_problem
from ..problem.definition import Problem
from .estimation import checked_portfolio

# Lists of names, or a table of truth values with a column for each project.
Portfolios: TypeAlias = Iterable[Iterable[str]] | NDArray[np.bool_]


def simulate(
    problem: Source,
    portfolios: Portfolios,
    *,
    samples: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    executor: Where = None,
) -> NDArray[np.float64]:
    """The best design's value for each portfolio (a row) in each of the same outcomes (a column).

    Portfolios are lists of names, or rows of truth values in the order of `problem.projects`. They
    need not keep the rules. The outcomes are those that `evaluate` uses with the same seed.
    """
    problem = as_problem(problem)
    table, samples = as_table(problem, portfolios), checks.whole(samples, "samples", low=1)
    with connected(executor) as workers:
        run = Run(problem, checked_seed(seed), checked_threads(threads), Progress(False), workers)
        return values(run, table, 0, samples, searching=False)


def as_table(problem: Problem, portfolios: Portfolios) -> NDArray[np.bool_]:
    """A row for each portfolio, with the projects in the core's order."""
    compiled = problem._compiled
    if isinstance(portfolios, np.ndarray) and portfolios.dtype.kind in "biuf":
        if (
            portfolios.shape[1:] != (len(compiled.names),)
            or ((portfolios != 0) & (portfolios != 1)).any()
        ):
            reason = f"an array must hold truth values in {len(compiled.names)} columns, one for each project"
            raise ProblemError(reason, "portfolios")
        table = portfolios.astype(bool)[:, compiled.written_positions]
        if any(project.set for project in problem.projects.values()):
            for row in table:
                checked_portfolio(
                    problem, [compiled.names[project] for project in np.flatnonzero(row)]
                )
        return table
    rows = checks.sequence(
        portfolios, lambda funded: checked_portfolio(problem, funded), "portfolios"
    )
    table = np.zeros((len(rows), len(compiled.names)), dtype=bool)
    for row, funded in zip(table, rows, strict=True):
        row[funded] = True
    return table


def values(
    run: Run, table: NDArray[np.bool_], first: int, samples: int, *, searching: bool
) -> NDArray[np.float64]:
    """A row for each portfolio and a column for each outcome, from a search's or the estimate's."""
    if len(table) * samples > limits.SIMULATED_VALUES:
        reason = f"that is more than {limits.SIMULATED_VALUES:,} values, or 1 GB. Ask for fewer at a time."
        raise ProblemError(reason, "samples")
    compiled, options = run.problem._compiled, run.options("Simulating", None)
    costs = call_core(compiled.core.costs, table, (run.seed, searching, first, samples), options)
    costs *= compiled.sign
    return costs
