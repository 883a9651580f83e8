"""The raw values of many portfolios on shared outcomes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import ProblemError
from ..problem.definition import Problem
from .estimation import checked_portfolio
from .options import Run, call_core

# Lists of names, or a table of truth values with a column for each project.
Portfolios: TypeAlias = Iterable[Iterable[str]] | NDArray[np.bool_]

_MOST_VALUES = 2**27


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
    if len(table) * samples > _MOST_VALUES:
        reason = f"that is more than {_MOST_VALUES:,} values, or 1 GB. Ask for fewer at a time."
        raise ProblemError(reason, "samples")
    compiled, options = run.problem._compiled, run.options("Simulating", None)
    costs = call_core(compiled.core.costs, table, (run.seed, searching, first, samples), options)
    costs *= compiled.sign
    return costs
