"""The portfolio of greatest total value under the rules: by the core's knapsack, or by HiGHS."""

from __future__ import annotations

import json
import math
import threading
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core
from ..problem.constraints import Constraint, core_rules

if TYPE_CHECKING:
    import highspy

# Without a time limit, so that a hard case ends by itself, and at the same point on any machine.
_MOST_NODES = 200_000
_MOST_CUTS = 100
_SPELL = 0.05


class Choice(NamedTuple):
    funded: list[int] | None
    # "optimal" (without a portfolio: there is none), "unproven", "time_limit" or "interrupted".
    status: str


def choose(
    constraints: Sequence[Constraint], values: Sequence[float], deadline: float | None = None
) -> Choice:
    funded, proven = _core.knapsack(json.dumps(core_rules(constraints)), values)
    if proven:
        return Choice(funded, "optimal")
    solved = _with_highs(constraints, values, funded, deadline)
    found = [portfolio for portfolio in (funded, solved.funded) if portfolio is not None]
    if not found:
        return solved
    best = max(found, key=lambda portfolio: math.fsum(values[project] for project in portfolio))
    return Choice(_trimmed(best, constraints, values), solved.status)


def _trimmed(
    funded: list[int], constraints: Sequence[Constraint], values: Sequence[float]
) -> list[int]:
    """Without the projects of no value that no rule calls for."""
    kept, before = set(funded), None
    while len(kept) != before:
        before = len(kept)
        for project in sorted(project for project in kept if values[project] <= 0):
            without = kept - {project}
            if all(c.holds(without) for c in constraints if project in c.weights):
                kept = without
    return sorted(kept)


def _with_highs(
    constraints: Sequence[Constraint],
    values: Sequence[float],
    start: list[int] | None,
    deadline: float | None,
) -> Choice:
    import highspy

    solver = _solver(constraints, values)
    everything = np.arange(len(values), dtype=np.int32)
    for _ in range(_MOST_CUTS):
        if start is not None:
            solver.setSolution(len(values), everything, np.isin(everything, start).astype(float))
        if deadline is None:
            solver.setOptionValue("mip_max_nodes", _MOST_NODES)
        else:
            solver.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
        if not _run(solver):
            return Choice(None, "interrupted")
        status = {
            highspy.HighsModelStatus.kOptimal: "optimal",
            highspy.HighsModelStatus.kInfeasible: "optimal" if start is None else "unproven",
            highspy.HighsModelStatus.kTimeLimit: "time_limit",
        }.get(solver.getModelStatus(), "unproven")
        if not (solution := solver.getSolution()).value_valid:
            return Choice(None, status)
        funded = {project for project, x in enumerate(solution.col_value) if x > 0.5}
        broken = [constraint for constraint in constraints if not constraint.holds(funded)]
        if not broken:
            return Choice(sorted(funded), status)
        if status != "optimal":
            return Choice(None, status)
        # HiGHS lets a constraint slip by a rounding error. Forbid that very combination.
        cut = {
            p: 1 if w > 0 else -1 for p, w in broken[0].weights.items() if (w > 0) == (p in funded)
        }
        _add_row(solver, cut, -math.inf, sum(weight > 0 for weight in cut.values()) - 1)
    return Choice(None, "unproven")


def _solver(constraints: Sequence[Constraint], values: Sequence[float]) -> highspy.Highs:
    import highspy

    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for option, value in options.items():
        solver.setOptionValue(option, value)
    count = len(values)
    everything = np.arange(count, dtype=np.int32)
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsIntegrality(count, everything, np.ones(count, dtype=np.uint8))
    # HiGHS's tolerances are absolute, so give it numbers of a size that suits them.
    costs = -np.asarray(values, dtype=float)
    solver.changeColsCost(count, everything, costs / (np.abs(costs).max() or 1) * 1e6)
    for constraint in constraints:
        floor = constraint.limit if constraint.kind == "exactly_one" else -math.inf
        _add_row(solver, constraint.weights, floor, constraint.limit)
    return solver  # type: ignore[no-any-return]


def _add_row(solver: Any, weights: dict[int, int], floor: float, limit: int) -> None:
    scale = max(max(map(abs, weights.values()), default=1) / 1e4, 1)
    projects = np.array([*weights], dtype=np.int32)
    scaled = np.array([weight / scale for weight in weights.values()])
    solver.addRow(floor, limit / scale, len(weights), projects, scaled)


def _run(solver: Any) -> bool:
    """Solves on another thread, so that this one sees Ctrl-C. Returns False if that came."""
    done = threading.Event()

    def solve() -> None:
        try:
            solver.run()
            # Threads left over from this solve would hang the next one in a forked child.
            solver.resetGlobalScheduler(False)
        finally:
            done.set()

    solver.HandleUserInterrupt = True
    threading.Thread(target=solve).start()
    try:
        while not done.wait(_SPELL):
            pass
    except KeyboardInterrupt:
        return False
    finally:
        if not done.is_set():
            solver.cancelSolve()
    return True
